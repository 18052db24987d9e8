"""The forecast."""

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, headline_series, signed
from msm_jax.report.figures import GREY, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, tidy, whole_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.text import estimates_table, species_label


def _sizes(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["quantity"] == ("ssb" if (table["quantity"] == "ssb").any() else "biomass")]


def projection(result: ResultData) -> Figure:
    series, annual = headline_series(result.projection, "estimate", "catch", "f", "m2"), result.annual
    columns = 2 if len(series) == 4 else 4 if len(series) == 4 * len(result.study.species) else 3
    figure, axes = grid(len(series), columns)
    for plot, (species, quantity, rows) in zip(axes, series, strict=True):
        both = pd.concat([annual[(annual["species"] == species) & (annual["quantity"] == quantity)], rows])
        band(plot, both["year"], both, "estimate", colour_of(result, species))
        plot.axvline(result.study.years[-1] + 0.5, color=GREY, linestyle=":")
        tidy(plot, species, species_label(quantity, result.study, species))
    return figure


def projection_table(result: ResultData) -> pd.DataFrame:
    table = result.projection.dropna(subset="estimate")
    return estimates_table(table, (_sizes(table)["quantity"].iloc[0], "catch", "f"), result.study)


def indirect_effects(result: ResultData) -> Figure:
    groups = _sizes(result.indirect_effects).groupby("fished", sort=False)
    figure, axes = grid(groups.ngroups, height=2.0)
    for plot, (fished, rows) in zip(axes, groups, strict=True):
        for species, own in rows.groupby("species", sort=False):
            style = {"linestyle": "--" if species == fished else "-"}
            band(
                plot,
                own["year"],
                own.rename(columns={"change": "estimate"}),
                "estimate",
                colour_of(result, species),
                **style,
            )
        signed(plot, f"Fishing {fished}", "Change in stock (%)", "Year")
        whole_ticks(plot)
    add_legend(figure, {name: {"color": colour_of(result, name)} for name in result.indirect_effects["species"]})
    return figure


def effect_table(result: ResultData) -> pd.DataFrame:
    effects = result.indirect_effects
    last = effects[effects["year"] == effects["year"].max()]
    rows = _sizes(last).merge(last[last["quantity"] == "m2"], "left", on=["fished", "species"], suffixes=("", "_m2"))
    numbers = {"change": "Stock (%)", "lower": "Lower 95%", "upper": "Upper 95%", "change_m2": "M2 (%)"}
    return headed(rows.round(2), fished="Fishing", species="Effect on", year="Year", **numbers)


PANELS = [
    Panel(
        "projection",
        "Advice",
        "The past and, right of the dotted line, the forecast[[, with predation still acting]]. Its 95% intervals "
        "allow for uncertain parameters and recruitment, and not for changes in growth, diet or other food.",
        lambda result: has(result, "projection", "estimate"),
        projection,
        projection_table,
    ),
    Panel(
        "indirect_effects",
        "Advice",
        "What fishing one species does to every stock: the forecast against the same forecast with that species' "
        "fisheries closed. The fished species is dashed; the others feel it through predation.",
        lambda result: has(result, "indirect_effects", "change"),
        indirect_effects,
        effect_table,
    ),
]
