"""Who eats whom."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from msm_jax.report.figures import INK, PALE, grid, legend_above
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, bubbles, colour_of, floats, set_title, short_ticks, tidy, whole_ticks
from msm_jax.report.views import annual_series, by_sex, eaten, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import rounded, shorten

MOST_PREDATORS, THE_REST = 4, "all other predators"
MOST_FOODS = 24
LEAST_SHOWN = 0.01


def _main_predators(rows: pd.DataFrame) -> pd.DataFrame:
    """One prey's rows, with its lesser predators summed. Their intervals cannot be."""
    totals = rows.groupby("predator")["biomass"].sum()
    if len(totals) <= MOST_PREDATORS + 1:
        return rows
    main = rows["predator"].isin(totals.nlargest(MOST_PREDATORS).index)
    rest = rows[~main].groupby("year", as_index=False)["biomass"].sum()
    return pd.concat([rows[main], rest.assign(predator=THE_REST)])


def consumption(result: ResultData) -> Figure:
    removed, catches = eaten(result), annual_series(result, "catch")
    figure, axes = grid(removed["prey"].nunique(), height=1.9)
    legend: dict[str, Artist] = {}
    for plot, (prey, rows) in zip(axes, removed.groupby("prey", sort=False), strict=True):
        for predator, own in _main_predators(rows).groupby("predator", sort=False):
            label = f"Eaten by {predator}"
            legend[label] = band(plot, own["year"], own, "biomass", colour_of(result, predator), label)
        if (catch := catches.get((prey, "catch"))) is not None:
            legend["Caught"] = band(plot, catch["year"], catch[["estimate"]], "estimate", INK, "Caught", linestyle="--")
        tidy(plot, prey, "Removed (t)")
    legend_above(figure, dict(sorted(legend.items(), key=lambda entry: entry[0] == "Caught")))
    return figure


def _diets(result: ResultData) -> pd.DataFrame:
    """Only for predators whose other food is known, since shares would mislead without it."""
    rows = eaten(result, other_food=True)
    whole = rows["predator"].isin(result.consumption["predator"][result.consumption["prey"] == "other"])
    return rows[whole & rows["predator"].isin(rows["predator"][rows["prey"] != "other"])]


def diet(result: ResultData) -> Figure:
    diets = _diets(result)
    figure, axes = grid(diets["predator"].nunique(), 2)
    legend: dict[str, Artist] = {}
    for plot, (predator, rows) in zip(axes, diets.groupby("predator", sort=False), strict=True):
        food = rows.pivot(index="year", columns="prey", values="biomass").fillna(0)
        shares, years = (100 * food.div(food.sum(axis=1), axis=0)).fillna(0), floats(food.index)
        edges, below = np.append(years - 0.5, years[-1] + 0.5), np.zeros(len(years))
        for prey in rows["prey"][rows["prey"] != "other"].unique():
            colour, above = colour_of(result, prey), below + shares[prey].to_numpy()
            plot.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0, label=prey)
            legend[prey], below = Patch(color=colour), above
        tidy(plot, f"Diet of {predator}: {rounded(100 - below.mean())}% other food", "Share by weight (%)")
        plot.stairs(np.full(len(years), 100), edges, baseline=below, fill=True, color=PALE, linewidth=0)
        plot.set(xlim=(edges[0], edges[-1]), ylim=(0, 100))
    legend_above(figure, legend | {"Other food": Patch(color=PALE)})
    return figure


def _preferences(result: ResultData) -> dict[str, pd.DataFrame]:
    """For each predator, the suitability of the foods that matter: foods down and its own ages across."""
    rows = known(result, "suitability", "suitability").fillna({"predator_age": -1, "prey_age": -1})
    tables = {}
    for predator, own in by_sex(rows, "predator", "predator_sex").groupby("stock", sort=False):
        # A prey's two sexes are averaged.
        cells = own.pivot_table("suitability", ["prey", "prey_age"], "predator_age", sort=False).fillna(0)
        peak = cells.max(axis=1)
        best = (peak > 0) & (peak == peak.groupby(level="prey").transform("max"))
        large = peak.index.isin(peak[peak > LEAST_SHOWN * peak.max()].nlargest(MOST_FOODS).index)
        if best.any():
            tables[predator] = cells[best | large]
    return tables


def _predators(result: ResultData) -> list[str]:
    """The species of each table of preferences, of which two sexes have one each."""
    names = by_sex(known(result, "suitability", "suitability"), "predator", "predator_sex")
    species = dict(zip(names["stock"], names["predator"], strict=True))
    return [species[stock] for stock in _preferences(result)]


def suitability(result: ResultData) -> Figure:
    tables = _preferences(result)
    height = max(1.3, 0.17 * max(map(len, tables.values())))
    figure, axes = grid(len(tables), 2, height, left=1.75)
    for plot, (predator, cells) in zip(axes, tables.items(), strict=True):
        colours, rows = [colour_of(result, prey) for prey, _ in cells.index], np.arange(len(cells))
        largest = cells.max(axis=None)
        if cells.shape[1] == 1:
            plot.barh(rows, cells.iloc[:, 0], color=colours)
            set_title(plot, f"Eaten by {predator}")
            short_ticks(plot, "Suitability", "x")
        else:
            key = {rounded(share * largest): share for share in (0.25, 1.0)}
            food, age = np.indices(cells.shape).reshape(2, -1)
            bubbles(
                plot,
                cells.columns[age],
                food,
                cells.to_numpy().ravel() / largest,
                np.take(colours, food),
                "none",
                key=key,
                x_label="Predator age",
            )
            set_title(plot, f"Eaten by {predator}")
            whole_ticks(plot)
        names = [
            ("other food" if prey == "other" else shorten(prey, 24 if age < 0 else 16), age)
            for prey, age in cells.index
        ]
        plot.set_yticks(rows, [name if age < 0 else f"{name}, age {age:g}" for name, age in names], size=8)
        plot.invert_yaxis()
    return figure


PANELS = [
    Panel(
        "consumption",
        "Predation",
        "What each predator eats of each prey in a year, beside the catch. Shading is the 95% interval.",
        lambda result: eaten(result)["year"].nunique() > 1,
        consumption,
        title="Eaten and caught, by year",
        parts=in_parts("prey", lambda result: eaten(result)["prey"].unique(), 6),
    ),
    Panel(
        "diet",
        "Predation",
        "What the model has each predator eat, over all its ages.",
        lambda result: _diets(result)["year"].nunique() > 1,
        diet,
        parts=in_parts("predator", lambda result: _diets(result)["predator"].unique(), 8),
    ),
    Panel(
        "suitability",
        "Predation",
        "How suitable each food is to each predator, by the size of its mark. Each prey is shown at its most suitable "
        f"age, and so are up to {MOST_FOODS} foods that reach {LEAST_SHOWN:.0%} of the largest.",
        lambda result: has(result, "suitability", "suitability") and len(_preferences(result)) > 0,
        suitability,
        parts=in_parts("predator", _predators, 4),
    ),
]
