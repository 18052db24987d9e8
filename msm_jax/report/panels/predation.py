"""Who eats whom."""

from matplotlib.figure import Figure

from msm_jax.report.panels import Panel, has
from msm_jax.report.style import INK, band, colour_of, small_multiples, tidy
from msm_jax.results.labels import Axis
from msm_jax.results.result import Result


def consumption(result: Result) -> Figure:
    eaten, annual = result.consumption_by_species, result.annual
    figure, axes = small_multiples(eaten["prey"].nunique(), height=3)
    for plot, (prey, rows) in zip(axes, eaten.groupby("prey", sort=False), strict=True):
        for predator, own in rows.groupby("predator", sort=False):
            if own["biomass"].any():
                band(plot, own["year"], own, "biomass", colour_of(result, str(predator)), f"eaten by {predator}")
        catch = annual[(annual["species"] == prey) & (annual["quantity"] == "catch")]
        if len(catch):
            plot.plot(catch["year"], catch["estimate"], color=INK, linestyle="--", label="caught")
        tidy(plot, str(prey), "Biomass removed (t)")
        plot.legend()
    return figure


def suitability(result: Result) -> Figure:
    table = result.suitability
    figure, axes = small_multiples(table["predator"].nunique(), columns=1, height=3)
    for plot, (predator, rows) in zip(axes, table.groupby("predator", sort=False), strict=True):
        food = Axis("food", rows[["prey", "prey_age"]]).coordinate
        cells = rows.assign(food=food).pivot(index="food", columns="predator_age", values="suitability")
        cells = cells.loc[list(dict.fromkeys(food))]
        cells = cells[cells.max(axis=1) > 1e-3]
        image = plot.imshow(cells, cmap="Blues", vmin=0, aspect="auto")
        plot.set_xticks(range(cells.shape[1]), map(str, cells.columns))
        plot.set_yticks(range(len(cells)), cells.index)
        plot.set(title=f"Eaten by {predator}", xlabel="Predator age (years)", ylabel="Prey and age")
        figure.colorbar(image, label="Suitability")
    return figure


PANELS = [
    Panel(
        "consumption",
        "Predation",
        "What each predator eats, with 95% intervals, beside the catch.",
        lambda result: has(result, "consumption_by_species", "biomass"),
        consumption,
    ),
    Panel(
        "suitability",
        "Predation",
        "How suitable each food is to each age of predator.",
        lambda result: has(result, "suitability", "suitability"),
        suitability,
    ),
]
