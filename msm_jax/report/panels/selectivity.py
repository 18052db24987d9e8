"""Which fish each fleet takes."""

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from msm_jax.report.figures import PALE, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, tidy
from msm_jax.report.views import in_parts, known
from msm_jax.results.data import ResultData


def selectivity(result: ResultData) -> Figure:
    table = known(result, "selectivity", "selectivity")
    curves, by_year = table.groupby("fleet", sort=False), known(result, "selectivity_by_year", "selectivity")
    figure, axes = grid(len(curves), height=1.5)
    for plot, (fleet, rows) in zip(axes, curves, strict=True):
        species = result.study.settings["fleets"][fleet]["species"]
        if len(by_year) and len(own := by_year[by_year["fleet"] == fleet]):
            earlier = own.pivot(index="year", columns="age", values="selectivity").drop_duplicates()
            lines = [list(curve.items()) for _, curve in earlier.iterrows()]
            plot.add_collection(LineCollection(lines, colors=PALE, linewidths=0.7))
        band(plot, rows["age"], rows, "selectivity", colour_of(result, species))
        tidy(plot, fleet, "Selectivity (relative)", "Age (years)")
    return figure


PANELS = [
    Panel(
        "selectivity",
        "Selectivity",
        "Each fleet's selectivity in the last year. Shading is the 95% interval, and grey lines are earlier years.",
        lambda result: has(result, "selectivity", "selectivity"),
        selectivity,
        title="Selectivity at age",
        parts=in_parts("fleet", lambda result: known(result, "selectivity", "selectivity")["fleet"].unique(), 12),
    )
]
