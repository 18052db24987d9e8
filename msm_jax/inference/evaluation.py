"""The objective at many points at once, and its exact second derivatives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.runtime.devices import cores, in_threads, vectorises
from msm_jax.runtime.programs import Program

# Work goes to the device in blocks of one size, so that one program serves any amount of it.
DIRECTIONS_IN_BLOCK = 16
POINTS_IN_BLOCK = 128


def over_rows(function: Callable[[Any], Any], rows: Any, vectorised: bool) -> Any:
    """vmap for a GPU. On a CPU a loop is quicker, since rows that finish early need not wait for the others."""
    return jax.vmap(function)(rows) if vectorised else lax.map(function, rows)


def in_blocks(function: Callable[[np.ndarray], Any], rows: np.ndarray, size: int) -> Iterator[tuple[Any, int]]:
    """`function` on padded blocks of rows across the cores. Yields each result with its number of true rows."""
    padded = np.concatenate([rows, np.repeat(rows[-1:], -len(rows) % size, axis=0)])
    starts, wave = range(0, len(rows), size), 2 * cores()
    for first in range(0, len(starts), wave):
        chosen = starts[first : first + wave]
        results = in_threads(lambda start: jax.device_get(function(padded[start : start + size])), chosen)
        yield from zip(results, (min(size, len(rows) - start) for start in chosen), strict=True)


@Program
def evaluate_block(objective: Objective, thetas: Array, *, vectorised: bool) -> Evaluation:
    return over_rows(objective.evaluate, thetas, vectorised)


def evaluate_many(objective: Objective, thetas: np.ndarray) -> Iterator[Evaluation]:
    """Evaluations with a leading axis of points, a block at a time."""
    size, vectorised = (1 if len(thetas) == 1 else POINTS_IN_BLOCK), vectorises()
    for block, count in in_blocks(lambda rows: evaluate_block(objective, rows, vectorised=vectorised), thetas, size):
        yield jax.tree.map(lambda array, count=count: array[:count], block)


@Program
def linearise_block(objective: Objective, theta: Array, directions: Array, *, vectorised: bool) -> tuple[Any, ...]:
    def gradient_and_report(theta: Array) -> tuple[tuple[Array, Any], tuple[Array, Evaluation]]:
        def value(theta: Array) -> tuple[Array, Evaluation]:
            evaluation = objective.evaluate(theta)
            return evaluation.value, evaluation

        gradient, evaluation = jax.grad(value, has_aux=True)(theta)
        return (gradient, evaluation.report), (gradient, evaluation)

    _, derivative, (gradient, evaluation) = jax.linearize(gradient_and_report, theta, has_aux=True)
    return evaluation, gradient, over_rows(derivative, directions, vectorised)


def compile_curvature(objective: Objective, theta: np.ndarray) -> Any:
    directions = np.zeros((DIRECTIONS_IN_BLOCK, len(theta)))
    return linearise_block.executable(objective, theta, directions, vectorised=vectorises())


@dataclass(frozen=True)
class Curvature:
    """The Hessian is zero outside the `moving` elements. Each of `jacobians` leads with an axis of those elements."""

    theta: np.ndarray
    moving: np.ndarray
    evaluation: Evaluation
    gradient: np.ndarray
    hessian: np.ndarray
    jacobians: dict[str, np.ndarray]


def direction_blocks(moving: np.ndarray) -> np.ndarray:
    """The axes of the `moving` elements as [block, direction, theta], padded with zeros, which need no sweeps."""
    axes = np.pad(np.eye(len(moving))[moving], ((0, -moving.sum() % DIRECTIONS_IN_BLOCK), (0, 0)))
    return axes.reshape(-1, DIRECTIONS_IN_BLOCK, len(moving))


def curvature_from(theta: np.ndarray, moving: np.ndarray, blocks: Sequence[tuple[Any, ...]]) -> Curvature:
    """From `linearise_block` of each of the `direction_blocks`."""
    (evaluation, gradient), count = jax.tree.map(np.asarray, blocks[0][:2]), moving.sum()
    rows, jacobians = jax.tree.map(lambda *x: np.concatenate(x)[:count], *(block[2] for block in blocks))
    hessian = np.zeros((len(theta), len(theta)))
    hessian[moving] = rows * moving
    return Curvature(theta, moving, evaluation, gradient * moving, (hessian + hessian.T) / 2, jacobians)


def curvature_at(objective: Objective, theta: np.ndarray, moving: np.ndarray) -> Curvature:
    """The Hessian of the objective and the Jacobian of the report, by forward over reverse differentiation."""
    if not moving.any():
        evaluation = jax.tree.map(lambda array: array[0], next(evaluate_many(objective, theta[None])))
        return Curvature(theta, moving, evaluation, np.zeros_like(theta), np.zeros((len(theta), len(theta))), {})
    linearise = compile_curvature(objective, theta)

    def block(directions: np.ndarray) -> tuple[Any, ...]:
        evaluation, gradient, slopes = linearise(objective, theta, directions)
        return evaluation, gradient, jax.tree.map(np.asarray, slopes)

    return curvature_from(theta, moving, in_threads(block, direction_blocks(moving)))
