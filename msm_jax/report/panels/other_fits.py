"""The model beside data that are neither a yearly series nor a fleet's composition: stomachs, above all."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.report.figures import GREY, grid, legend_above
from msm_jax.report.panels import Panel
from msm_jax.report.panels.fits import by_source, draw_observed, draw_residuals, title_source
from msm_jax.report.style import MOST_VECTOR_MARKS, band, colour_of, floats, short_ticks, tidy
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import DataSource, sources_of

# The kinds whose bins are numbers, and what those measure.
_BINS = {"diet_by_length": "Predator length (cm)", "prey_ages": "Prey age (years)"}


def _numbers(cells: pd.Series) -> np.ndarray:
    return floats(pd.to_numeric(cells, errors="coerce"))


def _along(source: DataSource) -> tuple[np.ndarray, str]:
    """What to plot residuals against: the first of the year, an age and the bin that varies."""
    labels = {"year": "Year", "predator_age": "Predator age (years)", "age": "Age (years)"}
    for column, label in (labels | {"bin": _BINS.get(source.kind, "Bin")}).items():
        if column in source.seen and np.ptp(values := _numbers(source.seen[column])) > 0:
            return values, label
    return np.arange(len(source.seen)) + 1.0, "Observation"


def _draw_by_bin(axes: Axes, source: DataSource, colour: str, unit: str) -> None:
    seen = source.seen
    means = seen[["observed", "predicted"]].groupby(_numbers(seen["bin"])).mean()
    bins, observed = floats(means.index), floats(means["observed"])
    band(axes, means.index, means, "predicted", colour, "fitted")
    draw_observed(axes, bins, observed, observed, observed)
    tidy(axes, "", f"Mean ({unit})", _BINS[source.kind])


def _draw_against_fitted(axes: Axes, source: DataSource, colours: list[str], unit: str) -> None:
    seen = source.seen
    top, many = np.nanmax(floats(seen[["predicted", "observed"]].max())), len(seen) > MOST_VECTOR_MARKS
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.8)
    axes.scatter(seen["predicted"], seen["observed"], 12, colours, alpha=0.8, linewidths=0, rasterized=many)
    short_ticks(axes, f"Fitted ({unit})", "x")
    short_ticks(axes, f"Observed ({unit})")


def other_fits(result: ResultData) -> Figure:
    sources = sources_of(result, "cells")
    figure, axes = grid(2 * len(sources), 2)
    legend: dict[str, Artist] = {}
    for fitted, residuals, source in zip(axes[::2], axes[1::2], sources, strict=True):
        seen = source.seen
        names = seen["prey"].fillna(source.species) if "prey" in seen else seen["species"]
        palette = {name: colour_of(result, name) for name in names.unique()}
        colours, unit = names.map(palette).tolist(), seen["unit"].fillna("").iloc[0] or "share"
        if source.kind in _BINS:
            _draw_by_bin(fitted, source, colours[0], unit)
        else:
            _draw_against_fitted(fitted, source, colours, unit)
        title_source(fitted, source)
        x, x_label = _along(source)
        draw_residuals(residuals, x, source, colours, x_label)
        for name, colour in palette.items():
            legend["other food" if name == "other" else name] = Line2D([], [], color=colour, marker="o", linewidth=0)
    if len(legend) > 1:
        legend_above(figure, legend)
    return figure


PANELS = [
    Panel(
        "other_fits",
        "Fits",
        "Left: observations (points), which should lie along the line. Right: residuals, with black diamonds outside "
        "the 95% band. Stomach data have the colour of the prey.",
        lambda result: len(sources_of(result, "cells")) > 0,
        other_fits,
        title="Stomachs and other data",
        parts=by_source("cells"),
    )
]
