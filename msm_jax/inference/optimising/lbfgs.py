"""optax's L-BFGS as one compiled loop, with a stopping rule and a line search that steps back from infinity."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.inference.target import Target
from msm_jax.runtime.programs import Program

MEMORY = 20
MOST_TRIALS = 30
LARGE_BASIS = 300
SUFFICIENT_FALL = 1e-4
SUFFICIENT_FLATTENING = 0.9


class Point(NamedTuple):
    z: Any
    value: Any
    gradient: Any


class _Bracket(NamedTuple):
    length: Array
    short: Array
    long: Array
    trials: Array
    done: Array
    best: Point


def _evaluator(target: Target) -> Callable[[Array], tuple[Array, Array]]:
    """The value and gradient at z. A large basis costs as much as the model does, so a diagonal one goes apart."""
    basis = target.basis
    if basis.shape[0] != basis.shape[1] or len(basis) < LARGE_BASIS:
        return jax.value_and_grad(target)
    scales = jnp.diagonal(basis)
    diagonal = jnp.count_nonzero(basis) == jnp.count_nonzero(scales)

    def evaluate(z: Array) -> tuple[Array, Array]:
        u = target.origin + lax.cond(diagonal, lambda: scales * z, lambda: basis @ z)
        value, gradient = jax.value_and_grad(target.at)(u)
        return value, lax.cond(diagonal, lambda: scales * gradient, lambda: gradient @ basis)

    return evaluate


def _line_search(evaluate: Callable[[Array], tuple[Array, Array]], start: Point, direction: Array) -> Point:
    """Bisection to the weak Wolfe conditions, which keep L-BFGS's curvature positive. Returns `start` if it fails."""
    slope, first = start.gradient @ direction, jnp.isinf(start.value)

    def trial(bracket: _Bracket) -> _Bracket:
        z = start.z + bracket.length * direction
        point = Point(z, *evaluate(z))
        fell = (point.value < start.value + SUFFICIENT_FALL * bracket.length * slope) & jnp.isfinite(
            point.gradient
        ).all()
        flattened = point.gradient @ direction >= SUFFICIENT_FLATTENING * slope
        short, long = jnp.where(fell, bracket.length, bracket.short), jnp.where(fell, bracket.long, bracket.length)
        length = jnp.where(jnp.isinf(long), 3 * short, jnp.where(short > 0, (short + long) / 2, long / 4))
        best = jax.tree.map(lambda new, old: jnp.where(fell, new, old), point, bracket.best)
        return _Bracket(length, short, long, bracket.trials + 1, first | (fell & flattened), best)

    opening = _Bracket(jnp.ones(()), jnp.zeros(()), jnp.full((), np.inf), jnp.zeros(()), jnp.array(False), start)
    return lax.while_loop(lambda bracket: ~bracket.done & (bracket.trials < MOST_TRIALS), trial, opening).best


def descend(target: Target, tolerance: Array, most_steps: Array) -> tuple[Point, Array]:
    """Minimise from z = 0 until no gradient exceeds `tolerance` or no step helps. Returns the point and the steps.

    The first pass takes a step of length 0. That evaluates the start without a second copy of the objective in the
    program, and `most_steps = 0` makes this a plain value and gradient.
    """
    import optax

    inverse_hessian = optax.scale_by_lbfgs(memory_size=MEMORY)
    zero, evaluate = jnp.zeros(target.basis.shape[1]), _evaluator(target)

    def step(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        before, direction, memory, steps, _ = carry
        point = _line_search(evaluate, before, direction)
        uphill, memory = inverse_hessian.update(point.gradient, memory, point.z)
        direction = -jnp.where(uphill @ point.gradient > 0, uphill, point.gradient)
        steep = jnp.max(jnp.abs(point.gradient), initial=0.0) > tolerance
        return point, direction, memory, steps + 1, (point.value < before.value) & steep & (steps + 1 < most_steps)

    start = (Point(zero, jnp.full((), np.inf), zero), zero, inverse_hessian.init(zero), -jnp.ones(()), jnp.array(True))
    point, _, _, steps, _ = lax.while_loop(lambda carry: carry[-1], step, start)
    return point, steps


descend_program = Program(descend)


def minimise(target: Target, tolerance: float, most_steps: int) -> tuple[Point, int]:
    point, steps = jax.device_get(descend_program(target, np.float64(tolerance), np.float64(most_steps)))
    return point, int(steps)
