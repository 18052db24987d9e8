"""Tests of the residuals, which every report has."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from msm_jax.report.analyses import headed, signed
from msm_jax.report.figures import GREY, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import MOST_VECTOR_MARKS, colour_of, floats, residual_bubbles, set_title, whole_ticks
from msm_jax.report.views import by_sex
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import BIN_LABELS
from msm_jax.results.residuals import (
    FEW_RUNS,
    compositions,
    index_residuals,
    one_step_ahead,
    one_step_ahead_summary,
    runs_tests,
)


def _readable(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.round(2).assign(p_value=["<0.001" if p < 0.001 else f"{p:.3f}" for p in tests["p_value"]])


def one_step(result: ResultData) -> Figure:
    groups = by_sex(one_step_ahead(result.fits), "source").groupby(["stock", "species", "kind"], sort=False)
    figure, axes = grid(2 * max(groups.ngroups, 1), 2, height=2.0)
    for lattice, quantiles, ((source, species, kind), rows) in zip(axes[::2], axes[1::2], groups, strict=False):
        colour, values = colour_of(result, species), rows["residual"].to_numpy()
        residual_bubbles(lattice, rows["year"].fillna(0), pd.to_numeric(rows["bin"], errors="coerce"), values, colour)
        set_title(lattice, source)
        lattice.set_ylabel(BIN_LABELS[kind])
        expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
        quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        quantiles.plot(
            expected, np.sort(values), ".", color=colour, markersize=3, rasterized=len(values) > MOST_VECTOR_MARKS
        )
        quantiles.set(xlabel="Standard normal quantile", ylabel="Residual")
    return figure


def one_step_table(result: ResultData) -> pd.DataFrame:
    table = _readable(one_step_ahead_summary(one_step_ahead(result.fits)))
    return headed(table, source="Data", residuals="Residuals", mean="Mean", sd="SD", p_value="p, that SD is 1")


def runs(result: ResultData) -> Figure:
    residuals, tests = index_residuals(result.fits), runs_tests(result.fits)
    figure, axes = grid(len(tests), height=1.3)
    for plot, test in zip(axes, tests.itertuples(), strict=True):
        rows, colour = residuals[residuals["source"] == test.source], colour_of(result, test.species)
        plot.vlines(floats(rows["year"]), 0, rows["residual"], color=colour, linewidth=1)
        plot.plot(floats(rows["year"]), rows["residual"], "o", color=colour, markersize=3)
        verdict = "too few runs" if test.p_value < FEW_RUNS else "no pattern found"
        signed(plot, f"{test.source}: {verdict}", "Residual", "Year")
        whole_ticks(plot)
    return figure


def runs_table(result: ResultData) -> pd.DataFrame:
    table = _readable(runs_tests(result.fits))
    return headed(table, source="Index", years="Years", runs="Runs", expected_runs="Expected", p_value="p")


PANELS = [
    Panel(
        "one_step_ahead",
        "Fits",
        "Each bin's residual given the bins before it, filled where more fish were seen than expected. If the model "
        "and the sample sizes are right, these show no pattern and follow the line. An SD under 1 suggests a sample "
        "size that is too small, and above 1 a misfit or one that is too large.",
        lambda result: "fits" in result.tables and len(compositions(result.fits)) > 0,
        one_step,
        one_step_table,
        title="One-step-ahead residuals",
    ),
    Panel(
        "runs_tests",
        "Fits",
        "A run is a stretch of residuals of one sign. With p under 0.05 there are too few for chance, and the model "
        "misses a trend in that index. Under about ten years, the test can detect little.",
        lambda result: "fits" in result.tables and len(index_residuals(result.fits)) > 0,
        runs,
        runs_table,
    ),
]
