"""Coupled equations, solved to a tolerance and differentiated implicitly."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from msm_jax.equations.mixing import Memory, mix

Update = Callable[[Array], Array]

# Plain sweeps are the cheapest, and finish most systems within this many.
PLAIN_SWEEPS = 40
# Sweeps that have come this close, relative to the solution's size, are carried on from and not begun again.
CLOSE = 1e-3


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


def _settle(
    update: Update, start: Array, tolerance: ArrayLike, most: ArrayLike, ceiling: ArrayLike, reach: Update
) -> tuple[Array, ...]:
    """Plain sweeps and, if they do not finish, mixed ones. The loops are nested so that `update` compiles once."""

    def unfinished(carry: tuple) -> Array:
        guess, _, _, change, count = carry
        within = jnp.max(jnp.abs(guess - start), initial=0.0) < ceiling
        return (count == 0) | ((change > tolerance) & within & (count < most))

    def onward(carry: tuple) -> tuple:
        guess, memory, _, _, count = carry
        plain = count == 0
        last, change, used = _sweep(
            update, guess, tolerance, jnp.where(plain, jnp.minimum(most, PLAIN_SWEEPS), 1), ceiling
        )
        close = change < CLOSE * jnp.max(jnp.abs(last), initial=0.0)
        memory, guess = lax.cond(
            plain,
            lambda: (memory, jnp.where(close, last, start).ravel()),
            lambda: mix(memory, guess.ravel(), (last - guess).ravel(), reach(guess.ravel())),
        )
        return guess.reshape(last.shape), memory, last, change, count + used

    zero = jnp.zeros(())
    return lax.while_loop(unfinished, onward, (start, Memory.empty(jnp.size(start)), start, zero, zero))[2:]


def fixed_point(
    update: Update,
    guess: Array,
    *,
    tolerance: ArrayLike = 1e-9,
    max_sweeps: ArrayLike = 500,
    ceiling: ArrayLike = 100.0,
) -> FixedPoint:
    """Solve x = update(x) by sweeps, until no element changes by more than `tolerance`.

    Sweeps that oscillate or crawl are damped and mixed. If x then strays from the guess by `ceiling`, it has run
    away, and there is no solution. Derivatives of any order with respect to whatever `update` closes over come from
    the implicit function theorem, to the same relative tolerance.
    """

    def solve(gap: Update, start: Array) -> tuple[Array, tuple[Array, ...]]:
        last, residual, sweeps = _settle(
            lambda x: x - gap(x), start, tolerance, max_sweeps, ceiling, lambda x: 1 + jnp.abs(x)
        )
        return jnp.where(residual <= tolerance, last, start), (residual, sweeps, last)

    def solve_linear(operator: Update, target: Array) -> Array:
        closeness = tolerance * jnp.max(jnp.abs(target), initial=0.0)
        return _settle(
            lambda x: x - operator(x) + target, target, closeness, 2 * max_sweeps, jnp.inf, lambda _: jnp.array(jnp.inf)
        )[0]

    def solve_tangent(operator: Update, target: Array) -> Array:
        return lax.custom_linear_solve(operator, target, solve_linear, solve_linear)

    value, (residual, sweeps, last) = lax.custom_root(
        lambda x: x - update(x), guess, solve, solve_tangent, has_aux=True
    )
    return FixedPoint(value, residual <= tolerance, residual, sweeps, last)
