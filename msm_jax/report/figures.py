"""Figures that need no pyplot and no display, and where their parts go. Lengths are in inches."""

import io
import math
from collections.abc import Mapping
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogFormatterMathtext, NullFormatter, StrMethodFormatter

from msm_jax.results.text import shorten

INK, GREY, PALE, ALARM = "#222222", "#8a8a8a", "#d4d4d4", "#b00020"
WIDTH = 9.0
LETTERS_PER_INCH = 13
TITLE_ROOM, AXIS_ROOM = 0.42, 0.5

STYLE: dict[Any, Any] = {
    "font.size": 9,
    # Text is measured in the first font, which matplotlib ships. The page may fall back on the narrower others.
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.edgecolor": "#666666",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "msm_jax",
    # A name with dollar signs or underscores is not a formula.
    "text.parse_math": False,
    "text.usetex": False,
}


class Plot(Figure):
    """A Figure that keeps the style wherever it is drawn, and that Jupyter shows without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with matplotlib.rc_context(STYLE):
            for axis in (axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)):
                # A logarithmic axis writes its ticks as formulas, which the style would show as their source.
                if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                    axis.set_minor_formatter(NullFormatter())
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def small_multiples(count: int, columns: int = 3, height: float = 2.5, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` axes that makes room for whatever is added: colour bars, outside legends, long ticks."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Plot(figsize=(WIDTH, height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def blank_figure(height: float) -> Figure:
    """A figure whose parts stay where they are put, whatever the user's own settings."""
    figure = Plot(figsize=(WIDTH, height))
    figure.set_layout_engine("none")
    return figure


def grid(
    count: int, columns: int | list[int] | None = None, height: float | list[float] = 1.7, left: float = 0.72
) -> tuple[Figure, list[Axes]]:
    """As `small_multiples` but with fixed margins, which is quicker. A list gives each row's columns or height."""
    if not isinstance(columns, list):
        across = min(columns or (2 if count == 4 else 3), count)
        columns = [across] * math.ceil(count / across)
    heights = height if isinstance(height, list) else [height] * len(columns)
    total = sum(heights) + len(heights) * (TITLE_ROOM + AXIS_ROOM)
    figure, axes = blank_figure(total), []
    for row, column in [(row, column) for row, across in enumerate(columns) for column in range(across)][:count]:
        cell, tall = WIDTH / columns[row], heights[row]
        wide, bottom = cell - left - 0.2, total - sum(heights[: row + 1]) - (row + 1) * TITLE_ROOM - row * AXIS_ROOM
        plot = figure.add_axes(((column * cell + left) / WIDTH, bottom / total, wide / WIDTH, tall / total))
        plot.xaxis.set_label_coords(0.5, -0.27 / tall)
        plot.yaxis.set_label_coords((0.19 - left) / wide, 0.5)
        axes.append(plot)
    return figure, axes


def size_of(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def _add_room(figure: Figure, above: float = 0.0, below: float = 0.0) -> float:
    """Make the figure taller, with its axes as large as they were. Returns the new height."""
    before = figure.get_figheight()
    after = before + above + below
    figure.set_figheight(after)
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(rect=(0, below / after, 1, before / after))
        return after
    for axes in figure.axes:
        x, y, width, height = axes.get_position(original=True).bounds
        axes.set_position((x, (y * before + below) / after, width, height * before / after))
    return after


def legend_above(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """One legend for the whole of a `grid`, in room of its own so that it hides no data."""
    labels = [shorten(label, 50) for label in entries]
    widths = [0.6 + len(label) / LETTERS_PER_INCH for label in labels]
    columns = len(labels) if sum(widths) < WIDTH else int(WIDTH / max(widths))
    _add_room(figure, above=0.05 + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(list(entries.values()), labels, loc="upper center", ncols=columns, borderaxespad=0.1)


def add_footnote(figure: Figure, text: str, colour: str) -> None:
    figure.text(0.995, 0.05 / _add_room(figure, below=0.22), text, color=colour, ha="right", va="bottom", size=8.5)
