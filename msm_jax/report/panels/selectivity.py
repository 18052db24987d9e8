"""Which fish each fleet takes."""

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from msm_jax.report.figures import PALE, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, tidy
from msm_jax.report.views import in_parts, known
from msm_jax.results.result import Result


def selectivity(result: Result) -> Figure:
    table = known(result, "selectivity", "selectivity")
    curves = table.groupby([key for key in ("fleet", "species") if key in table], sort=False)
    figure, axes = grid(len(curves), 2 if len(curves) in (2, 4) else 3, height=1.5)
    for plot, (names, rows) in zip(axes, curves, strict=True):
        species = names[-1] if len(names) > 1 else result.study.settings["fleets"][names[0]].get("species")
        if "year" in rows:
            earlier = rows.pivot(index="year", columns="age", values="selectivity").drop_duplicates()
            lines = [list(curve.items()) for _, curve in earlier.iterrows()]
            plot.add_collection(LineCollection(lines, colors=PALE, linewidths=0.7))
            rows = rows[rows["year"] == rows["year"].max()]
        band(plot, rows["age"], rows, "selectivity", colour_of(result, species))
        tidy(plot, ", ".join(names), "Share selected", "Age (years)")
    return figure


PANELS = [
    Panel(
        "selectivity",
        "Selectivity",
        "Each fleet's selectivity in the last year. Shading is the 95% interval.",
        lambda result: has(result, "selectivity", "selectivity"),
        selectivity,
        title="Selectivity at age",
        parts=in_parts("fleet", lambda result: known(result, "selectivity", "selectivity")["fleet"], 12),
    )
]
