"""The fishing mortality with which several fleets take their known catches through the Baranov equation."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, ArrayLike, Float

from msm_jax.equations.arrays import product, ratio
from msm_jax.equations.dynamics import mean_numbers, survivors
from msm_jax.equations.functional_response import soft_cap
from msm_jax.equations.in_loops import with_slope

MOST_NEWTON_STEPS = 100
# Far from the answer, a slope near 1 would throw Newton's method anywhere.
STEEPEST_SLOPE = 0.98
# The policy for a `jax.checkpoint` around `take_catch`, so that the gradient does not solve for F again.
KEEP_SOLUTION = jax.checkpoint_policies.save_only_these_names("solved_f")

ByFleet = Float[Array, " fleet"]
ByGroup = Float[Array, " group"]
Selectivity = Float[Array, "fleet group"]


class Fished(NamedTuple):
    """`alive` is (1 - exp(-Z)) / Z, and `selected` the mean biomass open to each fleet: its catch over its F."""

    f: ByFleet
    z: ByGroup
    alive: ByGroup
    selected: ByFleet


def fish(f: ByFleet, selectivity: Selectivity, biomass: ByGroup, m: ByGroup) -> Fished:
    """One step under each fleet's F, with Z = m + the sum of F S over the fleets. `m` must be above 0."""
    z = m + f @ selectivity
    alive = mean_numbers(1.0, z)
    return Fished(f, z, alive, selectivity @ (biomass * alive))


def _slopes(fished: Fished, selectivity: Selectivity, biomass: ByGroup) -> tuple[Array, Array]:
    """The derivatives of `alive` by Z, and of each fleet's `selected` by each F."""
    by_z, fleets = (survivors(1.0, fished.z) - fished.alive) / fished.z, len(selectivity)
    overlap = (selectivity[:, None] * selectivity[None]).reshape(fleets**2, -1)
    return by_z, (overlap @ (biomass * by_z)).reshape(fleets, fleets)


def _needed(catch: ByFleet, selected: ByFleet, most_f: ArrayLike) -> tuple[Array, Array]:
    """The F that would take the catch were Z to stay as it is, and its derivative by `selected`."""
    return with_slope(lambda selected: soft_cap(ratio(catch, selected), most_f), selected)


def _feedback(slope: Array) -> Array:
    """The inverse of I - slope by elimination, since a call to LAPACK would keep the caller's loop from fusing."""
    identity = np.eye(len(slope))
    matrix = jnp.subtract(identity, slope)
    for pivot, unit in enumerate(identity):
        column, row = matrix[:, pivot] - unit, matrix[pivot] + unit
        matrix = (matrix * matrix[pivot, pivot] - column[:, None] * row[None]) / matrix[pivot, pivot]
    return matrix


@jax.custom_jvp
def take_catch(
    catch: ByFleet, selectivity: Selectivity, biomass: ByGroup, m: ByGroup, most_f: ArrayLike, tolerance: ArrayLike
) -> Fished:
    """`fish` at the F that gives each fleet its catch. The catch is data, and has no derivative.

    F is held under `most_f` by `soft_cap`, so a catch that the stock cannot give is taken only in part.
    """

    def newton(carry: tuple[Array, ...]) -> tuple[Array, Array, Array]:
        f, _, count = carry
        fished = fish(f, selectivity, biomass, m)
        needed, by_selected = _needed(catch, fished.selected, most_f)
        slope = by_selected[:, None] * _slopes(fished, selectivity, biomass)[1]
        damping = jnp.maximum(slope.sum(axis=1, keepdims=True) / STEEPEST_SLOPE, 1.0)
        new = jnp.clip(f + product(needed - f, _feedback(slope / damping).T), 0.0, most_f)
        change = jnp.max(jnp.abs(new - f))
        # A full step leaves an error of its square times a curvature far below 1,000. A damped one gains no such speed.
        return new, jnp.where(damping.max() > 1, change, 1e3 * change**2), count + 1

    def unfinished(carry: tuple[Array, ...]) -> Array:
        _, error, count = carry
        return (error > tolerance) & (count < MOST_NEWTON_STEPS)

    guess = jnp.minimum(ratio(catch, selectivity @ biomass), most_f)
    f = lax.while_loop(unfinished, newton, (guess, jnp.ones(()), jnp.zeros(())))[0]
    return fish(f, selectivity, biomass, m)


@take_catch.defjvp
def _implicit_derivative(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Fished, Fished]:
    """What changes at a fixed F, and then what follows from the change of F that restores the catch."""
    (catch, selectivity, biomass, m, most_f, _), (_, d_selectivity, d_biomass, d_m, _, _) = primals, tangents
    fished = fish(checkpoint_name(take_catch(*primals).f, "solved_f"), selectivity, biomass, m)
    by_z, selected_by_f = _slopes(fished, selectivity, biomass)
    by_selected = _needed(catch, fished.selected, most_f)[1]
    f_by_selected = _feedback(by_selected[:, None] * selected_by_f) * by_selected[None]

    d_z = d_m + jnp.sum(fished.f[:, None] * d_selectivity, axis=0)
    d_selected = selectivity @ (fished.alive * d_biomass + biomass * (by_z * d_z))
    d_selected += jnp.sum(d_selectivity * fished.alive[None] * biomass[None], axis=1)
    d_f = product(d_selected, f_by_selected.T)
    d_z += d_f @ selectivity
    return fished, Fished(d_f, d_z, by_z * d_z, d_selected + product(d_f, selected_by_f.T))
