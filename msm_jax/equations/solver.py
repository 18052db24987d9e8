"""Coupled equations, solved to a tolerance and differentiated implicitly."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

Update = Callable[[Array], Array]


class FixedPoint(NamedTuple):
    """`residual` is the largest change in the last sweep. Where `solved` is false, `value` is the finite guess
    and `last` shows where the sweeps went."""

    value: Array
    solved: Array
    residual: Array
    sweeps: Array
    last: Array


def _sweep(
    update: Update, start: Array, tolerance: ArrayLike, most: ArrayLike, ceiling: ArrayLike
) -> tuple[Array, ...]:
    def unfinished(carry: tuple[Array, ...]) -> Array:
        _, change, count = carry
        return (count == 0) | ((change > tolerance) & (change < ceiling) & (count < most))

    def once(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        value, _, count = carry
        new = update(value)
        change = jnp.abs(new - value)
        return new, jnp.max(jnp.where(jnp.isnan(change), jnp.inf, change), initial=0.0), count + 1

    return lax.while_loop(unfinished, once, (start, jnp.zeros(()), jnp.zeros(())))


def fixed_point(
    update: Update,
    guess: Array,
    *,
    tolerance: ArrayLike = 1e-9,
    max_sweeps: ArrayLike = 500,
    ceiling: ArrayLike = 100.0,
) -> FixedPoint:
    """Solve x = update(x) by sweeps, until no element changes by more than `tolerance`.

    A change above `ceiling` means that x has run away, and there is no solution. Derivatives of any order with
    respect to whatever `update` closes over come from the implicit function theorem, to the same relative tolerance.
    """

    def solve(gap: Update, start: Array) -> tuple[Array, tuple[Array, ...]]:
        last, residual, sweeps = _sweep(lambda x: x - gap(x), start, tolerance, max_sweeps, ceiling)
        return jnp.where(residual <= tolerance, last, start), (residual, sweeps, last)

    def solve_linear(operator: Update, target: Array) -> Array:
        closeness = tolerance * jnp.max(jnp.abs(target), initial=0.0)
        return _sweep(lambda x: x - operator(x) + target, target, closeness, 2 * max_sweeps, jnp.inf)[0]

    def solve_tangent(operator: Update, target: Array) -> Array:
        return lax.custom_linear_solve(operator, target, solve_linear, solve_linear)

    value, (residual, sweeps, last) = lax.custom_root(
        lambda x: x - update(x), guess, solve, solve_tangent, has_aux=True
    )
    return FixedPoint(value, residual <= tolerance, residual, sweeps, last)
