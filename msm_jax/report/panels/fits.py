"""The model beside each source of data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msm_jax.report.figures import ALARM, GREY, INK, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import MOST_VECTOR_MARKS, band, colour_of, floats, set_title, short_ticks, tidy, whole_ticks
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import DataSource, sources_of
from msm_jax.results.tables import Z95
from msm_jax.results.text import rounded


def by_source(form: str) -> Callable[[ResultData], list[ResultData]]:
    return in_parts("source", lambda result: (x.rows["source"].iloc[0] for x in sources_of(result, form)), 1)


def title_source(axes: Axes, source: DataSource) -> None:
    """Name the source, and say so if the model does not follow it."""
    if source.misfit:
        set_title(axes, f"MISFIT: {source.name}", color=ALARM)
    else:
        set_title(axes, source.name)


def with_size(title: str, spread: float) -> str:
    return f"{title} (residual size {rounded(round(spread, 2))})" if np.isfinite(spread) else title


def draw_observed(axes: Axes, x: np.ndarray, observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    axes.vlines(x, lower, upper, color=GREY, linewidth=0.8)
    axes.plot(x, observed, "o", color=INK, markersize=3 if len(x) < 50 else 2, label="observed")


def draw_residuals(axes: Axes, x: np.ndarray, source: DataSource, colour: Any, x_label: str) -> None:
    """The scale is never narrower than 3 errors each way, so that small residuals look small."""
    residuals = floats(source.seen["residual"])
    outside, many = np.abs(residuals) > Z95, len(x) > MOST_VECTOR_MARKS
    axes.axhspan(-Z95, Z95, color="#efefef", linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    if source.form == "series":
        axes.vlines(x, 0, residuals, colors=[INK if far else colour for far in outside], linewidth=1)
    axes.scatter(x, residuals, 12, colour, linewidths=0, rasterized=many)
    axes.plot(x[outside], residuals[outside], "D", color=INK, fillstyle="none", markersize=5, rasterized=many)
    reach = max(3, 1.1 * np.nanmax(np.abs(residuals), initial=0))
    axes.set(ylim=(-reach, reach), xlabel=x_label)
    short_ticks(axes, "Standard errors")
    set_title(axes, with_size("Observed less fitted", source.spread))
    whole_ticks(axes)


def value_label(source: DataSource) -> str:
    unit, kind = source.rows["unit"].iloc[0], source.kind.replace("_", " ").capitalize()
    return kind if pd.isna(unit) or not unit else f"{kind} ({'relative' if unit == 'index' else unit})"


def series_fits(result: ResultData) -> Figure:
    sources = sources_of(result, "series")
    figure, axes = grid(2 * len(sources), 2, height=1.5)
    for fitted, residuals, source in zip(axes[::2], axes[1::2], sources, strict=True):
        seen, colour = source.seen, colour_of(result, source.species)
        years, observed = floats(seen["year"]), floats(seen["observed"])
        rows = source.rows[source.rows["year"].between(years.min(), years.max())]
        band(fitted, rows["year"], rows, "predicted", colour, "fitted")
        reach = np.exp(Z95 * floats(seen["log_sd"])) if "log_sd" in seen else np.nan
        draw_observed(fitted, years, observed, observed / reach, observed * reach)
        tidy(fitted, "", value_label(source))
        title_source(fitted, source)
        draw_residuals(residuals, years, source, colour, "Year")
        residuals.set_xlim(fitted.get_xlim())
    return figure


def goodness_of_fit(result: ResultData) -> pd.DataFrame:
    rows = [
        {
            "Source": source.name,
            "Values judged": f"{len(source.residuals)} of {len(source.seen)}",
            "Error (log SD)": source.seen["log_sd"].median() if "log_sd" in source.seen else np.nan,
            "Residual size": source.spread,
            "Residual size of the mean": source.spread_of_means,
            "Outside 95% (%)": 100 * (source.residuals.abs() > Z95).mean(),
            "Verdict": source.verdict,
        }
        for source in sources_of(result)
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all").round(2).round({"Outside 95% (%)": 0})


PANELS = [
    Panel(
        "goodness_of_fit",
        "Fits",
        "Residual size is the root mean square of the residuals, in stated errors: about 1 when the model follows the "
        "data, and less where it is free to match them, as with catches. Where the error was estimated the size is 1 "
        "whatever the fit, so judge the error itself. The mean is a composition's mean age or length. Cells with "
        "almost no fish are plotted but not judged. A misfit is a miss that chance would give less than once in a "
        "thousand times. A trend is missed where an index fails the runs test, which one in twenty does by chance.",
        lambda result: len(sources_of(result)) > 0,
        table=goodness_of_fit,
    ),
    Panel(
        "series_fits",
        "Fits",
        "Left: observations with their stated 95% errors (points), and the model (line). Right: residuals; about one "
        "in twenty should lie outside the grey band (black diamonds), and there should be no long runs of one sign.",
        lambda result: len(sources_of(result, "series")) > 0,
        series_fits,
        title="Catches, indices and other series",
        parts=by_source("series"),
    ),
]
