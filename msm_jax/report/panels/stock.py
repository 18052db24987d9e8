"""Each stock through time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, small_multiples, tidy
from msm_jax.results.result import Result

QUANTITIES = {"ssb": "Spawning biomass (t)", "recruits": "Recruits (thousands)", "f": "Fishing mortality (per year)"}


def trajectories(result: Result) -> Figure:
    annual = result.annual[result.annual["quantity"].isin(list(QUANTITIES))]
    series = [(name, quantity) for name in annual["species"].unique() for quantity in QUANTITIES]
    figure, axes = small_multiples(len(series))
    for plot, (species, quantity) in zip(axes, series, strict=True):
        rows = annual[(annual["species"] == species) & (annual["quantity"] == quantity)]
        band(plot, rows["year"], rows, "estimate", colour_of(result, species))
        tidy(plot, species, QUANTITIES[quantity])
    return figure


def predation_mortality(result: Result) -> Figure:
    eaten = result.at_age[result.at_age["m2"] > 0]
    figure, axes = small_multiples(eaten["species"].nunique(), height=3)
    for plot, (species, rows) in zip(axes, eaten.groupby("species", sort=False), strict=True):
        ages = sorted(rows.groupby("age")["m2"].mean().nlargest(4).index)
        for age, colour in zip(ages, colormaps["viridis"](np.linspace(0, 0.8, len(ages))), strict=True):
            band(plot, rows["year"][rows["age"] == age], rows[rows["age"] == age], "m2", colour, f"age {age}")
        tidy(plot, str(species), "M2 (per year)")
        plot.legend()
    return figure


def selectivity(result: Result) -> Figure:
    figure, axes = small_multiples(result.selectivity["fleet"].nunique())
    for plot, (fleet, rows) in zip(axes, result.selectivity.groupby("fleet", sort=False), strict=True):
        band(
            plot, rows["age"], rows, "selectivity", colour_of(result, result.study.settings["fleets"][fleet]["species"])
        )
        tidy(plot, str(fleet), "Selectivity", "Age (years)")
    return figure


PANELS = [
    Panel(
        "trajectories",
        "Stock",
        "Spawning biomass, recruits and fishing mortality, with 95% intervals.",
        lambda result: has(result, "annual", "estimate"),
        trajectories,
    ),
    Panel(
        "predation_mortality",
        "Mortality",
        "Predation mortality at the ages that suffer most, with 95% intervals.",
        lambda result: has(result, "at_age", "m2"),
        predation_mortality,
    ),
    Panel(
        "selectivity",
        "Selectivity",
        "Each fleet's selectivity in the last year, with 95% intervals.",
        lambda result: has(result, "selectivity", "selectivity"),
        selectivity,
    ),
]
