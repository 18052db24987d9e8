"""Whether the model recovers itself: data simulated from the fit, fitted again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import (
    BaseFit,
    Source,
    annual_outputs_of,
    fitted,
    has_solution,
    long_table,
    require_parameters,
    study_of,
)
from msm_jax.analysis.batches.job import Job
from msm_jax.analysis.batches.runner import Runner, failures, tally
from msm_jax.analysis.findings import extended, percent_change, require
from msm_jax.analysis.refit import Refit, Solution
from msm_jax.errors import listed
from msm_jax.inference.laplace.derivatives import Derivatives
from msm_jax.inference.objective import Estimation, Evaluation
from msm_jax.inference.optimising.fit import derived_estimates
from msm_jax.models.base import HostArrays
from msm_jax.result import Result, opened
from msm_jax.results.labels import Output
from msm_jax.results.tables import Z95

LOW_COVERAGE = 90.0
ENOUGH_REPLICATES = 50


def _tested(estimation: Estimation) -> list[Output]:
    return annual_outputs_of(estimation) + [x for x in estimation.setup.outputs if x.name == "m2_at_age"]


@dataclass(frozen=True, eq=False)
class Replicates(Job):
    """Each run fits data simulated from the fit.

    Random effects at their mode vary less than their sd says. So each replicate takes as its truth one draw of them,
    given the real data.
    """

    seed: int

    def options(self) -> list[Any]:
        return [self.seed]

    def truth(self, number: int) -> tuple[np.ndarray, Evaluation]:
        optimum = self.base_fit.solution.optimum
        if not optimum.effects:
            return optimum.theta, optimum.curvature.evaluation
        theta = (
            optimum.theta + optimum.effects.mode.curvature.draws(1, np.random.default_rng([self.seed, number, 1]))[0]
        )
        evaluation = Derivatives(self.base_fit.estimation.objective, len(theta)).report(theta, theta[None][:0])[0]
        require((np.isfinite(evaluation.value), "The model has no solution for this draw of the random effects."))
        return theta, evaluation

    def refit(self, number: int) -> Refit:
        estimation, rng = self.base_fit.estimation, np.random.default_rng([self.seed, number])
        theta, truth = self.truth(number)
        model, values = estimation.setup.model, estimation.layout.values(theta)
        simulated = {
            name: data.with_observed(data.draw(truth.predicted[name], values, rng))
            for name, data in sorted(jax.device_get(dict(model.observations)).items())
        }
        refitted = estimation.with_model(replace(model, observations=simulated))  # type: ignore[type-var]
        return Refit(refitted, self.base_fit.theta, estimation.layout.free, self.base_fit.hessian)

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        """Each estimate stacked on the ends of its interval."""
        setup = replace(solution.estimation.setup, outputs=tuple(_tested(solution.estimation)))
        estimates = derived_estimates(replace(solution.estimation, setup=setup), solution.optimum, solution.uncertainty)
        kept = {name: np.delete(estimate, 1, axis=0) for name, estimate in estimates.items()}
        theta, reach = solution.optimum.theta, Z95 * solution.uncertainty.parameter_errors
        if solution.optimum.effects:
            # Errors from this replicate's own truth are carried over to the fit, so that all replicates share one.
            (true_theta, truth), base = self.truth(number), self.base_fit.solution
            with np.errstate(divide="ignore", invalid="ignore"):
                kept = {name: x * np.nan_to_num(base.report[name] / truth.report[name]) for name, x in kept.items()}
            theta = theta + base.optimum.theta - true_theta
        return kept | {"theta": solution.estimation.layout.to_natural(np.stack([theta, theta - reach, theta + reach]))}


def recovery(truth: np.ndarray, runs: np.ndarray) -> dict[str, np.ndarray]:
    """Statistics in %, from [replicate, estimate or lower or upper, ...]. A blank interval covers nothing."""
    estimates, lower, upper = np.moveaxis(runs, 1, 0)
    errors = percent_change(estimates, truth[None]) * np.sign(truth)
    low, bias, high = np.quantile(errors, [0.025, 0.5, 0.975], axis=0)
    covered = 100 * np.mean((lower <= truth) & (truth <= upper), axis=0)
    return {
        "truth": truth,
        "bias": bias,
        "error_lower": low,
        "error_upper": high,
        "rmse": np.sqrt(np.mean(errors**2, axis=0)),
        "coverage": np.where((upper > lower).any(axis=0), covered, np.nan),
    }


def _tables(base_fit: BaseFit, truth: HostArrays, runs: Sequence[dict[str, np.ndarray]]) -> dict[str, pd.DataFrame]:
    layout, outputs = base_fit.estimation.layout, _tested(base_fit.estimation)
    found = {x.name: recovery(truth[x.name], np.stack([run[x.name] for run in runs])) for x in outputs}
    parameters = recovery(layout.to_natural(base_fit.theta), np.stack([run["theta"] for run in runs]))
    cells = long_table(outputs, **{column: {name: found[name][column] for name in found} for column in parameters})
    cells = cells[cells["truth"].fillna(0) != 0]
    cells = cells[[*(x for x in ("species", "year", "sex", "age") if x in cells), "quantity", *parameters]]
    summary = cells.groupby(["species", "quantity"], sort=False).agg(
        bias=("bias", "mean"), rmse=("rmse", "mean"), coverage=("coverage", "mean"), least_coverage=("coverage", "min")
    )
    return {
        "selftest": cells,
        "selftest_summary": summary.reset_index().assign(replicates=len(runs)),
        "selftest_parameters": pd.DataFrame({"name": layout.names, **parameters})[layout.free],
    }


def selftest(
    source: Source,
    *,
    replicates: int = 100,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Take the fit as the truth, simulate its data many times and refit, for bias and the coverage of 95% intervals.

    Returns the fit with the tables `selftest`, `selftest_summary` and `selftest_parameters`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        replicates: how many sets of data to simulate.
        seed: the same seed gives the same data.
        checkpoint, scheduler, device, progress: as for `sensitivity`.
    """
    source = opened(source)
    require(
        (replicates >= 1, f"replicates must be at least 1, not {replicates}."), (seed >= 0, "seed cannot be negative.")
    )
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study_of(source), replicates) as choice:
        estimation = Estimation.of(study_of(source))
        require_parameters(estimation, "recover from simulated data")
        require((estimation.setup.model.observations, "This study has no data with errors to simulate."))
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        base_fit = BaseFit.of(result)
        job, truth = Replicates(base_fit, seed), base_fit.solution.report
        outcomes = runner.run(job, replicates, "Fitting simulated data")
        runs = [outcome.arrays for outcome in outcomes if not outcome.failure]
        tables = _tables(base_fit, truth, runs) if runs else {}
    warnings = failures("Replicate", range(1, replicates + 1), outcomes)
    if len(runs) >= ENOUGH_REPLICATES and len(low := tables["selftest_summary"].query(f"coverage < {LOW_COVERAGE}")):
        which = listed(f"{row.species} {row.quantity} ({row.coverage:.0f}%)" for row in low.itertuples())
        warnings.append(f"In the self-test, 95% intervals held the truth too seldom for {which}.")
    return extended(result, "selftest", tables, warnings, seed=seed, **tally(outcomes), **choice.facts)
