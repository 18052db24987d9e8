"""Management procedures, as they did in the closed loop."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, holds, signed, styles
from msm_jax.report.figures import GREY, INK, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import band, set_title, short_ticks, tidy, whole_ticks
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.tables import Z95
from msm_jax.results.text import number, species_label

IN_FOURS = in_parts("species", lambda result: result.study.species, 4)
MARKERS = "os^Dv<>PX*"
AGAINST_YIELD = {"highest_risk": "Risk (%)", "depletion": "Of unfished (%)", "catch_change": "Change in catch (%)"}
HEADERS = {"yield": "Yield (t)", "catch_change": "Change in catch (%)", "highest_risk": "Risk (%)"}
HEADERS |= {"depletion": "Of unfished (%)", "bias": "Bias (%)", "failed": "Failed (%)"}


def _marks(result: ResultData) -> dict[str, dict[str, Any]]:
    lines = styles(result.mse_procedures["procedure"]).items()
    return {
        name: {"color": line["color"], "marker": MARKERS[i % len(MARKERS)], "linestyle": "", "fillstyle": "none"}
        for i, (name, line) in enumerate(lines)
    }


def trade_offs(result: ResultData) -> Figure:
    groups, marks = result.mse_summary.groupby("species", sort=False), _marks(result)
    figure, axes = grid(len(AGAINST_YIELD) * groups.ngroups, len(AGAINST_YIELD), height=1.9)
    plots = iter(axes)
    for species, rows in groups:
        for quantity, label in AGAINST_YIELD.items():
            plot = next(plots)
            for name, own in rows.groupby("procedure", sort=False):
                figures = own.set_index("quantity")[["estimate", "mc_error"]].reindex([quantity, "yield"])
                (x, y), (across, up) = figures.to_numpy(float).T * [100, 1]
                reach = {"xerr": np.nan_to_num(Z95 * across), "yerr": np.nan_to_num(Z95 * up)}
                plot.errorbar(x, y, **reach, elinewidth=0.8, markersize=7, **marks[str(name)])
            set_title(plot, str(species))
            plot.margins(0.12)
            left, right = plot.get_xlim()
            plot.set_xlim(max(left, -0.04 * max(right, 5)), max(right, 5))
            short_ticks(plot, "Mean yield (t)")
            short_ticks(plot, label, "x")
    add_legend(figure, marks)
    return figure


def trade_off_table(result: ResultData) -> pd.DataFrame:
    def cell(row: Any) -> str:
        if row.quantity == "yield":
            return number(row.estimate) + f" ± {number(float(f'{row.mc_error:.2g}'))}" * bool(row.mc_error > 0)
        error = f" ± {100 * row.mc_error:.1f}" * bool(row.mc_error >= 0.0005)
        return f"{round(100 * row.estimate, 1) + 0.0:.1f}{error}"

    rows = result.mse_summary[result.mse_summary["quantity"].isin(list(HEADERS))]
    rows = rows[(rows["quantity"] != "failed") | rows.loc[rows["quantity"] == "failed", "estimate"].any()]
    cells = rows.assign(cell=[cell(row) for row in rows.itertuples()])
    table = cells.pivot_table("cell", ["species", "procedure"], "quantity", "first", sort=False).reset_index()
    order = table["species"].map({name: at for at, name in enumerate(result.study.species)})
    table = table.iloc[np.argsort(order.to_numpy(), kind="stable")]
    return headed(table, species="Species", procedure="Procedure", **HEADERS).fillna("")


def paths(result: ResultData) -> Figure:
    years, lines = result.mse_years, styles(result.mse_procedures["procedure"])
    size = "ssb" if (years["quantity"] == "ssb").any() else "biomass"
    shown = [size, "catch", *["stock_error"] * bool(years.loc[years["quantity"] == "stock_error", "estimate"].any())]
    figure, axes = grid(len(shown) * years["species"].nunique(), len(shown))
    plots, annual = iter(axes), result.annual
    for species, rows in years.groupby("species", sort=False):
        for quantity in shown:
            plot, own = next(plots), rows[rows["quantity"] == quantity]
            past = annual[(annual["species"] == species) & (annual["quantity"] == quantity)].tail(15)
            plot.plot(past["year"].to_numpy(float), past["estimate"], color=INK)
            if quantity == "stock_error":
                own = own.assign(**{x: 100 * own[x] for x in ("estimate", "lower", "upper")})
            for name, line in own.groupby("procedure", sort=False):
                band(plot, line["year"], line, "estimate", lines[name]["color"], **lines[name])
            if quantity == size and (limit := result.summary["analyses"]["mse"]["blim"].get(species)):
                plot.axhline(limit, color=GREY, linestyle=":")
            if quantity == "stock_error":
                signed(plot, str(species), "Assessment's error (%)", "Year")
                whole_ticks(plot)
            else:
                tidy(plot, str(species), species_label(quantity, result.study, str(species)))
    add_legend(figure, lines)
    return figure


def procedure_table(result: ResultData) -> pd.DataFrame:
    names = {"procedure": "Procedure", "assessment": "Assessment", "species": "Species", "fleet": "Fishery"}
    rule = {"index": "Index", "f": "F", "trigger": "Trigger (t)", "limit": "Limit (t)", "max_change": "Most change"}
    table = headed(result.mse_procedures, **names, **rule, cv="CV", autocorrelation="Autocorrelation", bias="Bias")
    return table.fillna({header: "" for header in ("Fishery", "Index") if header in table})


def data_table(result: ResultData) -> pd.DataFrame:
    rows = result.mse_data.rename(columns={"table": "name"})
    when = {"first_year": "From", "years": "Years", "with_error": "With error"}
    return headed(rows, procedure="Procedure", name="Table", of="Of", **when)


PANELS = [
    Panel(
        "mse_procedures",
        "Advice",
        "The procedures that were tried in the closed loop. F is that of the annual table, or with a fishery's name "
        "its F on fully selected fish. A fishery without a rule keeps its F of the last year.",
        holds("mse_procedures"),
        table=procedure_table,
        title="Management procedures",
    ),
    Panel(
        "mse_trade_offs",
        "Advice",
        "What each procedure gives in simulated futures, with this fit as the truth. Risk is the chance of a stock "
        "under its limit in the worst year. The final stock is a share of what it would be had all fishing stopped, "
        "and bias is the assessment's mean error in the stock. The table has one Monte Carlo standard error, and the "
        "bars reach two.",
        holds("mse_summary"),
        trade_offs,
        trade_off_table,
        title="Trade-offs between procedures",
        parts=IN_FOURS,
    ),
    Panel(
        "mse_paths",
        "Advice",
        "The estimated past in black, and the simulated truth under each procedure: the median, and the range of 95% "
        "of the replicates. A dotted grey line is the limit that was given.",
        holds("mse_years"),
        paths,
        title="The closed loop by year",
        parts=IN_FOURS,
    ),
    Panel(
        "mse_data",
        "Advice",
        "The data that were simulated for each procedure. Each series keeps its recent rhythm and its last precision. "
        "Every other input stays as in the last year.[[ No new stomachs are sampled.]]",
        holds("mse_data"),
        table=data_table,
        title="Simulated data of the closed loop",
    ),
]
