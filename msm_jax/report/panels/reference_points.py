"""The reference points, and the curves that they lie on."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, holds
from msm_jax.report.figures import GREY, INK, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import colour_of, floats, set_title, short_ticks, tidy
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.named_points import STOCHASTIC, has_curve
from msm_jax.results.text import f_ages, number, quantity_label, species_label, with_interval
from msm_jax.study.limits import stated_limits

MARKERS = {"current": "o", "spr": "s", "msy": "^", "f0.1": "D"}
NAMES = {
    "current": "current F, at rest",
    "joint": "joint maximum",
    "f0.1": "F0.1",
    "fmax": "Fmax",
    "nash": "Nash",
    "stochastic_msy": "stochastic FMSY",
    "msy_lower": "range, lower",
    "msy_upper": "range, upper",
    "p05": "Fp05",
    "p05_rule": "Fp05 with the rule",
}
LIMITS = {
    "blim": "Blim (t)",
    "bpa": "Bpa (t)",
    "btrigger": "Btrigger (t)",
    "fmsy": "FMSY",
    "fpa": "Fpa",
    "flim": "Flim",
}


def _f_column(points: pd.DataFrame) -> str:
    """Results saved by the first release have no annual F."""
    return "annual_f" if "annual_f" in points else "f"


def _point_name(result: ResultData, point: str, species: str) -> str:
    facts = result.summary["analyses"]["reference_points"]
    greatest = "MSY" if has_curve(result, species) else "Fmax"
    return (NAMES | {"spr": f"SPR {facts['spr']:.0%}", "msy": greatest}).get(point, point)


def yield_curves(result: ResultData) -> Figure:
    points, groups = result.reference_points, result.yield_curves.dropna(subset="catch").groupby("fished", sort=False)
    figure, axes = grid(2 * groups.ngroups, 2)
    taken = "landings" if "landings" in points else "catch"
    for catch, stocks, (fished, rows) in zip(axes[::2], axes[1::2], groups, strict=True):
        own, f = rows[rows["species"] == fished], _f_column(points)
        catch.plot(own[f], own[taken], color=colour_of(result, fished))
        for point in points[(points["species"] == fished) & points["point"].isin(list(MARKERS))].itertuples():
            place = getattr(point, f), getattr(point, taken)
            catch.plot(*place, MARKERS[point.point], color=INK, markersize=5, fillstyle="none")
        for species, line in rows.groupby("species", sort=False):
            stocks.plot(line[f"fished_{f}"], line["depletion"], color=colour_of(result, species))
        for plot, label in ((catch, f"{taken.capitalize()} (t)"), (stocks, "Share of unfished")):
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
    # Where recruits do not depend on spawners, the msy row is Fmax already.
    table = result.reference_points
    table = exact = table[(table["point"] != "fmax") | table["species"].map(lambda name: has_curve(result, name))]
    f, size = _f_column(table), "ssb" if table["ssb"].notna().any() else "biomass"
    keys = list(zip(table["point"], table["species"], strict=True))
    intervals = result.tables.get("reference_point_intervals", pd.DataFrame()).itertuples()
    ends = {(x.point, x.species, x.quantity): (x.lower, x.upper) for x in intervals}
    table = table.round(4).assign(point=[_point_name(result, *key) for key in keys])
    for name in table.columns.intersection([f, "catch", "landings", size, "value"]):
        cells = zip(keys, exact[name], strict=True)
        table[name] = [with_interval(value, *ends.get((*key, name), (np.nan, np.nan))) for key, value in cells]
    table["ages"] = [f_ages(result.study, species) if f == "annual_f" else None for _, species in keys]
    headers = {"point": "Point", "species": "Species", f: "F", "ages": "Ages of F", "catch": "Catch (t)"}
    headers |= {
        "landings": "Landings (t)",
        size: "SSB (t)" if size == "ssb" else "Biomass (t)",
        "depletion": "Of unfished",
    }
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


def limit_table(result: ResultData) -> pd.DataFrame:
    limits = {name: stated_limits(result.study.checked, name) for name in result.study.checked.limits}
    rows = [{"species": name} | {key: f"{x:,.12g}" for key, x in own.items()} for name, own in limits.items()]
    return headed(pd.DataFrame(rows), species="Species", **LIMITS)


def segmented_table(result: ResultData) -> pd.DataFrame:
    table = result.segmented_curves.assign(years=lambda x: x["years"].map(number))
    headers = {"plateau": "Plateau (thousands)", "breakpoint": "Breakpoint (t)", "sd": "Log sd", "years": "Years"}
    return headed(table, species="Species", **headers)


def stochastic_yields(result: ResultData) -> Figure:
    points = result.reference_points.set_index(["species", "point"])["annual_f"]
    groups = result.stochastic_yields.dropna(subset="yield").groupby("species", sort=False)
    figure, axes = grid(2 * groups.ngroups, 2)
    for catch, risk, (species, rows) in zip(axes[::2], axes[1::2], groups, strict=True):
        colour, own, steady = colour_of(result, species), points[species], rows[~rows["rule"].astype(bool)]
        catch.fill_between(steady["annual_f"], steady["yield_lower"], steady["yield_upper"], color=colour, alpha=0.2)
        catch.plot(steady["annual_f"], steady["yield"], color=colour)
        for point, dash in (("msy_lower", ":"), ("stochastic_msy", "-"), ("msy_upper", ":")):
            catch.axvline(own[point], color=INK, linestyle=dash, linewidth=0.8)
        for rule, line in rows.groupby("rule"):
            risk.plot(line["annual_f"], 100 * line["risk"], "--" if rule else "-", color=colour)
        risk.axhline(5, color=GREY, linestyle=":")
        reach = np.fmin(2 * own.reindex(STOCHASTIC).max(), rows["annual_f"].max())
        for plot, label in ((catch, "Yield (t)"), (risk, "Years under the limit (%)")):
            set_title(plot, f"Fishing {species}")
            plot.set(xlabel=species_label("f", result.study, species), xlim=(0, reach), ylim=(0, None))
            short_ticks(plot, label)
    return figure


PANELS = [
    Panel(
        "reference_points",
        "Advice",
        "Each row is where the stocks would come to rest at that F[[, with predation acting]], with 95% intervals; "
        "none is the stock of today. [[For a point of one species, the others' F stays as in the last year. ]]At the "
        "joint maximum and the Nash equilibrium every F moves. Where recruits do not depend on spawners, the greatest "
        "yield is at Fmax, which is no MSY. A stochastic point's F has its Monte Carlo error, and its catch and stock "
        "the range of 95% of years.",
        holds("reference_points"),
        table=point_table,
    ),
    Panel(
        "yield_curves",
        "Advice",
        "Long-term yield and stock size as one species' F changes and the others' stay as in the last year.",
        lambda result: has(result, "yield_curves", "catch"),
        yield_curves,
        parts=in_parts("fished", lambda result: result.yield_curves.dropna(subset="catch")["fished"].unique(), 4),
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
    Panel(
        "stochastic_yields",
        "Advice",
        "Left: the median long-term yield under random recruits, with the band that holds 95% of years, and lines at "
        "FMSY and the ends of its range. Right: how often the stock is under its limit; dashed, if F is cut "
        "below Btrigger.",
        lambda result: has(result, "stochastic_yields", "yield"),
        stochastic_yields,
        title="Long-term yield and risk",
        parts=in_parts(
            "species", lambda result: result.stochastic_yields.dropna(subset="yield")["species"].unique(), 4
        ),
    ),
    Panel(
        "segmented_curves",
        "Advice",
        "The stock-recruit curves of the reference points, fitted to the estimates of spawners and recruits.",
        holds("segmented_curves"),
        table=segmented_table,
    ),
    Panel(
        "stated_limits",
        "Advice",
        "Reference points that the study states. They were given, and not estimated here.",
        lambda result: any(stated_limits(result.study.checked, name) for name in result.study.checked.limits),
        table=limit_table,
    ),
]
