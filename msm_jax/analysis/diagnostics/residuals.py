"""The report's tests of residuals, as tables."""

from msm_jax.analysis.base_fit import Source, fitted
from msm_jax.analysis.findings import extended, require
from msm_jax.result import Result, opened
from msm_jax.results.residuals import one_step_ahead, one_step_ahead_summary, runs_tests


def residuals(source: Source, *, device: str = "auto", progress: bool = True) -> Result:
    """One-step-ahead residuals for compositions, and runs tests for indices. Every report shows these already.

    Returns the result with the tables `osa_residuals`, `osa_summary` and `runs_tests`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        device, progress: as for `fit`.
    """
    result = fitted(opened(source), device, progress)
    require((len(result.fits), "This study fits no observations, so it has no residuals."))
    steps = one_step_ahead(result.fits)
    tables = {
        "osa_residuals": steps,
        "osa_summary": one_step_ahead_summary(steps),
        "runs_tests": runs_tests(result.fits),
    }
    return extended(result, "residuals", tables)
