"""Maximum likelihood, from a study to a Result."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msm_jax.errors import InputError
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.francis import fleets_to_reweight, reweight
from msm_jax.inference.optimising.marginal_search import MarginalSearch, search_for
from msm_jax.inference.optimising.optax_descent import PATIENCE, OptaxDescent
from msm_jax.inference.optimising.search import MOST_STEPS, Optimum, Search
from msm_jax.inference.optimising.uncertainty import Uncertainty
from msm_jax.inference.optimising.verdict import judge, misfits, model_findings
from msm_jax.inference.summaries import common_summary, fit_table, parameter_table
from msm_jax.inference.workload import device_for
from msm_jax.progress import progress_bar
from msm_jax.result import Result
from msm_jax.results.storage import as_json
from msm_jax.results.tables import Z95, Estimate, build_tables, from_standard_error, labelled_estimates, standard_order
from msm_jax.study.load import as_study
from msm_jax.study.study import Study


def fit(
    study: Study | str | Path,
    *,
    start: Result | None = None,
    max_steps: int = MOST_STEPS,
    optimizer: Any = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Fit a study by maximum likelihood, with standard errors for parameters and derived quantities.

    A fit that does not converge still returns: see `Result.converged` and `Result.warnings`.

    Args:
        study: a Study, or whatever `load` takes.
        start: an earlier result whose estimates start the search, wherever the names match.
        max_steps: the most steps that the optimiser may take.
        optimizer: any optax optimiser, which then makes the search's descents in place of L-BFGS. It sees parameters
            scaled to steps of about 1, and starts afresh in each phase. Newton steps still finish the search.
        device: "cpu", "gpu", or "auto", which takes a GPU only if there is one and the work is large.
        progress: whether to show progress on a terminal.
    """
    began, study = time.perf_counter(), as_study(study)
    if max_steps < 0:
        raise InputError(f"max_steps cannot be negative, and is {max_steps}.")
    with device_for(study, device, progress), progress_bar("Compiling the model", show=progress) as show:
        searcher = partial(search_for, most_steps=max_steps, announce=lambda stage: show(description=stage))
        if optimizer is not None:
            searcher = partial(searcher, minimise=OptaxDescent.of(optimizer), patience=PATIENCE)
        once = partial(_fit_once, searcher=searcher)
        result = reweight(study, once, start) if fleets_to_reweight(study) else once(study, start)
    result.summary["seconds"] = time.perf_counter() - began
    return result


def _fit_once(
    study: Study, start: Result | None, *, searcher: Callable[[Estimation], Search | MarginalSearch]
) -> Result:
    estimation = Estimation.of(study)
    layout, search = estimation.layout, searcher(estimation)
    if start is not None:
        earlier = dict(zip(start.parameters["name"], start.parameters["estimate"], strict=True))
        theta = layout.start_from(earlier)
        if np.isfinite((optimum := search.finish(theta)).value):
            return result_of(estimation, optimum)
    return result_of(estimation, search.from_cold(layout.start))


def _parameters(layout: Layout, optimum: Optimum, uncertainty: Uncertainty) -> tuple[Estimate, np.ndarray]:
    se, natural = uncertainty.parameter_errors, layout.to_natural(optimum.theta)
    ends = [layout.to_natural(np.clip(optimum.theta + sign * Z95 * se, layout.lower, layout.upper)) for sign in (-1, 1)]
    cases = [~layout.free, optimum.on_bound, uncertainty.unidentified, layout.random]
    status = np.select(cases, ["fixed", "on bound", "not identified", "random effect"], "estimated")
    return Estimate(natural, se * np.where(layout.log, natural, 1), *ends), status


