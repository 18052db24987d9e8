"""The model beside catches and surveys that are fitted as numbers at age."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msm_jax.report.figures import INK, grid
from msm_jax.report.panels import Panel
from msm_jax.report.panels.fits import title_source, with_size
from msm_jax.report.style import FULL_RESIDUAL, band, colour_of, floats, residual_bubbles, set_title, tidy
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import DataSource, sources_of


def _draw_totals(axes: Axes, source: DataSource, colour: str) -> None:
    totals = source.seen.groupby("year")[["observed", "predicted"]].sum()
    band(axes, totals.index, totals, "predicted", colour, "fitted")
    axes.plot(floats(totals.index), totals["observed"], "o", color=INK, markersize=2.5, label="observed")
    unit = source.seen["unit"].iloc[0]
    tidy(axes, "", f"All ages ({unit if unit == 'thousands' else 'relative'})")
    title_source(axes, source)


def _draw_residuals(axes: Axes, source: DataSource, colour: str) -> None:
    """A year's seasons stand one above another, within their age."""
    rows = source.seen
    ages = floats(pd.to_numeric(rows["bin"], errors="coerce"))
    if "season" in rows and (seasons := rows["season"].nunique()) > 1:
        ages = ages + (np.unique(floats(rows["season"]), return_inverse=True)[1] + 0.5) / seasons - 0.5
    residual_bubbles(axes, rows["year"], ages, rows["residual"], colour)
    axes.set_ylabel("Age (years)")
    set_title(axes, with_size("Observed less fitted", source.spread))


def _height(source: DataSource) -> float:
    cells = source.seen.groupby("year").size().max()
    return float(np.clip(0.1 * cells, 1.4, 3.2))


def fits_at_age(result: ResultData) -> Figure:
    sources = sources_of(result, "at_age")
    figure, axes = grid(2 * len(sources), 2, height=[_height(source) for source in sources])
    for totals, residuals, source in zip(axes[::2], axes[1::2], sources, strict=True):
        colour = colour_of(result, source.species)
        _draw_totals(totals, source, colour)
        _draw_residuals(residuals, source, colour)
    return figure


PANELS = [
    Panel(
        "fits_at_age",
        "Fits",
        "Left: observed (points) and fitted (line) numbers, summed over the ages seen in each year. Right: residuals "
        "by age and year, in standard errors. They are filled where more fish were seen than expected, and outlined "
        f"in black beyond {FULL_RESIDUAL}. Several seasons stand one above another within their age.",
        lambda result: len(sources_of(result, "at_age")) > 0,
        fits_at_age,
        title="Catches and surveys at age",
        parts=in_parts("source", lambda result: (source.name for source in sources_of(result, "at_age")), 3),
    )
]
