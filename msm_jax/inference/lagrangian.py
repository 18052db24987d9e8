"""Second derivatives through a fixed point, with no sweeps for any direction.

The objective is f(theta, x), where x = g(theta, x). Let A = I - dg/dx. Then x follows theta by S = A^-1 dg/dtheta, and
the multipliers are m = A'^-1 df/dx. With L = f + m'(g - x) and Z = [I; S], the gradient is dL/dtheta and the Hessian is
Z' L'' Z. Building A takes one linear sweep for each unknown, where iterating takes dozens for each parameter.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from msm_jax.equations.solver import FixedPoint, Update, fixed_point
from msm_jax.inference.evaluation import first_rows
from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.models.base import Arrays, CoupledModel, Values
from msm_jax.runtime.devices import in_threads
from msm_jax.runtime.programs import Program

# At this size A takes 72 MB, and several copies are held on each core.
MOST_UNKNOWNS = 3000
MOST_COLUMNS = 512
DIRECTIONS_IN_BLOCK = 40


def suits(objective: Objective) -> bool:
    return isinstance(objective.model, CoupledModel) and 0 < objective.model.unknowns <= MOST_UNKNOWNS


def _held_at(objective: Objective, values: Values, root: FixedPoint) -> tuple[Arrays, Array]:
    """The model's state if x is `root.value`, and g there. The arrays of `root` are flat."""
    swept = []

    def once(update: Update, guess: Array, **_: Any) -> FixedPoint:
        x, last = root.value.reshape(guess.shape), root.last.reshape(guess.shape)
        swept.append(update(x).ravel())
        return root._replace(value=x, last=last)

    return cast(CoupledModel, objective.model).solve_by(once, values), swept[0]


@Program
def sweep_slopes(objective: Objective, theta: Array, columns: Array) -> tuple[FixedPoint, Float[Array, "column x"]]:
    """The fixed point, flattened, and the derivatives of g there by these elements of theta and x."""
    model, roots = cast(CoupledModel, objective.model), []

    def kept(*arguments: Any, **limits: Any) -> FixedPoint:
        roots.append(fixed_point(*arguments, **limits))
        return roots[0]

    model.solve_by(kept, objective.packed(theta))
    root = roots[0]._replace(value=roots[0].value.ravel(), last=roots[0].last.ravel())
    point, count = jnp.concatenate([theta, root.value]), len(theta)

    def sweep(point: Array) -> Array:
        return _held_at(objective, objective.packed(point[:count]), root._replace(value=point[count:]))[1]

    slope = jax.linearize(sweep, point)[1]
    return root, lax.map(lambda column: slope(1.0 * (np.arange(len(point)) == column)), columns)


@Program
def lagrangian_block(
    objective: Objective, theta: Array, root: FixedPoint, multipliers: Array, directions: Array, count: Array
) -> tuple[Any, ...]:
    """As `linearise_block`, but of L, by both theta and x, and along only the first `count` directions."""

    def lagrangian(point: Array) -> tuple[Array, Evaluation]:
        own, x = jnp.split(point, [len(theta)])
        values = objective.packed(own)
        state, swept = _held_at(objective, values, root._replace(value=x))
        evaluation = objective.in_state(own, values, state)
        return evaluation.value + multipliers @ (swept - x), evaluation

    def gradient_and_report(point: Array) -> tuple[tuple[Array, Any], tuple[Array, Evaluation]]:
        gradient, evaluation = jax.grad(lagrangian, has_aux=True)(point)
        return (gradient, evaluation.report), (gradient, evaluation)

    point = jnp.concatenate([theta, root.value])
    shapes, derivative, (gradient, evaluation) = jax.linearize(gradient_and_report, point, has_aux=True)
    return evaluation, gradient, first_rows(derivative, directions, count, shapes)


def _column_blocks(size: int) -> np.ndarray:
    """Blocks of one length that cover `size` columns. Those past the last are of no element, and so are zero."""
    count = -(-size // MOST_COLUMNS)
    return np.arange(count * -(-size // count)).reshape(count, -1)


def _no_directions(size: int) -> tuple[np.ndarray, np.int64]:
    return np.zeros((DIRECTIONS_IN_BLOCK, size)), np.int64(0)


def compilations(objective: Objective, theta: np.ndarray) -> list[Callable[[], object]]:
    x, number = np.zeros(cast(CoupledModel, objective.model).unknowns), np.float64(0)
    root, size = FixedPoint(*cast(Any, (x, np.True_, number, number, x))), len(theta) + len(x)
    return [
        partial(lagrangian_block.executable, objective, theta, root, x, *_no_directions(size)),
        partial(sweep_slopes.executable, objective, theta, _column_blocks(size)[0]),
    ]


def _solved(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrix, targets)
    except np.linalg.LinAlgError:
        return np.full_like(targets, np.nan)


def linearised(objective: Objective, theta: np.ndarray) -> Callable[[np.ndarray], tuple[Any, ...]]:
    """A function that gives what `linearise_block` does, for a block of directions in theta, with any zeros last."""
    count, unknowns = len(theta), cast(CoupledModel, objective.model).unknowns
    blocks = in_threads(partial(sweep_slopes, objective, theta), _column_blocks(count + unknowns))
    root, slopes = blocks[0][0], np.concatenate([rows for _, rows in blocks])[: count + unknowns]
    still = _no_directions(count + unknowns)
    multipliers, following = np.zeros(unknowns), np.zeros((count, unknowns))
    block = partial(lagrangian_block.executable(objective, theta, root, multipliers, *still), objective, theta, root)
    if root.solved:
        turned = np.eye(unknowns) - slopes[count:]
        multipliers = _solved(turned, np.asarray(block(multipliers, *still)[1])[count:])
        following = _solved(turned.T, slopes[:count].T).T

    @np.errstate(invalid="ignore", over="ignore")  # The verdict speaks of a Hessian that is not finite.
    def along(directions: np.ndarray) -> tuple[Any, ...]:
        both, used = np.hstack([directions, directions @ following]), np.int64(directions.any(axis=1).sum())
        evaluation, gradient, (rows, jacobians) = block(multipliers, both, used)
        of_theta, of_x = np.split(np.asarray(rows), [count], axis=1)
        return evaluation, np.asarray(gradient)[:count], (of_theta + of_x @ following.T, jacobians)

    return along
