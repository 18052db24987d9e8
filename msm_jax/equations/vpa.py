"""The catch equation solved for mortality, as a virtual population analysis needs it.

Rates are per step. Each function works element by element, and its derivatives are those of the exact root.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from msm_jax.equations.arrays import TINY, ratio
from msm_jax.equations.dynamics import mean_numbers

# Newton's error is squared at each step, so a step of this relative size leaves only rounding error.
LAST_STEP = 1e-8
MOST_STEPS = 60


def _newton(step_at: Callable[[Array], Array], start: Array) -> Array:
    """Both equations here close in on their root from one side."""

    def once(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        f, _, count = carry
        step = step_at(f)
        return f - step, jnp.any(jnp.abs(step) > LAST_STEP * jnp.abs(f)), count + 1

    return lax.while_loop(lambda x: x[1] & (x[2] < MOST_STEPS), once, (start, jnp.array(True), jnp.array(0)))[0]


def _mean_time(z: Array) -> Array:
    """When in the step the average death falls, from 0 to 1. It is -d ln(mean numbers) / dZ."""
    small = jnp.abs(z) < 1e-2
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, 1 / 2 - z / 12 + z**3 / 720, 1 / safe - 1 / jnp.expm1(jnp.minimum(safe, 100.0)))


@jax.custom_jvp
def _from_survivors(per_survivor: Array, m: Array) -> Array:
    def step_at(f: Array) -> Array:
        # The innermost loop of a VPA, so value and slope share one exponential.
        z = f + m + TINY
        deaths = jnp.expm1(z)
        return (f - per_survivor * z / deaths) / (1 + f + f / deaths - f / z)

    return _newton(step_at, jnp.log1p(per_survivor / mean_numbers(1.0, -m)))


@_from_survivors.defjvp
def _from_survivors_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    f = _from_survivors(*primals)
    z = f + primals[1]
    lean = f * _mean_time(-z)
    return f, (tangents[0] / mean_numbers(1.0, -z) - lean * tangents[1]) / (1 + lean)


@jax.custom_jvp
def _from_numbers(share: Array, m: Array) -> Array:
    return _newton(lambda f: (f - share / mean_numbers(1.0, f + m)) / _slope(f, m), -jnp.log1p(-share))


def _slope(f: Array, m: Array) -> Array:
    """d catch / dF, over mean numbers."""
    return jnp.maximum(1 - f * _mean_time(f + m), 1e-15)


@_from_numbers.defjvp
def _from_numbers_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    f, m = _from_numbers(*primals), primals[1]
    return f, (tangents[0] / mean_numbers(1.0, f + m) + f * _mean_time(f + m) * tangents[1]) / _slope(f, m)


@jax.jit
def f_from_survivors(catch: ArrayLike, survivors: ArrayLike, m: ArrayLike) -> Array:
    """The F for which catch = survivors F (exp(F + M) - 1) / (F + M): Baranov's equation, seen from the step's end."""
    return _from_survivors(*jnp.broadcast_arrays(ratio(catch, survivors), jnp.asarray(m, float)))


@jax.jit
def f_from_numbers(catch: ArrayLike, numbers: ArrayLike, m: ArrayLike) -> Array:
    """The F for which catch = numbers F (1 - exp(-F - M)) / (F + M). The catch must be below the numbers."""
    return _from_numbers(*jnp.broadcast_arrays(ratio(catch, numbers), jnp.asarray(m, float)))


@jax.jit
def pope_f(catch: ArrayLike, survivors: ArrayLike, m: ArrayLike) -> Array:
    """F if the whole catch is taken at mid-step, so that N = survivors exp(M) + catch exp(M / 2) (Pope 1972)."""
    return jnp.log1p(ratio(catch * jnp.exp(-0.5 * m), survivors))


@jax.jit
def numbers_from_catch(catch: ArrayLike, f: ArrayLike, m: ArrayLike) -> Array:
    """C Z / (F (1 - exp(-Z))): numbers at the step's start, given its F (Jurado-Molina et al. 2016, Eq. 1)."""
    return ratio(catch, f * mean_numbers(1.0, jnp.add(f, m)))


@jax.jit
def pope_numbers_from_catch(catch: ArrayLike, f: ArrayLike, m: ArrayLike) -> Array:
    """C exp(M / 2) / (1 - exp(-F)): the same under Pope's approximation."""
    return ratio(catch * jnp.exp(0.5 * m), -jnp.expm1(jnp.negative(f)))
