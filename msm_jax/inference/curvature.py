"""The objective's exact second derivatives, and the report's first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from msm_jax.inference import lagrangian
from msm_jax.inference.evaluation import evaluate_many, over_rows
from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.runtime.devices import in_threads, vectorises
from msm_jax.runtime.programs import Program

DIRECTIONS_IN_BLOCK = 16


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


def by_lagrangian(objective: Objective) -> bool:
    """A GPU keeps to `linearise_block`, which needs nothing of the host."""
    return lagrangian.suits(objective) and not vectorises()


def compilations(objective: Objective, theta: np.ndarray) -> list[Callable[[], object]]:
    """Jobs that make ready the programs of `curvature_at`, the longest first."""
    if by_lagrangian(objective):
        return lagrangian.compilations(objective, theta)
    return [partial(compile_curvature, objective, theta)]


@dataclass(frozen=True)
class Curvature:
    """The Hessian is zero outside the `moving` elements. Each of `jacobians` leads with an axis of those elements."""

    theta: np.ndarray
    moving: np.ndarray
    evaluation: Evaluation
    gradient: np.ndarray
    hessian: np.ndarray
    jacobians: dict[str, np.ndarray]


def direction_blocks(moving: np.ndarray, size: int = DIRECTIONS_IN_BLOCK) -> np.ndarray:
    """The axes of the `moving` elements as [block, direction, theta], padded with zeros, which need no sweeps."""
    axes = np.pad(np.eye(len(moving))[moving], ((0, -moving.sum() % size), (0, 0)))
    return axes.reshape(-1, size, len(moving))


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
    linearise: Callable[[np.ndarray], tuple[Any, ...]]
    if by_lagrangian(objective):
        linearise, size = lagrangian.linearised(objective, theta), lagrangian.DIRECTIONS_IN_BLOCK
    else:
        linearise, size = partial(compile_curvature(objective, theta), objective, theta), DIRECTIONS_IN_BLOCK

    def block(directions: np.ndarray) -> tuple[Any, ...]:
        evaluation, gradient, slopes = linearise(directions)
        return evaluation, gradient, jax.tree.map(np.asarray, slopes)

    return curvature_from(theta, moving, in_threads(block, direction_blocks(moving, size)))
