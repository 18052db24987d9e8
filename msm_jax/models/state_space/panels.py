"""What only a state-space model has: its variances, its process errors, and residuals of its predictions."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from msm_jax.report.analyses import headed, holds, signed
from msm_jax.report.figures import GREY, grid
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import MOST_VECTOR_MARKS, colour_of, floats, residual_bubbles, set_title, whole_ticks
from msm_jax.report.views import in_parts, known
from msm_jax.results.data import ResultData

MEANINGS = {
    "process_sd": "Process error in log numbers",
    "f_sd": "Yearly step in log F",
    "f_correlation": "Correlation of the steps in F",
    "sd": "Observation error",
    "correlation": "Correlation of errors with the next age's",
}


def variances(result: ResultData) -> pd.DataFrame:
    parts = result.parameters["name"].str.extract(r"^(?P<owner>[^.]+)\.(?P<role>\w+)(?:\[(?P<ages>.*)\])?$")
    table = result.parameters.assign(owner=parts["owner"], what=parts["role"].map(MEANINGS), ages=parts["ages"])
    table = table.dropna(subset="what").fillna({"ages": "all"})
    ends = {"estimate": "Estimate", "lower": "Lower 95%", "upper": "Upper 95%", "status": "Status"}
    return headed(table, owner="Of", what="What", ages="Ages", **ends)


def process_errors(result: ResultData) -> Figure:
    species = known(result, "at_age", "process_error").groupby("species", sort=False)
    figure, axes = grid(2 * species.ngroups, 2, height=1.8)
    for recruits, older, (name, rows) in zip(axes[::2], axes[1::2], species, strict=True):
        colour, youngest = colour_of(result, str(name)), rows["age"] == rows["age"].min()
        recruits.bar(floats(rows["year"][youngest]), rows["process_error"][youngest], color=colour)
        signed(recruits, f"{name}: recruits", "Log of actual over median", "Year")
        whole_ticks(recruits)
        errors = rows["process_error"][~youngest]
        usual = max(np.sqrt(np.mean(errors**2)), 1e-12)
        residual_bubbles(older, rows["year"][~youngest], rows["age"][~youngest], errors / usual, colour)
        older.set_ylabel("Age (years)")
        set_title(older, f"{name}: survivors, in units of {usual:.2g}")
    return figure


def one_step(result: ResultData) -> Figure:
    sources = result.osa_residuals.groupby(["source", "species"], sort=False)
    figure, axes = grid(2 * sources.ngroups, 2, height=1.8)
    for by_year, quantiles, ((source, species), rows) in zip(axes[::2], axes[1::2], sources, strict=True):
        colour, values = colour_of(result, species), floats(rows["residual"])
        if rows["bin"].isna().all():
            by_year.bar(floats(rows["year"]), values, color=colour)
            signed(by_year, source, "Residual", "Year")
            whole_ticks(by_year)
        else:
            residual_bubbles(by_year, rows["year"], pd.to_numeric(rows["bin"]), rows["residual"], colour)
            by_year.set_ylabel("Age (years)")
            set_title(by_year, source)
        expected, many = ndtri((np.arange(len(values)) + 0.5) / len(values)), len(values) > MOST_VECTOR_MARKS
        quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        quantiles.plot(expected, np.sort(values), ".", color=colour, markersize=3, rasterized=many)
        quantiles.set(xlabel="Standard normal quantile", ylabel="Residual")
    return figure


def one_step_table(result: ResultData) -> pd.DataFrame:
    table = result.osa_summary.round({"mean": 2, "sd": 2, "p_value": 3})
    return headed(table, source="Data", residuals="Residuals", mean="Mean", sd="SD", p_value="p, that SD is 1")


PANELS = [
    Panel(
        "process_errors",
        "Stock",
        "How far each year's numbers lie from what the years before imply, on the log scale. Circles are filled where "
        "more fish were there than expected. Long runs of one sign among the survivors suggest that natural mortality "
        "or the reporting of catches has changed.",
        lambda result: has(result, "at_age", "process_error"),
        process_errors,
        parts=in_parts("species", lambda result: result.at_age["species"].unique(), 3),
    ),
    Panel(
        "variances",
        "Fits",
        "Standard deviations are on the log scale, so 0.2 is an error of about 20%. The states follow the data, and so "
        "the residuals of the fit are smaller than these errors. Judge the model by its one-step-ahead residuals, "
        "which msm-jax residuals adds to this report.",
        holds("parameters"),
        table=variances,
        title="Variances and correlations",
    ),
    Panel(
        "one_step_at_age",
        "Fits",
        "Each observation against its prediction from all the data before it, filled where more fish were seen than "
        "expected. If the model is right, these show no pattern by year, age or cohort, and follow the line. Those of "
        "the first two years say little, since almost nothing was known then.",
        holds("osa_residuals"),
        one_step,
        one_step_table,
        title="One-step-ahead residuals",
        parts=in_parts("source", lambda result: result.osa_residuals["source"].unique(), 3),
    ),
]
