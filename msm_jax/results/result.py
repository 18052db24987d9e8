"""What a fit or a sampling run found."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from msm_jax.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Estimates with their uncertainty, and the study that they came from.

    Attributes:
        study: the study, whole.
        summary: the content of summary.json.
        tables: long DataFrames by name, one for each CSV file. Each is also an attribute, as in `result.annual`.
        groups: xarray Datasets by name, as in results.nc. Each is also an attribute, as in `result.posterior`.
    """

    study: Study
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    groups: dict[str, xr.Dataset]

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def __getattr__(self, name: str) -> Any:
        for held in (vars(self).get("tables", {}), vars(self).get("groups", {})):
            if name in held:
                return held[name]
        raise AttributeError(f"this result has no table or group '{name}'")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self.groups]

    def __repr__(self) -> str:
        lines = [f"<Result of {self.study.title!r}>", self.summary["verdict"]]
        lines += [
            f"{kind.capitalize()}: {text}" for kind, text in self.summary["provenance"].items() if kind != "source"
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        from msm_jax.report.overview import render_overview

        return render_overview(self)

    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write the tables, summary.json, results.nc and report.html, replacing an earlier result in `folder`."""
        from msm_jax.results.storage import save_result

        return save_result(self, Path(folder), report=report)

    def to_arviz(self) -> Any:
        """The posterior as ArviZ's own type, for `arviz.summary`, `arviz.loo` and its plots."""
        from msm_jax.results.arviz_bridge import to_arviz

        return to_arviz(self.groups)

    def plot_names(self) -> list[str]:
        """The plots that this result has, in the report's order."""
        from msm_jax.report.panels import panels_for

        return [panel.name for panel in panels_for(self) if panel.draw]

    def plot(self, name: str) -> "Figure":
        """One of the report's plots, as a matplotlib figure. `plot_names` lists them."""
        from msm_jax.report.panels import draw_panel

        return draw_panel(self, name)
