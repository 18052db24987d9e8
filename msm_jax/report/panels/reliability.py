"""How far the estimates can be trusted: peels, forecasts of the indices, the self-test, and other models."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from msm_jax.report.analyses import headed, headline_series, holds, overlaid, signed, styles
from msm_jax.report.figures import INK, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import colour_of, floats, tidy, whole_ticks
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.text import quantity_label

LABELS = {"species": "Species", "quantity": "Quantity"}
# Peels differ in their last years, which a long series would squeeze into a corner.
PEEL_CONTEXT = 15


def peels(result: ResultData) -> Figure:
    numbers = sorted(set(result.retro["peel"]) - {0})
    colours = colormaps["viridis"](np.linspace(0.15, 0.85, len(numbers)))
    by_peel = {0: {"color": INK}} | {peel: {"color": colour} for peel, colour in zip(numbers, colours, strict=True)}
    recent = result.retro[result.retro["year"] > result.retro["year"].max() - max(numbers, default=0) - PEEL_CONTEXT]
    return overlaid(result, recent, "peel", by_peel, "peel ", ends=True)


def rho_table(result: ResultData) -> pd.DataFrame:
    table = result.retro_rho.dropna(subset="rho").round(4)
    return headed(table, **LABELS, rho="Mohn's rho", forecast_rho="A year ahead", peels="Peels")


def hindcasts(result: ResultData) -> Figure:
    groups = result.retro_hindcasts.groupby(["source", "species"], sort=False)
    figure, axes = grid(groups.ngroups)
    for plot, ((source, species), rows) in zip(axes, groups, strict=True):
        seen = result.fits[result.fits["source"] == source].dropna(subset="observed")
        plot.plot(floats(seen["year"]), seen["observed"], "o", color=INK, markersize=3)
        plot.vlines(rows["year"], rows["observed"], rows["predicted"], color=colour_of(result, species), linewidth=0.8)
        plot.plot(rows["year"], rows["predicted"], "D", color=colour_of(result, species), markersize=4)
        tidy(plot, source, f"Index ({seen['unit'].iloc[0]})")
    return figure


def selftest(result: ResultData) -> Figure:
    series = headline_series(result.selftest, "truth", "m2")
    figure, axes = grid(2 * len(series), 2 if len(series) <= 2 else 4)
    for errors, covered, (species, quantity, rows) in zip(axes[::2], axes[1::2], series, strict=True):
        years, colour, title = (
            floats(rows["year"]),
            colour_of(result, species),
            f"{species}: {quantity_label(quantity)}",
        )
        errors.fill_between(years, rows["error_lower"], rows["error_upper"], color=colour, alpha=0.2, linewidth=0)
        errors.plot(years, rows["bias"], color=colour)
        signed(errors, title.split(" (")[0], "Error (%)", "Year")
        whole_ticks(errors)
        covered.axhline(95, color=INK, linestyle=":", linewidth=0.8)
        covered.plot(years, rows["coverage"], "o", color=colour, markersize=3)
        tidy(covered, "", "Coverage (%)")
        covered.set_ylim(min(70, np.nanmin(floats(rows["coverage"]), initial=100) - 5), 102)
    return figure


def selftest_table(result: ResultData) -> pd.DataFrame:
    errors = {"bias": "Bias (%)", "rmse": "RMSE (%)", "coverage": "Coverage (%)", "least_coverage": "At worst (%)"}
    return headed(result.selftest_summary.round(2), **LABELS, **errors, replicates="Runs")


def comparison_table(result: ResultData) -> pd.DataFrame:
    figures = {"objective": "Objective", "delta_aic": "AIC above best", "elpd_loo": "LOO (elpd)"}
    figures |= {"delta_elpd": "Less the best", "delta_elpd_se": "SE of that"}
    table = result.comparison
    table = table.assign(**{name: table[name].map("{:.2f}".format, na_action="ignore") for name in figures})
    return headed(table, result="Result", converged="Converged", parameters="Parameters", **figures)


def difference_table(result: ResultData) -> pd.DataFrame:
    table = result.comparison_differences.dropna(subset="mre").round(2)
    return headed(table, result="Result", **LABELS, mre="MRE (%)", mdare="MDARE (%)")


PANELS = [
    Panel(
        "retro",
        "Diagnostics",
        f"The assessment without its last 1, 2, ... years of data, shown from {PEEL_CONTEXT} years before the shortest "
        "ends. Mohn's rho is the mean relative gap between each "
        "peel's last year and the full run (peel 0). Above 0, estimates have been revised down.",
        holds("retro"),
        peels,
        rho_table,
        title="Retrospective analysis",
        parts=in_parts("species", lambda result: result.retro["species"].unique(), 4),
    ),
    Panel(
        "forecast_skill",
        "Diagnostics",
        "Each index (points), and what the peel that ended a year earlier foresaw (diamonds). With a MASE under 1, the "
        "model does better than repeating the last value.",
        holds("retro_hindcasts"),
        hindcasts,
        lambda result: headed(result.retro_skill, source="Index", forecasts="Forecasts", mase="MASE"),
    ),
    Panel(
        "selftest",
        "Diagnostics",
        "Fits to data simulated from this model: the median error with the central 95% of errors, and how often the "
        "95% interval held the truth. This tests the estimation, and not whether the model is right.",
        holds("selftest"),
        selftest,
        selftest_table,
        title="Self-test",
        parts=in_parts("species", lambda result: result.selftest["species"].unique(), 4),
    ),
    Panel(
        "comparison",
        "Diagnostics",
        "Each result with its 95% intervals. A lower AIC is better, and so is a higher LOO. They are given only where "
        "the results can be compared.",
        holds("comparison"),
        lambda result: overlaid(result, result.comparison_annual, "result", styles(result.comparison["result"])),
        comparison_table,
        parts=in_parts("species", lambda result: result.comparison_annual["species"].unique(), 4),
    ),
    Panel(
        "differences",
        "Diagnostics",
        "Each result against the first, year by year: the mean relative difference (MRE) and its median size (MDARE).",
        holds("comparison_differences"),
        table=difference_table,
    ),
]
