"""The forecast and the reference points."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, headline_series, holds, signed
from msm_jax.report.figures import GREY, INK, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, floats, set_title, short_ticks, tidy, whole_ticks
from msm_jax.results.result import Result
from msm_jax.results.text import estimates_table, quantity_label, rounded

MARKERS = {"current": "o", "spr": "s", "msy": "^"}


def _sizes(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["quantity"] == ("ssb" if (table["quantity"] == "ssb").any() else "biomass")]


def projection(result: Result) -> Figure:
    series, annual = headline_series(result.projection, "estimate", "catch", "f", "m2"), result.annual
    columns = 2 if len(series) == 4 else 4 if len(series) == 4 * len(result.study.species) else 3
    figure, axes = grid(len(series), columns)
    for plot, (species, quantity, rows) in zip(axes, series, strict=True):
        both = pd.concat([annual[(annual["species"] == species) & (annual["quantity"] == quantity)], rows])
        band(plot, both["year"], both, "estimate", colour_of(result, species))
        plot.axvline(result.study.years[-1] + 0.5, color=GREY, linestyle=":")
        tidy(plot, species, quantity_label(quantity))
    return figure


def projection_table(result: Result) -> pd.DataFrame:
    table = result.projection.dropna(subset="estimate")
    return estimates_table(table, (_sizes(table)["quantity"].iloc[0], "catch", "f"))


def indirect_effects(result: Result) -> Figure:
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


def effect_table(result: Result) -> pd.DataFrame:
    effects = result.indirect_effects
    last = effects[effects["year"] == effects["year"].max()]
    rows = _sizes(last).merge(last[last["quantity"] == "m2"], "left", on=["fished", "species"], suffixes=("", "_m2"))
    numbers = {"change": "Stock (%)", "lower": "Lower 95%", "upper": "Upper 95%", "change_m2": "M2 (%)"}
    return headed(rows.round(2), fished="Fishing", species="Effect on", year="Year", **numbers)


def yield_curves(result: Result) -> Figure:
    points, groups = result.reference_points, result.yield_curves.dropna(subset="catch").groupby("fished", sort=False)
    figure, axes = grid(2 * groups.ngroups, 2)
    for catch, stocks, (fished, rows) in zip(axes[::2], axes[1::2], groups, strict=True):
        own = rows[rows["species"] == fished]
        catch.plot(own["f"], own["catch"], color=colour_of(result, fished))
        for point in points[(points["species"] == fished) & points["point"].isin(list(MARKERS))].itertuples():
            catch.plot(point.f, point.catch, MARKERS[point.point], color=INK, markersize=5, fillstyle="none")
        for species, line in rows.groupby("species", sort=False):
            stocks.plot(line["fished_f"], line["depletion"], color=colour_of(result, species))
        for plot, label in ((catch, "Catch (t)"), (stocks, "Share of unfished")):
            set_title(plot, f"Fishing {fished}")
            plot.set(xlabel="F (per year)", ylim=(0, None))
            short_ticks(plot, label)
    hollow = {"color": INK, "linestyle": "", "fillstyle": "none"}
    marks = {
        name: hollow | {"marker": MARKERS[name]} for name in points.dropna(subset="catch")["point"] if name in MARKERS
    }
    add_legend(figure, marks | {name: {"color": colour_of(result, name)} for name in result.yield_curves["species"]})
    return figure


def point_table(result: Result) -> pd.DataFrame:
    table, options = result.reference_points, result.summary["analyses"]["reference_points"]
    names = {"spr": f"SPR {options['spr']:.0%}", "msy": "MSY", "joint": "joint maximum"}
    size = "ssb" if table["ssb"].notna().any() else "biomass"
    amounts = {name: table[name].map(rounded) for name in ("catch", size, "value") if name in table}
    table = table.round(4).assign(point=table["point"].replace(names), **amounts)
    sizes = {size: "SSB (t)" if size == "ssb" else "Biomass (t)", "depletion": "Of unfished"}
    return headed(table, point="Point", species="Species", f="F", catch="Catch (t)", **sizes, m2="M2", value="Value")


def dynamic_unfished(result: Result) -> Figure:
    groups = result.dynamic_unfished.groupby(["species", "quantity"], sort=False)
    figure, axes = grid(groups.ngroups)
    for plot, ((species, quantity), rows) in zip(axes, groups, strict=True):
        for column, dash in (("estimate", "-"), ("unfished", "--")):
            plot.plot(floats(rows["year"]), rows[column], dash, color=colour_of(result, species))
        last = rows["depletion"].iloc[-1]
        tidy(plot, f"{species}: {last:.0%} of unfished" if np.isfinite(last) else species, quantity_label(quantity))
    return figure


PANELS = [
    Panel(
        "projection",
        "Advice",
        "The past and, right of the dotted line, the forecast, with predation still acting. Its 95% intervals allow "
        "for uncertain parameters and recruitment, and not for changes in growth, diet or other food.",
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
    Panel(
        "reference_points",
        "Advice",
        "Equilibria with predation acting. For SPR and MSY the other species' F stays as in the last year, and at the "
        "joint maximum every F moves. These are point estimates, under mean recruitment.",
        holds("reference_points"),
        table=point_table,
    ),
    Panel(
        "yield_curves",
        "Advice",
        "Long-term catch and stock size as one species' F changes and the others' stay as in the last year.",
        lambda result: has(result, "yield_curves", "catch"),
        yield_curves,
    ),
    Panel(
        "dynamic_unfished",
        "Advice",
        "Each stock as estimated (solid), and as it would have been had no species been fished since the first year "
        "(dashed). Prey can be fewer without fishing, because their predators are more.",
        holds("dynamic_unfished"),
        dynamic_unfished,
        title="Dynamic unfished biomass",
    ),
]
