"""Which fish each fleet takes."""

import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from msm_jax.report.figures import PALE, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, tidy
from msm_jax.report.views import by_sex, in_parts, known
from msm_jax.results.data import ResultData


def _curves(result: ResultData) -> pd.DataFrame:
    return by_sex(known(result, "selectivity", "selectivity"), "fleet")


def catchability(result: ResultData) -> Figure:
    fleets = known(result, "catchability", "catchability").groupby("fleet", sort=False)
    figure, axes = grid(len(fleets), height=1.5)
    for plot, (fleet, rows) in zip(axes, fleets, strict=True):
        colour = colour_of(result, result.study.settings["fleets"][fleet]["species"])
        band(plot, rows["year"], rows, "catchability", colour)
        tidy(plot, fleet, "Catchability (index per unit)", "Year")
    return figure


def selectivity(result: ResultData) -> Figure:
    curves, by_year = (
        _curves(result).groupby(["fleet", "stock"], sort=False),
        known(result, "selectivity_by_year", "selectivity"),
    )
    figure, axes = grid(len(curves), height=1.5)
    for plot, ((fleet, title), rows) in zip(axes, curves, strict=True):
        species = result.study.settings["fleets"][fleet]["species"]
        if len(by_year) and len(own := by_sex(by_year, "fleet").query("stock == @title")):
            earlier = own.pivot(index="year", columns="age", values="selectivity").drop_duplicates()
            lines = [list(curve.items()) for _, curve in earlier.iterrows()]
            plot.add_collection(LineCollection(lines, colors=PALE, linewidths=0.7))
        band(plot, rows["age"], rows, "selectivity", colour_of(result, species))
        tidy(plot, title, "Selectivity (relative)", "Age (years)")
    return figure


PANELS = [
    Panel(
        "selectivity",
        "Selectivity",
        "Each fleet's selectivity in the last year. Shading is the 95% interval, and grey lines are earlier years.",
        lambda result: has(result, "selectivity", "selectivity"),
        selectivity,
        title="Selectivity at age",
        parts=in_parts("fleet", lambda result: _curves(result).drop_duplicates("stock")["fleet"], 12),
    ),
    Panel(
        "catchability",
        "Selectivity",
        "The catchability of each index in which it changes over the years. Shading is the 95% interval.",
        lambda result: has(result, "catchability", "catchability"),
        catchability,
        title="Catchability",
        parts=in_parts("fleet", lambda result: known(result, "catchability", "catchability")["fleet"].unique(), 12),
    ),
]
