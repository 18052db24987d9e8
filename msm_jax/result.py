"""A result as users hold it: its data, and the ways to save, plot and show them.

The report is imported only when it is drawn, since matplotlib is slow to load.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from msm_jax.report.aside import here
from msm_jax.results.arviz_bridge import to_arviz
from msm_jax.results.data import ResultData
from msm_jax.results.storage import is_result, read_result, save_result
from msm_jax.study.load import as_study
from msm_jax.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ResultData):
    """Estimates with their uncertainty, and the study that they came from.

    Attributes:
        study: the study, whole.
        summary: the content of summary.json.
        tables: long DataFrames by name, one for each CSV file. Each is also an attribute, as in `result.annual`.
        groups: xarray Datasets by name, as in results.nc. Each is also an attribute, as in `result.posterior`.
    """

    def _repr_html_(self) -> str:
        from msm_jax.report.overview import render_overview

        return render_overview(self)

    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write the tables, summary.json, results.nc and report.html, replacing an earlier result in `folder`."""
        return save_result(self, Path(folder), here(self) if report else None)

    def to_arviz(self) -> Any:
        """The posterior as ArviZ's own type, for `arviz.summary`, `arviz.loo` and its plots."""
        return to_arviz(self.groups)

    def plot_names(self) -> list[str]:
        """The plots that this result has, in the report's order."""
        from msm_jax.report.panels import panels_for

        return [panel.name for panel in panels_for(self) if panel.draw]

    def plot(self, name: str) -> "Figure":
        """One of the report's plots, as a matplotlib figure. `plot_names` lists them."""
        from msm_jax.report.panels import draw_panel

        return draw_panel(self, name)


def open_result(path: str | Path) -> Result:
    """Open a saved result, from its folder or its results.nc.

    It opens whole even if this release would refuse its study; only a new run of that study is then refused.
    """
    return Result(**vars(read_result(path)))


def opened(source: Result | Study | str | Path) -> Result | Study:
    """A result or a study, without fitting anything, so that options can be checked before the long work."""
    if isinstance(source, Result | Study):
        return source
    return open_result(source) if is_result(source) else as_study(source)
