"""Each stock through time."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.report.figures import INK, grid, legend_above
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, bubbles, colour_of, set_title, tidy, whole_ticks
from msm_jax.report.views import annual_series, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import species_label

# The quantities that share a plot, and its label when it has them all.
PLOTS = {("ssb", "biomass"): "Biomass (t)", ("recruits",): "Recruits (thousands)", ("f",): "Fishing, F (per year)"}
QUANTITIES = [quantity for together in PLOTS for quantity in together]


def _series(result: ResultData) -> dict[tuple[str, str], pd.DataFrame]:
    return {key: rows for key, rows in annual_series(result, *QUANTITIES).items() if rows["estimate"].count() > 1}


def _plots(series: Iterable[tuple[str, str]]) -> list[tuple[str, tuple[str, ...]]]:
    return list(dict.fromkeys((name, x) for name, quantity in series for x in PLOTS if quantity in x))


def trajectories(result: ResultData) -> Figure:
    series = _series(result)
    plots = _plots(series)
    names = Counter(name for name, _ in plots)
    counts = set(names.values())
    if len(counts) > 1:  # A row cannot be a species, so like goes beside like.
        plots.sort(key=lambda plot: list(PLOTS).index(plot[1]))
    figure, axes = grid(len(plots), 2 if counts == {2} and len(names) < 5 else 3)
    for plot, (name, together) in zip(axes, plots, strict=True):
        shown = [quantity for quantity in together if (name, quantity) in series]
        for quantity, dashes in zip(shown, ("-", "--"), strict=False):
            rows = series[name, quantity]
            band(plot, rows["year"], rows, "estimate", colour_of(result, name), quantity, linestyle=dashes)
        own_labels: dict[tuple[str, ...], str] = {
            ("ssb",): "Spawners (t)",
            ("f",): species_label("f", result.study, name),
        }
        tidy(plot, name, own_labels.get(tuple(shown), PLOTS[together]))
    if any((name, "ssb") in series and (name, "biomass") in series for name in names):
        solid, dashed = Line2D([], [], color=INK), Line2D([], [], color=INK, linestyle="--")
        legend_above(figure, {"Spawning biomass": solid, "Total biomass": dashed})
    return figure


def _numbers(result: ResultData) -> pd.DataFrame:
    rows = known(result, "at_age", "numbers").dropna(subset="age")
    return rows[rows["numbers"] > 0]


def numbers_at_age(result: ResultData) -> Figure:
    numbers = _numbers(result)
    figure, axes = grid(numbers["species"].nunique(), 1 if numbers["year"].nunique() > 50 else 2, height=1.85)
    for plot, (name, rows) in zip(axes, numbers.groupby("species", sort=False), strict=True):
        colour = colour_of(result, name)
        if rows["year"].nunique() == 1:
            band(plot, rows["age"], rows, "numbers", colour, marker="o", markersize=4)
            tidy(plot, name, "Numbers (thousands)", "Age (years)")
            continue
        relative = rows["numbers"] / rows.groupby("age")["numbers"].transform("mean")
        bubbles(plot, rows["year"], rows["age"], relative / max(2, relative.quantile(0.99)), colour, "none")
        set_title(plot, name)
        plot.set(xlabel="Year", ylabel="Age (years)")
        whole_ticks(plot, "x")
        whole_ticks(plot, "y")
    return figure


PANELS = [
    Panel(
        "trajectories",
        "Stock",
        "Each stock through time. Shading, where the model gives it, is the 95% interval.",
        lambda result: len(_series(result)) > 0,
        trajectories,
        title="Stock trajectories",
        parts=in_parts("species", lambda result: (name for name, _ in _plots(_series(result))), 12),
    ),
    Panel(
        "numbers_at_age",
        "Stock",
        "Numbers at the start of the year. Over several years, a circle's area is the number over that age's mean, so "
        "a strong cohort shows as a diagonal.",
        lambda result: has(result, "at_age", "numbers") and len(_numbers(result)) > 0,
        numbers_at_age,
        parts=in_parts("species", lambda result: _numbers(result)["species"].unique(), 4),
    ),
]
