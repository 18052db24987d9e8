"""What the panels of diagnostics and advice share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.report.figures import GREY, grid, legend_above
from msm_jax.report.style import DASHES, band, set_title, short_ticks, tidy
from msm_jax.results.data import ResultData
from msm_jax.results.text import species_label

Style = dict[str, Any]


def holds(table: str) -> Callable[[ResultData], bool]:
    return lambda result: len(result.tables.get(table, ())) > 0


def without_minus_zero(table: pd.DataFrame) -> pd.DataFrame:
    """Rounding leaves -0, and adding 0 clears it."""
    return table.apply(lambda column: column + 0.0 if column.dtype.kind == "f" else column)


def headed(table: pd.DataFrame, **headers: str) -> pd.DataFrame:
    """These columns under these headers, less any that is absent or wholly blank."""
    shown = [column for column in headers if column in table and table[column].notna().any()]
    return without_minus_zero(table[shown]).rename(columns=headers)


def styles(labels: Iterable[Any]) -> dict[Any, Style]:
    """A colour and a dash for each distinct label. The palette is left to the species."""
    distinct = list(dict.fromkeys(labels))
    colours = colormaps["plasma"](np.linspace(0, 0.75, len(distinct)))
    return {x: {"color": tuple(colours[i]), "linestyle": DASHES[i % len(DASHES)]} for i, x in enumerate(distinct)}


def add_legend(figure: Figure, by_label: Mapping[Any, Style], prefix: str = "") -> None:
    legend_above(figure, {f"{prefix}{label}": Line2D([], [], **style) for label, style in by_label.items()})


def signed(axes: Axes, title: str, y_label: str, x_label: str) -> None:
    """Label a plot of something that may lie on either side of 0."""
    axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    set_title(axes, title)
    axes.set_xlabel(x_label)
    short_ticks(axes, y_label)
    short_ticks(axes, x_label, "x")


def headline_series(table: pd.DataFrame, column: str, *others: str) -> list[tuple[str, str, pd.DataFrame]]:
    """For each species, the rows of its stock size and of each of `others` that is ever other than 0."""
    series = []
    for species, own in table.groupby("species", sort=False):
        present = set(own.loc[own[column].fillna(0) != 0, "quantity"])
        for quantity in ("ssb" if "ssb" in present else "biomass", *others):
            if quantity in present:
                series.append((str(species), quantity, own[own["quantity"] == quantity]))
    return series


def overlaid(
    result: ResultData,
    table: pd.DataFrame,
    by: str,
    by_label: Mapping[Any, Style],
    prefix: str = "",
    ends: bool = False,
) -> Figure:
    """Annual quantities, with a line for each run in the column `by`. `ends` marks each line's last year."""
    series = headline_series(table, "estimate", "recruits", "f", "m2")
    columns = 2 if len(series) == 4 else 4 if len(series) == 4 * table["species"].nunique() else 3
    figure, axes = grid(max(len(series), 1), columns)
    for plot, (species, quantity, rows) in zip(axes, series, strict=False):
        for label, own in rows.groupby(by, sort=False):
            marks: Style = {"marker": "o", "markevery": [-1], "markersize": 4} if ends else {}
            if label in by_label:
                band(plot, own["year"], own, "estimate", by_label[label]["color"], **by_label[label], **marks)
        tidy(plot, species, species_label(quantity, result.study, species))
    add_legend(figure, by_label, prefix)
    return figure
