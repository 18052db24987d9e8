"""Each stock through time."""

from collections import Counter

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.figures import grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, bubbles, colour_of, set_title, tidy, whole_ticks
from msm_jax.report.views import annual_series, by_sex, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import species_label

QUANTITIES = ("ssb", "biomass", "recruits", "f")
_SHORT_LABELS = {"ssb": "Spawners (t)", "biomass": "Total biomass (t)"}


def _series(result: ResultData) -> dict[tuple[str, str], pd.DataFrame]:
    return {key: rows for key, rows in annual_series(result, *QUANTITIES).items() if rows["estimate"].count() > 1}


def trajectories(result: ResultData) -> Figure:
    series = _series(result)
    plots, counts = list(series), set(Counter(name for name, _ in series).values())
    if len(counts) > 1:  # A row cannot be a species, so like goes beside like.
        plots.sort(key=lambda plot: QUANTITIES.index(plot[1]))
    figure, axes = grid(len(plots), 2 if counts <= {2, 4} else 3, height=1.5)
    for plot, (name, quantity) in zip(axes, plots, strict=True):
        rows = series[name, quantity]
        band(plot, rows["year"], rows, "estimate", colour_of(result, name), quantity)
        tidy(plot, name, _SHORT_LABELS.get(quantity) or species_label(quantity, result.study, name))
    return figure


def _numbers(result: ResultData) -> pd.DataFrame:
    rows = known(result, "at_age", "numbers").dropna(subset="age")
    return by_sex(rows[rows["numbers"] > 0])


def numbers_at_age(result: ResultData) -> Figure:
    numbers = _numbers(result)
    figure, axes = grid(numbers["stock"].nunique(), 1 if numbers["year"].nunique() > 50 else 2, height=1.85)
    for plot, (name, rows) in zip(axes, numbers.groupby("stock", sort=False), strict=True):
        colour = colour_of(result, rows["species"].iloc[0])
        if rows["year"].nunique() == 1:
            band(plot, rows["age"], rows, "numbers", colour, marker="o", markersize=4)
            tidy(plot, name, "Numbers (thousands)", "Age (years)")
            continue
        relative = rows["numbers"] / rows.groupby("age")["numbers"].transform("mean")
        full = max(2, relative.quantile(0.99))
        key = {label: times / full for label, times in (("half", 0.5), ("mean", 1), ("twice", 2))}
        bubbles(plot, rows["year"], rows["age"], relative / full, colour, "none", key=key)
        set_title(plot, name)
        plot.set_ylabel("Age (years)")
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
        parts=in_parts("species", lambda result: (name for name, _ in _series(result)), 8),
    ),
    Panel(
        "numbers_at_age",
        "Stock",
        "Numbers at the start of the year. Over several years, a circle's area is the number over that age's mean, so "
        "a strong cohort shows as a diagonal.",
        lambda result: has(result, "at_age", "numbers") and len(_numbers(result)) > 0,
        numbers_at_age,
        parts=in_parts("species", lambda result: _numbers(result).drop_duplicates("stock")["species"], 4),
    ),
]
