"""The shape of the objective: its optima, and its profile along one quantity."""

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, holds, overlaid, signed, styles
from msm_jax.report.figures import ALARM, GREY, INK, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import whole_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.tables import Z95

MOST_OPTIMA_DRAWN = 6
MOST_COMPONENTS_DRAWN = 8


def _several_optima(result: ResultData) -> bool:
    return len(result.tables.get("jitter_optima", ())) > 1


def starts(result: ResultData) -> Figure:
    table, (figure, (plot,)) = result.jitter, grid(1, height=2.0)
    rise, failed = (table["objective"] - table["objective"].min()).round(4), table[~table["converged"]]
    plot.plot(table["start"], rise, "o", color=INK, markersize=4)
    plot.plot(
        failed["start"], [1.0] * len(failed), "x", color=ALARM, transform=plot.get_xaxis_transform(), clip_on=False
    )
    top = max(1.0, 1.15 * rise.fillna(0).max())
    plot.set_ylim(-0.05 * top, top)
    signed(plot, "", "Objective above the best", "Start")
    whole_ticks(plot)
    return figure


def optima_table(result: ResultData) -> pd.DataFrame:
    table = result.tables.get("jitter_optima", pd.DataFrame({"objective": [], "favours": []}))
    table = table.assign(objective=table["objective"].map("{:.3f}".format), favours=table["favours"].replace("", None))
    table["differs"] = table["differs"].replace("", None) if "differs" in table else None
    headers = {"objective": "Objective", "change": "Above the best", "favours": "Fits better", "differs": "Has"}
    return headed(table, optimum="Optimum", starts="Starts", **headers)


def optima(result: ResultData) -> Figure:
    labels = styles(result.jitter_optima["optimum"][:MOST_OPTIMA_DRAWN])
    return overlaid(result, result.jitter_annual, "optimum", labels, "optimum ")


def component_table(result: ResultData) -> pd.DataFrame:
    others = result.jitter_components.query(f"1 < optimum <= {MOST_OPTIMA_DRAWN}")
    wide = others.pivot(index="component", columns="optimum", values="change").round(3)
    return wide.add_prefix("Optimum ").rename_axis("Component").reset_index()


def profile(result: ResultData) -> Figure:
    table, (figure, (whole, parts)) = result.profile, grid(2, height=2.6)
    lines = {name: rows.set_index("value")["change"] for name, rows in table.groupby("component", sort=False)}
    total = lines.pop("total")
    whole.plot(total - total.min(), "o-", color=INK, markersize=3)
    whole.axhline(Z95**2 / 2, color=GREY, linestyle=":")
    by_name = styles(sorted(lines, key=lambda name: lines[name].min() - lines[name].max())[:MOST_COMPONENTS_DRAWN])
    for name, style in by_name.items():
        parts.plot(lines[name] - lines[name].min(), **style)
    unit = result.summary["analyses"]["profile"].get("unit")
    for plot, title in ((whole, "All together"), (parts, "By component")):
        signed(plot, title, "Objective above its least", table["over"].iloc[0] + (f" ({unit})" if unit else ""))
    add_legend(figure, by_name)
    return figure


PANELS = [
    Panel(
        "jitter",
        "Diagnostics",
        "Where the search ended from each scattered start. Start 0 is the first fit, and a cross marks a failure.",
        holds("jitter"),
        starts,
        optima_table,
    ),
    Panel(
        "optima",
        "Diagnostics",
        "The story that each optimum tells. The table gives each component of the objective less its value at the best "
        "optimum: below 0, those data prefer the other one.",
        _several_optima,
        optima,
        component_table,
    ),
    Panel(
        "profile",
        "Diagnostics",
        "The objective with one quantity held and all else refitted. Values under the dotted line form the 95% "
        "interval. Components whose lowest points lie far apart are in conflict.",
        holds("profile"),
        profile,
        lambda result: result.profile_interval.set_axis(
            ["Over", "In the fit", "Best", "Lower 95%", "Upper 95%"], axis=1
        ),
    ),
]
