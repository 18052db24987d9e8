"""The report's tests of residuals, as tables."""

import pandas as pd

from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import listed
from msm_jax.inference.laplace.one_step import one_step_residuals
from msm_jax.inference.workload import device_for
from msm_jax.progress import progress_bar
from msm_jax.result import Result, opened
from msm_jax.results.residuals import one_step_ahead, one_step_ahead_summary, runs_tests

LABELS = ["source", "kind", "species", "year", "bin"]


def _of_states(result: Result, progress: bool) -> pd.DataFrame:
    """Those of a state-space model's catches and surveys, in the order of year, fleet and age."""
    fits, base_fit = result.fits, BaseFit.of(result)
    if not has_solution(result) or "log_sd" not in fits:
        return pd.DataFrame(columns=[*LABELS, "residual"])
    if (model := base_fit.estimation.setup.model.with_proper_start()) is None:
        return pd.DataFrame(columns=[*LABELS, "residual"])
    rows = fits.assign(row=fits.groupby("source").cumcount()).dropna(subset=["observed", "log_sd"])
    rows = rows.sort_values("year", kind="stable")
    order, sds = list(zip(rows["source"], rows["row"], strict=True)), rows["log_sd"].to_numpy(float)
    with progress_bar("Predicting each observation from those before it", len(order), show=progress) as show:
        estimation = base_fit.estimation.with_model(model)
        found = one_step_residuals(estimation, base_fit.theta, order, sds, lambda done: show(completed=done))
    return rows[LABELS].assign(residual=found)


def residuals(source: Source, *, device: str = "auto", progress: bool = True) -> Result:
    """One-step-ahead residuals for compositions, and runs tests for indices. Every report shows these already.

    In a state-space model it adds those of every catch and survey, each given all the data before it.

    Returns the result with the tables `osa_residuals`, `osa_summary` and `runs_tests`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        device, progress: as for `fit`.
    """
    result = fitted(opened(source), device, progress)
    require((len(result.fits), "This study fits no observations, so it has no residuals."))
    with device_for(result.study, device, progress) as choice:
        of_states = _of_states(result, progress)
    steps = of_states.dropna(subset="residual") if len(of_states) else one_step_ahead(result.fits)
    warnings = []
    if len(years := of_states.loc[of_states["residual"].isna(), "year"]):
        warnings.append(
            f"{len(years)} observations in {listed(years.unique())} have no one-step-ahead residual, because the data "
            "before them do not determine the stock."
        )
    tables = {
        "osa_residuals": steps,
        "osa_summary": one_step_ahead_summary(steps),
        "runs_tests": runs_tests(result.fits),
    }
    return extended(result, "residuals", tables, warnings, **choice.facts)
