"""The gradient four ways, and the Hessian two ways."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp

from benchmarks.cases import Case
from benchmarks.gradient import compare, typical_point
from benchmarks.measuring import Row, median_seconds
from benchmarks.tmb.bridge import Tmb, tmb_is_installed
from msm_jax.inference.curvature import curvature_at
from msm_jax.inference.evaluation import over_rows
from msm_jax.inference.objective import Estimation, on_device
from msm_jax.runtime.devices import vectorises
from msm_jax.runtime.programs import Program


@Program
def forward_mode(objective: Any, theta: jax.Array, directions: jax.Array, *, vectorised: bool) -> Any:
    value, derivative = jax.linearize(objective, theta)
    return value, over_rows(derivative, directions, vectorised)


@Program
def finite_differences(objective: Any, theta: jax.Array, directions: jax.Array, *, vectorised: bool) -> Any:
    """One-sided, as Excel Solver takes them by default."""
    values = over_rows(objective, theta + 1e-6 * jnp.pad(directions, ((1, 0), (0, 0))), vectorised)
    return values[0], (values[1:] - values[0]) / 1e-6


def measure(case: Case) -> Iterator[Row]:
    estimation = Estimation.of(case.study())
    theta, free = typical_point(estimation), estimation.layout.free
    arguments = estimation.objective, *on_device((theta, jnp.eye(len(theta))[free]))
    found = compare(case)
    gradients = {"reverse mode": found["msm_jax_seconds"], "reverse mode, from Python": found["from_python_seconds"]}
    for name, program in (("forward mode", forward_mode), ("finite differences", finite_differences)):
        gradients[name] = median_seconds(lambda program=program: program(*arguments, vectorised=vectorises()))
    hessians = {"msm_jax, exact": median_seconds(lambda: curvature_at(estimation.objective, theta, free).hessian)}
    if tmb_is_installed():
        with Tmb(case.template) as tmb:
            tmb.prepare(case.template_data(estimation), theta, free, case.tolerance(estimation))
            gradients["TMB"], hessians["TMB, differenced"] = found["tmb_seconds"], tmb.ask("time_hessian")["seconds"]
    for task, times in (("gradient", gradients), ("Hessian", hessians)):
        ours = next(iter(times.values()))
        for method, seconds in times.items():
            yield {"case": case.name, "task": task, "method": method, "seconds": seconds, "ratio": seconds / ours}
