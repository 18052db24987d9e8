"""One look for every plot."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator

from msm_jax.report.figures import GREY, INK, LETTERS_PER_INCH, STYLE, WIDTH, size_of, small_multiples
from msm_jax.results.data import ResultData
from msm_jax.results.text import shorten

__all__ = ["GREY", "INK", "PALETTE", "STYLE", "WIDTH", "band", "colour_of", "small_multiples", "tidy"]

# Okabe and Ito's palette and then Paul Tol's muted one, both made for readers with colour blindness.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733"),
)
DASHES = ("-", "--", "-.", ":")

# An interval may stretch its axis to this many times the largest estimate. Beyond that it runs off the plot.
WIDEST_INTERVAL = 4
# More marks than this are drawn as an image, which keeps the page small.
MOST_VECTOR_MARKS = 400
# A residual of this size fills its cell, in every plot. Larger ones are outlined in black, and grow to twice the area.
FULL_RESIDUAL = 3

_LARGER_UNITS = {"(t)": ("(thousand t)", "(million t)"), "(thousands)": ("(millions)", "(billions)", "(trillions)")}
_NAME_COLUMNS = (("consumption", "predator"), ("consumption", "prey"), ("annual", "species"))


def colour_of(result: ResultData, species: str) -> str:
    """The study's species take the palette in order, then outside predators and prey. Other food is grey."""
    # From the study first, so that a name keeps its colour in each part of a result that is drawn in parts.
    names = [*result.study.species, *result.study.settings.get("outside_predators", ())]
    if species not in names:
        for table, column in _NAME_COLUMNS:
            names += list(result.tables.get(table, pd.DataFrame()).get(column, pd.Series()).dropna().unique())
        names = [name for name in dict.fromkeys(names) if name != "other"]
    if species not in names:
        return GREY
    rounds, place = divmod(names.index(species), len(PALETTE))
    if rounds % 3 == 0:
        return PALETTE[place]
    # After twelve, the same hues paler and then darker.
    return to_hex(tuple((np.array(to_rgb(PALETTE[place])) + (rounds % 3 == 1)) / 2))


def set_title(axes: Axes, title: str, **options: Any) -> None:
    """A title of at most two lines, no wider than its axes."""
    letters = max(12, int(size_of(axes)[0] * LETTERS_PER_INCH))
    first, *rest = [part for line in str(title).splitlines() for part in textwrap.wrap(line, letters)] or [""]
    axes.set_title(f"{first}\n{shorten(' '.join(rest), letters)}" if rest else first, **options)


def whole_ticks(axes: Axes, which: str = "x") -> None:
    """Ticks at round whole numbers, as many as there is room for."""
    width, height = size_of(axes)
    axis, room = (axes.xaxis, width / 0.42) if which == "x" else (axes.yaxis, height / 0.3)
    count = int(np.clip(room, 3, 10))
    axis.set_major_locator(MaxNLocator(count, integer=True, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))


def short_ticks(axes: Axes, label: str, which: str = "y") -> None:
    """Label an axis, in a larger unit if that keeps its ticks short. The plotted data keep their own unit."""
    axis = axes.yaxis if which == "y" else axes.xaxis
    top = max(np.abs(axes.get_ylim() if which == "y" else axes.get_xlim()))
    if axis.get_scale() == "linear" and axis.isDefault_majloc:  # type: ignore[attr-defined]
        axis.set_major_locator(MaxNLocator(5 if which == "y" else 4, steps=[1, 2, 5, 10]))
    unit = next((unit for unit in _LARGER_UNITS if label.endswith(unit)), "")
    thousands = int(np.log10(top / 3) // 3) if top >= 1e4 else 0
    if 0 < thousands <= len(_LARGER_UNITS.get(unit, ())):
        label = label.removesuffix(unit) + _LARGER_UNITS[unit][thousands - 1]
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000**thousands:g}"))
    elif thousands:
        axis.set_major_formatter(EngFormatter(sep=""))
    elif top < 0.005:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.1e}".replace(".0e", "e") if value else "0"))
    axis.set_label_text(label)


def tidy(axes: Axes, title: str, y_label: str, x_label: str = "Year") -> None:
    """Label a plot of a positive quantity against whole numbers. Call it when the data are drawn."""
    set_title(axes, title)
    axes.set_xlabel(x_label)
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * axes.dataLim.y1, 1e-300))
    if axes.dataLim.width == 0:
        axes.set_xlim(axes.dataLim.x0 - 0.9, axes.dataLim.x0 + 0.9)
    whole_ticks(axes)
    short_ticks(axes, y_label)


