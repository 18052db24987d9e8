"""How the refitted outputs answer a small change in an input, by the implicit function theorem.

The gradient g is 0 at every optimum. As an input s moves, theta therefore moves by -H^-1 dg/ds, and an output moves
by its own derivative in s plus its Jacobian times that.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.diagnostics.inputs import Input
from msm_jax.analysis.refit import Solution
from msm_jax.errors import InputError
from msm_jax.inference.objective import Objective
from msm_jax.inference.optimising.search import Search
from msm_jax.runtime.devices import in_threads
from msm_jax.runtime.programs import Program

# Reading a study is not differentiable, so its arrays are differenced. Nearly all are linear in the factor.
STEP = 1e-5
# The marginal gradient's slope would need third derivatives, so with random effects whole refits are differenced.
REFIT_STEP = 0.005


@Program
def push_forward(
    objective: Objective, theta: Array, data_slopes: list[Array], theta_slope: Array, *, moved: tuple[int, ...]
) -> tuple[Array, dict[str, Array]]:
    """The derivatives of the gradient and the report, as theta and the `moved` leaves of the objective move."""
    leaves, structure = jax.tree.flatten(objective)

    def gradient_and_report(data: list[Array], theta: Array) -> tuple[Array, dict[str, Array]]:
        changed = dict(zip(moved, data, strict=True))
        varied = jax.tree.unflatten(structure, [changed.get(position, leaf) for position, leaf in enumerate(leaves)])

        def value(theta: Array) -> tuple[Array, dict[str, Array]]:
            evaluation = varied.evaluate(theta)
            return evaluation.value, {name: array * 1.0 for name, array in evaluation.report.items()}

        return jax.grad(value, has_aux=True)(theta)

    return jax.jvp(gradient_and_report, ([leaves[position] for position in moved], theta), (data_slopes, theta_slope))[
        1
    ]


def _slopes(base_fit: BaseFit, varied: Input) -> tuple[dict[int, np.ndarray], np.ndarray, np.ndarray]:
    """The derivatives by the factor of the objective's leaves and of theta's held elements, and which are free."""
    low = varied.refit(base_fit, 1 - STEP)
    try:
        high, width = varied.refit(base_fit, 1 + STEP), 2 * STEP
    except InputError:  # The input is at its limit, as a maturity of 1 is.
        high, width = varied.refit(base_fit, 1.0), STEP
    (below, structure), (above, other) = (jax.tree.flatten(x.estimation.objective) for x in (low, high))
    own, own_structure = jax.tree.flatten(base_fit.estimation.objective)
    if len({structure, other, own_structure}) > 1 or [x.shape for x in own] != [x.shape for x in below]:
        raise InputError(f"{varied.key} changes the structure of the model, so it has no elasticity.")
    pairs = {i: (np.asarray(x), np.asarray(y)) for i, (x, y) in enumerate(zip(below, above, strict=True))}
    data = {
        position: np.where(np.isfinite(x), y - x, 0.0) / width
        for position, (x, y) in pairs.items()
        if x.dtype.kind == "f" and not np.array_equal(x, y, equal_nan=True)
    }
    return data, np.where(low.free, 0.0, high.theta - low.theta) / width, low.free


def _refitted_slopes(base_fit: BaseFit, varied: Input) -> dict[str, Any]:
    def report(factor: float) -> dict[str, np.ndarray]:
        solution = varied.refit(base_fit, factor).solve()
        scale = np.nan if solution.failure else 1.0
        return {output.name: scale * solution.report[output.name] for output in base_fit.estimation.setup.outputs}

    low = report(1 - REFIT_STEP)
    try:
        high, width = report(1 + REFIT_STEP), 2 * REFIT_STEP
    except InputError:  # The input is at its limit.
        high, width = report(1.0), REFIT_STEP
    return {name: (high[name] - low[name]) / width for name in low}


def report_slopes(base_fit: BaseFit, inputs: Sequence[Input]) -> list[dict[str, Any]]:
    """For each input, the derivative of every refitted output by its factor."""
    if base_fit.estimation.layout.random.any():
        return in_threads(partial(_refitted_slopes, base_fit), inputs)
    estimation, slopes, found = base_fit.estimation, [_slopes(base_fit, varied) for varied in inputs], []
    leaves, moved = jax.tree.leaves(estimation.objective), tuple(sorted({i for data, _, _ in slopes for i in data}))
    for data, theta_slope, free in slopes:
        data_slopes = [data.get(position, np.zeros(leaves[position].shape)) for position in moved]
        pushed = push_forward(estimation.objective, base_fit.theta, data_slopes, theta_slope, moved=moved)
        gradient_slope, direct = jax.device_get(pushed)
        if free.any():
            solution = base_fit.solution
            if not np.array_equal(free, estimation.layout.free):
                solution = Solution.at(estimation, Search(estimation, free, most_steps=0).finish(base_fit.theta))
            curvature = solution.optimum.curvature
            shift = -(solution.uncertainty.covariance @ np.where(free, gradient_slope, 0.0))[curvature.moving]
            names = (output.name for output in estimation.setup.outputs)
            direct = {name: direct[name] + np.tensordot(shift, curvature.jacobians[name], 1) for name in names}
        found.append(direct)
    return found
