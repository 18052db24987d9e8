"""The forecast and the reference points."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, headline_series, holds, signed
from msm_jax.report.figures import GREY, INK, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import band, colour_of, floats, set_title, short_ticks, tidy, whole_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.text import estimates_table, f_ages, follows_spawners, quantity_label, species_label, with_interval

MARKERS = {"current": "o", "spr": "s", "msy": "^"}


def _sizes(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["quantity"] == ("ssb" if (table["quantity"] == "ssb").any() else "biomass")]


def _f_column(points: pd.DataFrame) -> str:
    """Results saved by the first release have no annual F."""
    return "annual_f" if "annual_f" in points else "f"


def _point_name(result: ResultData, point: str, species: str) -> str:
    facts = result.summary["analyses"]["reference_points"]
    greatest = "MSY" if follows_spawners(result.study, species) else "Fmax"
    return {"spr": f"SPR {facts['spr']:.0%}", "msy": greatest, "joint": "joint maximum"}.get(point, point)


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


def yield_curves(result: ResultData) -> Figure:
    points, groups = result.reference_points, result.yield_curves.dropna(subset="catch").groupby("fished", sort=False)
    figure, axes = grid(2 * groups.ngroups, 2)
    for catch, stocks, (fished, rows) in zip(axes[::2], axes[1::2], groups, strict=True):
        own, f = rows[rows["species"] == fished], _f_column(points)
        catch.plot(own[f], own["catch"], color=colour_of(result, fished))
        for point in points[(points["species"] == fished) & points["point"].isin(list(MARKERS))].itertuples():
            catch.plot(getattr(point, f), point.catch, MARKERS[point.point], color=INK, markersize=5, fillstyle="none")
        for species, line in rows.groupby("species", sort=False):
            stocks.plot(line[f"fished_{f}"], line["depletion"], color=colour_of(result, species))
        for plot, label in ((catch, "Catch (t)"), (stocks, "Share of unfished")):
            set_title(plot, f"Fishing {fished}")
            plot.set(
                xlabel=species_label("f", result.study, fished) if f == "annual_f" else "F (per year)", ylim=(0, None)
            )
            short_ticks(plot, label)
    hollow = {"color": INK, "linestyle": "", "fillstyle": "none"}
    marked = points[points["point"].isin(list(MARKERS))].dropna(subset="catch")
    marks = {
        _point_name(result, x.point, x.species): hollow | {"marker": MARKERS[x.point]} for x in marked.itertuples()
    }
    add_legend(figure, marks | {name: {"color": colour_of(result, name)} for name in result.yield_curves["species"]})
    return figure


def point_table(result: ResultData) -> pd.DataFrame:
    table = result.reference_points
    f, size = _f_column(table), "ssb" if table["ssb"].notna().any() else "biomass"
    keys = list(zip(table["point"], table["species"], strict=True))
    intervals = result.tables.get("reference_point_intervals", pd.DataFrame()).itertuples()
    ends = {(x.point, x.species, x.quantity): (x.lower, x.upper) for x in intervals}
    table = table.round(4).assign(point=[_point_name(result, *key) for key in keys])
    for name in table.columns.intersection([f, "catch", size, "value"]):
        cells = zip(keys, result.reference_points[name], strict=True)
        table[name] = [with_interval(value, *ends.get((*key, name), (np.nan, np.nan))) for key, value in cells]
    table["ages"] = [f_ages(result.study, species) if f == "annual_f" else None for _, species in keys]
    headers = {"point": "Point", "species": "Species", f: "F", "ages": "Ages of F", "catch": "Catch (t)"}
    headers |= {size: "SSB (t)" if size == "ssb" else "Biomass (t)", "depletion": "Of unfished"}
    return headed(table, **headers, m2="M2", value="Value")


def dynamic_unfished(result: ResultData) -> Figure:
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
    Panel(
        "reference_points",
        "Advice",
        "Equilibria[[ with predation acting]]. For SPR and MSY the other species' F stays as in the last year, and at "
        "the joint maximum every F moves. Where recruits do not depend on spawners, the greatest yield is at Fmax, "
        "which is no MSY. With draws of the parameters, figures are medians with 95% intervals.",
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
        "(dashed).[[ Prey can be fewer without fishing, because their predators are more.]]",
        holds("dynamic_unfished"),
        dynamic_unfished,
        title="Dynamic unfished biomass",
    ),
]