def floats(values: Any) -> np.ndarray:
    """Numbers with NaN for whatever is blank or infinite."""
    array = pd.Series(values).to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(array), array, np.nan)


def band(
    axes: Axes, x: Sequence[Any], rows: pd.DataFrame, column: str, colour: Any, label: str | None = None, **line: Any
) -> Line2D:
    """A line with its 95% interval. `column` is `estimate`, or a column that has its own `_lower` and `_upper`."""
    prefix, at, estimate = "" if column == "estimate" else f"{column}_", floats(x), floats(rows[column])
    single = np.isfinite(estimate).sum() == 1
    if f"{prefix}lower" in rows and rows[f"{prefix}lower"].notna().any():
        lower, upper, limits = floats(rows[f"{prefix}lower"]), floats(rows[f"{prefix}upper"]), axes.dataLim.frozen()
        if single:
            axes.vlines(at, lower, upper, color=colour, alpha=0.4, linewidth=4)
        else:
            axes.fill_between(at, lower, upper, color=colour, alpha=0.2, linewidth=0)
        if largest := np.nanmax(np.abs(estimate), initial=0):
            # One vague year, often the last, must not flatten all the others.
            usual = np.quantile(np.nan_to_num(np.fmax(np.abs(lower), np.abs(upper))), 0.9)
            reach = np.clip(usual, 1.5 * largest, WIDEST_INTERVAL * largest)
            axes.dataLim.set(limits)
            axes.update_datalim(np.column_stack([[*at, *at], np.clip([*lower, *upper], -reach, reach)]))
    return axes.plot(at, estimate, **{"color": colour, "label": label, "marker": "o" if single else None} | line)[0]


def bubbles(
    axes: Axes,
    x: Any,
    y: Any,
    sizes: Any,
    fill: Any,
    edge: Any,
    line_width: Any = 0.5,
    *,
    key: Mapping[str, float],
    x_label: str = "Year",
) -> None:
    """Circles on a lattice, with areas in proportion to `sizes`. A size of 1 fills its cell.

    `key` gives the size of each circle to show under the plot, which is hollow if that is negative.
    """
    x, y, steps = floats(x), floats(y), []
    for at, limits, inches in zip((x, y), ("xlim", "ylim"), size_of(axes), strict=True):
        gaps = np.diff(np.unique(at))
        step = np.median(gaps) if len(gaps) else 1.0
        axes.set(**{limits: (at.min() - 0.8 * step, at.max() + 0.8 * step)})
        steps.append(72 * inches * step / (np.ptp(at) + 1.6 * step))
    area = np.clip(np.sqrt(np.prod(steps)), 4, min(16, 1.2 * min(steps) + 3)) ** 2
    many = len(x) > MOST_VECTOR_MARKS
    axes.scatter(x, y, area * floats(sizes), facecolors=fill, edgecolors=edge, linewidths=line_width, rasterized=many)
    samples = [
        Line2D([], [], linewidth=0, marker="o", markersize=np.sqrt(area * abs(size)), markeredgewidth=0.5, color=INK)
        for size in key.values()
    ]
    for sample, size in zip(samples, key.values(), strict=True):
        sample.set_markerfacecolor(GREY if size > 0 else "white")
    corner = (1, -0.26 / size_of(axes)[1])
    spacing = {"borderpad": 0, "borderaxespad": 0, "handletextpad": 0.4, "columnspacing": 0.6}
    axes.legend(samples, list(key), loc="upper right", bbox_to_anchor=corner, ncols=len(key), fontsize=7.5, **spacing)
    axes.set_xlabel(x_label, loc="left")


def residual_bubbles(axes: Axes, x: Any, y: Any, residuals: Any, colour: str) -> None:
    """Filled where more was seen than expected, and on one scale in every plot."""
    values = floats(residuals)
    sizes = np.abs(values) / FULL_RESIDUAL
    fill, edge = np.where(values > 0, colour, "#ffffff"), np.where(sizes > 1, INK, colour)
    key = {f"{value:+g}": value / FULL_RESIDUAL for value in (-2, 1, 3)}
    bubbles(axes, x, y, sizes.clip(max=2), fill, edge, np.where(sizes > 1, 1.1, 0.5), key=key)
    whole_ticks(axes, "x")
    whole_ticks(axes, "y")