def derived_estimates(estimation: Estimation, optimum: Optimum, uncertainty: Uncertainty) -> dict[str, Estimate]:
    """Each output with its delta-method interval. Everything is blank where the model had no solution."""
    curvature, estimates = optimum.curvature, {}
    for output in estimation.setup.outputs:
        blank = np.full(output.shape, np.nan)
        value = curvature.evaluation.report[output.name] if np.isfinite(optimum.value) else blank
        known = np.isfinite(optimum.value) and (optimum.interior.any() or optimum.effects)
        se = uncertainty.output_errors(output.name) if known else blank
        estimates[output.name] = from_standard_error(value, se, output.scale)
    return estimates


def _optimum_group(
    layout: Layout, theta: np.ndarray, gradient: np.ndarray, squares: dict[str, np.ndarray], fixed: np.ndarray | None
) -> xr.Dataset:
    """With random effects, the `squares` have rows for the `fixed` ones alone."""
    names, vectors = layout.names.astype(str), {"theta": theta, "is_log": layout.log, "gradient": gradient}
    axes = ("parameter", "other_parameter") if fixed is None else ("fixed_effect", "other_fixed_effect")
    return xr.Dataset(
        {name: ("parameter", x) for name, x in vectors.items()} | {name: (axes, x) for name, x in squares.items()},
        coords={"parameter": names} | dict.fromkeys(axes, names if fixed is None else names[fixed]),
    )


def result_of(estimation: Estimation, optimum: Optimum) -> Result:
    setup, layout, evaluation = estimation.setup, estimation.layout, optimum.curvature.evaluation
    uncertainty, values, solved = Uncertainty.at(optimum), layout.values(optimum.theta), np.isfinite(optimum.value)
    estimates = derived_estimates(estimation, optimum, uncertainty)
    parameters = _parameters(layout, optimum, uncertainty)
    tables = {
        "fits": fit_table(setup, {k: v if solved else v * np.nan for k, v in evaluation.predicted.items()}, values)
    }
    findings = judge(estimation, optimum, uncertainty)
    if solved:
        tables |= setup.extra_tables(values, evaluation.report) if setup.extra_tables else {}
        findings += misfits(tables["fits"])
    success = "Converged." if layout.free.any() else "Solved. No parameter is estimated, so there are no intervals."
    summary = common_summary(setup.study, "maximum likelihood", findings, success) | {
        "model_warnings": [finding.text for finding in model_findings(estimation, optimum)],
        "objective": optimum.value,
        "components": {name: value if solved else None for name, value in evaluation.components.items()},
        "max_gradient": optimum.max_gradient if solved else None,
        "positive_definite": bool(solved and not uncertainty.flat.size),
        "predation_residual": evaluation.residual,
        "parameters": int((layout.free & ~layout.random).sum()),
        "steps": optimum.steps,
        "seed": None,
        "seconds": None,
    }
    summary |= {"random_effects": int((layout.free & layout.random).sum())} if optimum.effects else {}
    # The result must not hold on to the optimum, whose Jacobians are large.
    squares = {"hessian": optimum.curvature.hessian, "covariance": uncertainty.covariance}
    fixed = optimum.in_hessian if optimum.effects else None
    at_optimum = partial(_optimum_group, layout, optimum.theta, optimum.curvature.gradient, squares, fixed)

    def all_tables() -> dict[str, pd.DataFrame]:
        estimated = build_tables(setup.outputs, estimates) | {"parameters": parameter_table(layout, *parameters)}
        return standard_order(estimated | tables, setup.study.species)

    def groups() -> dict[str, xr.Dataset]:
        labelled = {"estimates": labelled_estimates(setup.outputs, estimates)}
        return labelled | ({"optimum": at_optimum()} if len(layout) else {})

    return Result(setup.study, as_json(summary), all_tables, groups)


def stored_theta(result: Result) -> np.ndarray:
    """The optimum of a fit, or the one from which a posterior was started."""
    return result.groups["optimum"]["theta"].values if "optimum" in result.groups else np.zeros(0)


def require_layout(theta: np.ndarray, layout: Layout) -> np.ndarray:
    """A stored `theta`, once it is known to be of this layout."""
    if len(theta) != len(layout):
        raise InputError("This result's parameters are not those that its study has now. Fit the study again.")
    return theta
