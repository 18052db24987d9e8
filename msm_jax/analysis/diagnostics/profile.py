"""The best objective at each value of one parameter, input or derived quantity, split by component."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, require_parameters, study_of
from msm_jax.analysis.batches.job import Job, Outcome
from msm_jax.analysis.batches.runner import Runner, failures, tally
from msm_jax.analysis.diagnostics.inputs import Input
from msm_jax.analysis.diagnostics.pinned import Pinned
from msm_jax.analysis.diagnostics.profile_interval import interval
from msm_jax.analysis.findings import extended, require
from msm_jax.analysis.refit import Refit, Solution
from msm_jax.errors import InputError, listed
from msm_jax.inference.objective import Estimation
from msm_jax.result import Result, opened
from msm_jax.results.responses import Response, responses

REACH = 3.0
# Without a standard error to go by, and where it is huge, the values span these ratios to the estimate.
DEFAULT_RATIO, WIDEST_RATIO = 1.5, 20.0
# The penalty that holds a derived quantity is this share of its standard error wide.
PIN_WIDTH = 0.02
BETTER = 1e-3


@dataclass(frozen=True, eq=False)
class InputProfile(Job):
    """`values` are of the input if it is a single number, and otherwise factors on it."""

    key: str
    values: tuple[float, ...]

    def options(self) -> list[Any]:
        return [self.key, [f"{value:.2g}" for value in self.values]]

    def landmarks(self, number: int) -> list[float]:
        """The values may come from a standard error, so they are held to five digits and not to every bit."""
        return [*super().landmarks(number), 100 * self.values[number] / (max(map(abs, self.values)) or 1.0)]

    def refit(self, number: int) -> Refit:
        varied, layout = Input.named(self.key, self.base_fit.estimation), self.base_fit.estimation.layout
        value, own = self.values[number], varied.single_value(self.base_fit)
        if own is None or not varied.held.any():
            return varied.refit(self.base_fit, value / (own or 1.0))
        return self.base_fit.warm(self.base_fit.estimation).holding(
            varied.held, layout.to_theta(np.full(len(layout), value))
        )

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        return {"value": self.values[number], **{f"part.{name}": x for name, x in self.components(solution).items()}}

    def components(self, solution: Solution) -> dict[str, float]:
        return solution.released()


@dataclass(frozen=True, eq=False)
class OutputProfile(InputProfile):
    """`slope` is the gradient in theta of the quantity's logarithm, and `log_se` that logarithm's standard error.

    `given_se` is the part of that which the random effects leave when the fixed ones are known.
    """

    slope: np.ndarray
    log_se: float
    given_se: float = 0.0

    def components(self, solution: Solution) -> dict[str, float]:
        return solution.released(self.base_fit.estimation)

    def refit(self, number: int) -> Refit:
        base, response = self.base_fit.estimation, _response(self.key, self.base_fit.estimation)
        value, width, eased = np.float64(self.values[number]), np.float64(PIN_WIDTH * self.log_se), base.setup.eased
        pinned = base.with_model(Pinned(response.output.name, base.setup.model, response.mean_weights(), value, width))
        if eased:
            setup = replace(pinned.setup, eased=lambda model, level: replace(model, inner=eased(model.inner, level)))
            pinned = replace(pinned, setup=setup)
        if np.count_nonzero(response.mean_weights()) > 1:  # A mean over cells may join any two years' states.
            pinned = replace(pinned, setup=replace(pinned.setup, reach=None))
        slope = self.slope[~base.layout.random]
        hessian = self.base_fit.hessian + np.outer(slope, slope) / (width**2 + self.given_se**2)
        return Refit(pinned, self.base_fit.theta, base.layout.free, hessian)

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        reached = _response(self.key, self.base_fit.estimation).series(solution.report).mean()
        return super().keep(number, solution) | {"value": reached}


def _response(name: str, estimation: Estimation) -> Response:
    found = responses(name, estimation.setup.outputs)
    if len(found) > 1:
        example = f"{found[0].output.name}[{found[0].species},{estimation.setup.study.years[-1]}]"
        raise InputError(f"{name} covers {listed(x.species for x in found)}. Name one, as in {example}.")
    return found[0]


def _is_output(name: str, estimation: Estimation) -> bool:
    """A bare name that is both, as `m1` and `suitability` can be, means the input."""
    if not any(name.split("[")[0].strip() == output.name for output in estimation.setup.outputs):
        return False
    with suppress(InputError):
        return "[" in name or not Input.named(name, estimation)
    return True


def _around(centre: float, se: float, log: bool, points: int) -> np.ndarray:
    steps = np.linspace(-1, 1, points)
    if not np.isfinite(se):
        return centre * DEFAULT_RATIO**steps
    return centre * np.exp(min(REACH * se, np.log(WIDEST_RATIO)) * steps) if log else centre + REACH * se * steps


def _plan(base_fit: BaseFit, over: str, values: Sequence[float] | None, points: int) -> tuple[InputProfile, float, str]:
    """The job, the value in the fit, and a name for what is varied."""
    base, layout = base_fit.solution, base_fit.estimation.layout
    if _is_output(over, base_fit.estimation):
        response, curvature = _response(over, base_fit.estimation), base.optimum.curvature
        centre, slope = response.series(base.report).mean(), np.zeros(len(layout))
        require((centre > 0, f"{over} is {centre:g} in the fit. Only a positive quantity can be profiled."))
        jacobian = np.nan_to_num(curvature.jacobians[response.output.name]).reshape(curvature.moving.sum(), -1)
        slope[curvature.moving] = jacobian @ response.mean_weights().ravel() / centre
        effects = base.optimum.effects
        given = response.series({x: np.nan_to_num(sd) for x, sd in effects.output_sds.items()}).mean() if effects else 0
        se = float(np.hypot(np.linalg.norm(slope @ base.uncertainty.root), given / centre))
        require((se > 1e-9, f"{over} does not depend on anything that is estimated, so it has no profile."))
        chosen = _around(centre, se, True, points) if values is None else np.array(values, dtype=float)
        require(((chosen > 0).all(), f"The values of {over} must be above 0."))
        return OutputProfile(base_fit, over, tuple(chosen.tolist()), slope, min(se, 1.0), given / centre), centre, over
    varied = Input.named(over, base_fit.estimation)
    own, se, log, ends = varied.single_value(base_fit), np.nan, True, np.array([-np.inf, np.inf])
    if own is not None and varied.held.any():
        at = int(varied.held.argmax())
        se, log = base.uncertainty.parameter_errors[at], bool(layout.log[at])
        ends = np.array([layout.to_natural(bound)[at] for bound in (layout.lower, layout.upper)])
    centre = 1.0 if own is None else own
    require((centre or np.isfinite(se) or (values and varied.held.any()), f"{over} is 0; set a value above 0 first."))
    chosen = np.unique(np.clip(_around(centre, se, log, points), *ends)) if values is None else np.array(values, float)
    require((not log or (chosen > 0).all(), f"The values of {over} must be above 0."))
    return InputProfile(base_fit, over, tuple(chosen.tolist())), centre, f"factor on {over}" if own is None else over


def _table(job: InputProfile, outcomes: Sequence[Outcome], centre: float, label: str) -> pd.DataFrame:
    base = job.base_fit.solution.components
    rows = [(label, centre, name, 0.0, not job.base_fit.solution.failure) for name in ("total", *base)]
    for asked, outcome in zip(job.values, outcomes, strict=True):
        value = float(outcome.arrays.get("value", asked))
        changes = {name: float(outcome.arrays.get(f"part.{name}", np.nan)) - part for name, part in base.items()}
        if not np.isclose(asked, centre, rtol=1e-9, atol=0):
            rows += [
                (label, value, *x, not outcome.failure) for x in [("total", sum(changes.values())), *changes.items()]
            ]
    table = pd.DataFrame(rows, columns=["over", "value", "component", "change", "converged"])
    return table.sort_values("value", kind="stable")


def profile(
    source: Source,
    over: str,
    *,
    values: Sequence[float] | None = None,
    points: int = 11,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Hold one quantity at a range of values and refit the rest, to see which data pull it which way.

    Returns the fit with the tables `profile` and `profile_interval`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        over: a parameter, an input as for `sensitivity`, or an output such as "ssb[hake,2003]".
        values: where to hold it. If `over` names several numbers, these are factors on them all.
        points: without `values`, this many span three standard errors each way.
        checkpoint, scheduler, device, progress: as for `sensitivity`.
    """
    source, values = opened(source), None if values is None else list(dict.fromkeys(map(float, values)))
    require(
        (points >= 2, f"points must be at least 2, not {points}."),
        (values is None or (values and np.isfinite(values).all()), "values must be one or more numbers."),
    )
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study_of(source), len(values) if values else points) as choice:
        estimation = Estimation.of(study_of(source))
        require((estimation.setup.model.observations, "This study has no likelihood, so there is nothing to profile."))
        if _is_output(over, estimation):
            require_parameters(estimation, "profile")
            _response(over, estimation)
        else:
            Input.named(over, estimation)
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        job, centre, label = _plan(BaseFit.of(result), over, values, points)
        outcomes = runner.run(job, len(job.values), "Profiling")
        table = _table(job, outcomes, centre, label)
    total = table[table["component"] == "total"].dropna(subset="change")
    at, rise = total["value"].to_numpy(), total["change"].to_numpy()
    # The fit is the lowest point, unless what is profiled was fixed in it.
    estimated = isinstance(job, OutputProfile) or (Input.named(over, estimation).held & estimation.layout.free).any()
    best, lower, upper = interval(at, rise, lowest_known=bool(estimated))
    warnings = failures(f"The profile at {label} =", [f"{value:.4g}" for value in job.values], outcomes)
    if estimated and rise.min() < -BETTER:
        warnings.append(
            f"The objective is {-rise.min():.3g} lower with {label} at {at[rise.argmin()]:.4g} than in the fit; "
            "run jitter."
        )
    if np.isnan(best):
        warnings.append(f"The profile of {label} is lowest at its end, {at[rise.argmin()]:.4g}. Try values beyond it.")
    summary = {"over": label, "estimate": centre, "best": best, "lower": lower, "upper": upper}
    tables = {"profile": table, "profile_interval": pd.DataFrame([summary])}
    unit = _response(over, estimation).output.unit if isinstance(job, OutputProfile) else None
    return extended(result, "profile", tables, warnings, unit=unit, **tally(outcomes), **choice.facts)
