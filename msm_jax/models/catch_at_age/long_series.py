"""The sweep for a long series, which takes the years in order.

A sweep over all years at once passes a change in M2 on by one generation, so a longer series needs more of them. This
one is dearer and passes it on to the last year. Both have the same solution.
"""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array, lax

from msm_jax import equations
from msm_jax.equations.arrays import spread
from msm_jax.models.base import Values
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.runtime.pytree import Held

# Up to this many years it saves too little to repay its longer compilation.
LONG_SERIES = 60


def m2_year_by_year(
    predation: Predation,
    groups: Groups,
    values: Values,
    founders: tuple[Array, Array],
    without_m2: Array,
    suitability: Array,
    z: Array,
) -> Array:
    """A new M2 [year, prey]. Fish reach each year under the new M2, and die during it at the last sweep's `z`."""
    (initial, recruits), size = founders, len(groups)

    def one_year(older: Array, year: tuple[Array, ...]) -> tuple[Array, Array]:
        entering, other_deaths, share_alive, ration, outsiders, weight = year
        numbers = older + entering
        this_year = replace(predation, ration=ration, outside_numbers=outsiders, prey_weight=weight)
        m2 = this_year.feeding(values, numbers * share_alive, suitability).m2
        return groups.a_year_older(numbers, other_deaths + spread(m2, predation.prey, size)), m2

    stock = spread(recruits, groups.youngest, size), without_m2, equations.mean_numbers(jnp.ones(()), z)
    eating: tuple[Held, ...] = predation.ration, predation.outside_numbers, predation.prey_weight
    return lax.scan(one_year, initial, (*stock, *eating))[1]
