"""The model beside the ages and lengths that were sampled."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msm_jax.report.figures import PALE, grid
from msm_jax.report.panels import Panel
from msm_jax.report.panels.fits import by_source, draw_observed, title_source, with_size
from msm_jax.report.style import (
    FULL_RESIDUAL,
    band,
    colour_of,
    floats,
    residual_bubbles,
    set_title,
    short_ticks,
    tidy,
    whole_ticks,
)
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import BIN_LABELS, DataSource, sources_of
from msm_jax.results.tables import Z95

MOST_YEARS_IN_A_THIRD = 25


def _lattice(source: DataSource) -> tuple[int, int]:
    """The rows and columns of a source's years."""
    years = source.seen["year"].nunique()
    across = int(np.clip(math.ceil(years / 2), 4, 8))
    return math.ceil(years / across), across


def _draw_pooled(axes: Axes, source: DataSource, colour: str) -> None:
    shares = 100 * source.pooled / source.pooled["observed"].sum()
    axes.stairs(shares["observed"], source.edges, fill=True, color=PALE, linewidth=0)
    axes.plot(source.centres, shares["predicted"], color=colour, label="fitted")
    tidy(axes, "", "Share, all years (%)", BIN_LABELS[source.kind])
    title_source(axes, source)


def _draw_means(axes: Axes, source: DataSource, colour: str) -> None:
    means, label = source.means, BIN_LABELS[source.kind]
    observed, reach = floats(means["observed"]), Z95 * floats(means["se"])
    band(axes, means.index, means, "predicted", colour, "fitted")
    draw_observed(axes, floats(means.index), observed, observed - reach, observed + reach)
    axes.set(xlabel="Year", xlim=(means.index.min() - 0.8, means.index.max() + 0.8))
    set_title(axes, with_size("Mean", source.spread_of_means))
    short_ticks(axes, f"Mean {label.lower()}")
    whole_ticks(axes)


def _draw_residuals(axes: Axes, source: DataSource, colour: str) -> None:
    rows = source.seen
    residual_bubbles(axes, rows["year"], rows["bin"], rows["residual"], colour)
    axes.set_ylabel(BIN_LABELS[source.kind])
    set_title(axes, with_size("Bins", source.spread))


def composition_fits(result: ResultData) -> Figure:
    sources = sources_of(result, "composition")
    # The residuals of a long series get a row to themselves.
    rows = [[2, 1] if np.ptp(source.seen["year"]) >= MOST_YEARS_IN_A_THIRD else [3] for source in sources]
    figure, axes = grid(3 * len(sources), [columns for own in rows for columns in own], height=2.0)
    for position, source in enumerate(sources):
        for plot, draw in zip(axes[3 * position :], (_draw_pooled, _draw_means, _draw_residuals), strict=False):
            draw(plot, source, colour_of(result, source.species))
    return figure


def _draw_years(axes: Axes, source: DataSource, colour: str) -> None:
    """Every year in a cell of one axes, since an axes for each would take seconds to draw."""
    rows = source.seen
    first, span, bins = source.edges[0], np.ptp(source.edges), np.unique(rows["bin"])
    peak, years = rows[["observed", "predicted"]].max(axis=None), rows["year"].nunique()
    (down, across), observed, fitted = _lattice(source), [], []
    for position, (year, own) in enumerate(rows.groupby("year")):
        row, column = divmod(position, across)
        edges = column + 0.08 + 0.84 * (source.edges - first) / span
        shares = own.set_index("bin").reindex(bins)
        seen, expected = (
            0.7 * np.nan_to_num(floats(shares[name])) / peak - row - 1 for name in ("observed", "predicted")
        )
        observed.append(np.column_stack([np.repeat(edges, 2), [-row - 1, *np.repeat(seen, 2), -row - 1]]))
        fitted.append(np.column_stack([(edges[1:] + edges[:-1]) / 2, expected]))
        axes.text(column + 0.08, -row - 0.22, str(year), size=7.5)
    axes.add_collection(PolyCollection(observed, facecolors=PALE, edgecolors="#b0b0b0", linewidths=0.4))
    axes.add_collection(LineCollection(fitted, colors=colour, linewidths=1.1))
    round_values = MaxNLocator(32 // across, integer=True, steps=[1, 2, 2.5, 5, 10]).tick_values(first, first + span)
    marks = [x for x in round_values if 0 <= x - first <= 0.9 * span]
    ticks = [(column, mark) for column in range(min(years, across)) for mark in marks]
    axes.set_xticks([x + 0.08 + 0.84 * (mark - first) / span for x, mark in ticks], [f"{x:g}" for _, x in ticks])
    axes.set(xlim=(0, across), ylim=(-down, 0), yticks=[])
    axes.set(xlabel=BIN_LABELS[source.kind], ylabel=f"Share\n(0 to {peak:.0%})")
    axes.xaxis.label.set_x(min(years, across) / across / 2)
    axes.yaxis.set_label_coords(-0.01, 0.5)
    axes.spines[["left", "bottom"]].set_visible(False)
    title_source(axes, source)


def composition_years(result: ResultData) -> Figure:
    sources = sources_of(result, "composition")
    heights = [down * min(1.0, 5.2 / across) for down, across in map(_lattice, sources)]
    figure, axes = grid(len(sources), 1, heights)
    for plot, source in zip(axes, sources, strict=True):
        _draw_years(plot, source, colour_of(result, source.species))
    return figure


PANELS = [
    Panel(
        "composition_fits",
        "Fits",
        "First, observed (grey) and fitted (line) shares, pooled by sample size. Then the observed mean with the 95% "
        "error that its sample size implies, and the fitted mean. Last, Pearson residuals by area, filled where more "
        f"fish were seen than expected, and outlined in black beyond {FULL_RESIDUAL}.",
        lambda result: len(sources_of(result, "composition")) > 0,
        composition_fits,
        title="Age and length compositions",
        parts=by_source("composition"),
    ),
    Panel(
        "composition_years",
        "Fits",
        "Observed (grey) and fitted (line) shares in each year that was sampled. A source's years share one scale.",
        lambda result: len(sources_of(result, "composition")) > 0,
        composition_years,
        title="Compositions, year by year",
        parts=by_source("composition"),
    ),
]
