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
from msm_jax.inference.evaluation import DIRECTIONS_IN_BLOCK
from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.models.base import CoupledModel
from msm_jax.runtime.devices import in_threads
from msm_jax.runtime.programs import Program

# At this size A takes 72 MB, and several copies are held on each core.
MOST_UNKNOWNS = 3000
MOST_COLUMNS = 512


def suits(objective: Objective) -> bool:
    return isinstance(objective.model, CoupledModel) and 0 < objective.model.unknowns <= MOST_UNKNOWNS


def _held_at(objective: Objective, root: FixedPoint, point: Array) -> tuple[Evaluation, Array]:
    """f and g at a `point`, which is theta and then x."""
    (theta, x), swept = jnp.split(point, [len(point) - root.value.size]), []

    def once(update: Update, guess: Array, **_: Any) -> FixedPoint:
        swept.append(update(x.reshape(guess.shape)).ravel())
        return root._replace(value=x.reshape(guess.shape), last=root.last.reshape(guess.shape))

    values = objective.packed(theta)
    state = cast(CoupledModel, objective.model).solve_by(once, values)
    return objective.in_state(theta, values, state), swept[0]


@Program
def sweep_slopes(objective: Objective, theta: Array, columns: Array) -> tuple[FixedPoint, Float[Array, "column x"]]:
    """The fixed point, flattened, and the derivatives of g there by these elements of theta and x."""
    model, roots = cast(CoupledModel, objective.model), []

    def kept(*arguments: Any, **limits: Any) -> FixedPoint:
        roots.append(fixed_point(*arguments, **limits))
        return roots[0]

    model.solve_by(kept, objective.packed(theta))
    root = roots[0]._replace(value=roots[0].value.ravel(), last=roots[0].last.ravel())
    point = jnp.concatenate([theta, root.value])
    slope = jax.linearize(lambda point: _held_at(objective, root, point)[1], point)[1]
    return root, lax.map(lambda column: slope(1.0 * (np.arange(len(point)) == column)), columns)


@Program
def lagrangian_block(
    objective: Objective, theta: Array, root: FixedPoint, multipliers: Array, directions: Array
) -> tuple[Any, ...]:
    """As `linearise_block`, but of L, and with the gradient and the directions over both theta and x."""

    def lagrangian(point: Array) -> tuple[Array, Evaluation]:
        evaluation, swept = _held_at(objective, root, point)
        return evaluation.value + multipliers @ (swept - point[len(theta) :]), evaluation

    def gradient_and_report(point: Array) -> tuple[tuple[Array, Any], tuple[Array, Evaluation]]:
        gradient, evaluation = jax.grad(lagrangian, has_aux=True)(point)
        return (gradient, evaluation.report), (gradient, evaluation)

    point = jnp.concatenate([theta, root.value])
    _, derivative, (gradient, evaluation) = jax.linearize(gradient_and_report, point, has_aux=True)
    return evaluation, gradient, lax.map(derivative, directions)


def _column_blocks(size: int) -> np.ndarray:
    """Blocks of one length that cover `size` columns. Those past the last are of no element, and so are zero."""
    count = -(-size // MOST_COLUMNS)
    return np.arange(count * -(-size // count)).reshape(count, -1)


def compilations(objective: Objective, theta: np.ndarray) -> list[Callable[[], object]]:
    x, number = np.zeros(cast(CoupledModel, objective.model).unknowns), np.float64(0)
    root, size = FixedPoint(*cast(Any, (x, np.True_, number, number, x))), len(theta) + len(x)
    return [
        partial(lagrangian_block.executable, objective, theta, root, x, np.zeros((DIRECTIONS_IN_BLOCK, size))),
        partial(sweep_slopes.executable, objective, theta, _column_blocks(size)[0]),
    ]


def _solved(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrix, targets)
    except np.linalg.LinAlgError:
        return np.full_like(targets, np.nan)


def linearised(objective: Objective, theta: np.ndarray) -> Callable[[np.ndarray], tuple[Any, ...]]:
    """A function that gives what `linearise_block` does, for a block of directions in theta."""
    count, unknowns = len(theta), cast(CoupledModel, objective.model).unknowns
    blocks = in_threads(partial(sweep_slopes, objective, theta), _column_blocks(count + unknowns))
    root, slopes = blocks[0][0], np.concatenate([rows for _, rows in blocks])[: count + unknowns]
    still = np.zeros((DIRECTIONS_IN_BLOCK, count + unknowns))
    multipliers, following = np.zeros(unknowns), np.zeros((count, unknowns))
    block = partial(lagrangian_block.executable(objective, theta, root, multipliers, still), objective, theta, root)
    if root.solved:
        turned = np.eye(unknowns) - slopes[count:]
        multipliers = _solved(turned, np.asarray(block(multipliers, still)[1])[count:])
        following = _solved(turned.T, slopes[:count].T).T

    def along(directions: np.ndarray) -> tuple[Any, ...]:
        evaluation, gradient, (rows, jacobians) = block(multipliers, np.hstack([directions, directions @ following]))
        of_theta, of_x = np.split(np.asarray(rows), [count], axis=1)
        return evaluation, np.asarray(gradient)[:count], (of_theta + of_x @ following.T, jacobians)

    return along
