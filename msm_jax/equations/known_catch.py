"""The fishing mortality with which several fleets take their known catches through the Baranov equation."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from msm_jax.equations.arrays import product, ratio
from msm_jax.equations.dynamics import mean_numbers
from msm_jax.equations.functional_response import soft_cap

MOST_NEWTON_STEPS = 100
# Far from the answer, a slope near 1 would throw Newton's method anywhere.
STEEPEST_SLOPE = 0.98


def selected_biomass(selectivity: Float[Array, "fleet group"], mean_biomass: Float[Array, " group"]) -> Array:
    """What each fleet would catch at an F of 1, were Z to stay as it is."""
    return jnp.sum(selectivity * mean_biomass[None], axis=1)


def _sweep(f: Array, catch: Array, selectivity: Array, biomass: Array, m: Array, most_f: Array) -> Array:
    mean = mean_numbers(biomass, m + product(f, selectivity))
    return soft_cap(ratio(catch, selected_biomass(selectivity, mean)), most_f)


def _sweep_and_slope(
    f: Array, catch: Array, selectivity: Array, biomass: Array, m: Array, most_f: Array
) -> tuple[Array, Array]:
    """`_sweep` and its Jacobian in F. Both links of the chain act element by element, so each takes one pass."""
    z = m + product(f, selectivity)
    mean, by_z = jax.jvp(lambda z: mean_numbers(biomass, z), (z,), (jnp.ones_like(z),))
    selected = selected_biomass(selectivity, mean)
    swept, by_selected = jax.jvp(lambda x: soft_cap(ratio(catch, x), most_f), (selected,), (jnp.ones_like(f),))
    return swept, by_selected[:, None] * jnp.sum(selectivity[:, None] * (selectivity * by_z[None])[None], axis=2)


def _feedback(slope: Array) -> Array:
    """The inverse of I - slope by elimination, since a call to LAPACK would keep the caller's loop from fusing."""
    identity = np.eye(len(slope))
    matrix = identity - slope
    for pivot, unit in enumerate(identity):
        column, row = matrix[:, pivot] - unit, matrix[pivot] + unit
        matrix = matrix - column[:, None] * row[None] / matrix[pivot, pivot]
    return matrix


@jax.custom_jvp
def f_from_catch(
    catch: Float[Array, " fleet"],
    selectivity: Float[Array, "fleet group"],
    biomass: Float[Array, " group"],
    m: Float[Array, " group"],
    most_f: ArrayLike,
    tolerance: ArrayLike,
) -> Float[Array, " fleet"]:
    """Each fleet's F in catch = F sum(S B (1 - exp(-Z)) / Z), with Z = m + the sum of F S over the fleets.

    F is held under `most_f` by `soft_cap`, so a catch that the stock cannot give is taken only in part.
    """
    given: Any = (catch, selectivity, biomass, m, most_f)

    def newton(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        f, _, count = carry
        swept, slope = _sweep_and_slope(f, *given)
        slope /= jnp.maximum(slope.sum(axis=1, keepdims=True) / STEEPEST_SLOPE, 1.0)
        new = jnp.clip(f + product(swept - f, _feedback(slope).T), 0.0, most_f)
        return new, jnp.max(jnp.abs(new - f)), count + 1

    def unfinished(carry: tuple[Array, ...]) -> Array:
        # The error that remains is the square of the last change, times a curvature far below 1,000.
        return (1e3 * carry[1] ** 2 > tolerance) & (carry[2] < MOST_NEWTON_STEPS)

    guess = jnp.minimum(ratio(catch, selected_biomass(selectivity, biomass)), most_f)
    return lax.while_loop(unfinished, newton, (guess, jnp.ones(()), jnp.zeros(())))[0]


@f_from_catch.defjvp
def _implicit_derivative(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    f = f_from_catch(*primals)
    direct = jax.jvp(lambda *given: _sweep(f, *given, primals[4]), primals[:4], tangents[:4])[1]
    return f, product(direct, _feedback(_sweep_and_slope(f, *primals[:5])[1]).T)
