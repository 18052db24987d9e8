"""One look for every plot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from msm_jax.results.result import Result

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
INK, GREY = "#222222", "#8a8a8a"
WIDTH = 9.0

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,
}


def colour_of(result: Result, species: str) -> str:
    names = result.study.species
    return PALETTE[names.index(species) % len(PALETTE)] if species in names else GREY


def small_multiples(count: int, columns: int = 3, height: float = 2.5, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` axes, made without pyplot so that it needs no display."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def tidy(axes: Axes, title: str, y_label: str, x_label: str = "Year") -> None:
    """Label a plot of a positive quantity against whole numbers."""
    axes.set(title=title, ylabel=y_label, xlabel=x_label)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if axes.get_ylim()[1] >= 1e4:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def band(axes: Axes, x: Sequence[Any], rows: pd.DataFrame, column: str, colour: Any, label: str | None = None) -> None:
    """A line with its 95% interval. `column` is `estimate`, or a column that has its own `_lower` and `_upper`."""
    prefix, x_values = "" if column == "estimate" else f"{column}_", np.asarray(x, dtype=float)
    if f"{prefix}lower" in rows:
        axes.fill_between(x_values, rows[f"{prefix}lower"], rows[f"{prefix}upper"], color=colour, alpha=0.2, lw=0)
    axes.plot(x_values, rows[column], color=colour, label=label, marker="o" if len(rows) == 1 else None)
