"""Cohorts that recruit, grow and age at every step of the year (Ross-Gillespie and Butterworth 2016, Eqs. 2-4).

Cohorts are an array of steps by groups: row j holds the fish that entered their age in years j steps ago. Z is per
step, and is shared by the cohorts of one age. Each species' very last cohort keeps its survivors.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from msm_jax.equations.dynamics import equilibrium_numbers, survivors

Cohorts = Float[Array, "step group"]


def _last_cohorts(steps: int, age_counts: tuple[int, ...]) -> np.ndarray:
    last = np.zeros((steps, sum(age_counts)))
    last[-1, np.cumsum(age_counts) - 1] = 1
    return last


def advance_cohorts(cohorts: Cohorts, z: Float[Array, " group"], age_counts: tuple[int, ...]) -> Cohorts:
    """The survivors, one step older. The youngest cohort of each species is left empty for its recruits."""
    last, alive = _last_cohorts(len(cohorts), age_counts), survivors(cohorts, z[None])
    birthdays = jnp.pad((alive[-1] * (1 - last[-1]))[:-1], (1, 0))
    return jnp.concatenate([birthdays[None], alive[:-1]]) + alive * last


def cohorts_per_recruit(z: Float[Array, " group"], steps: int, age_counts: tuple[int, ...]) -> Cohorts:
    """The steady state under constant Z, when each species gets one recruit a year, spread over the steps."""
    by_species = jnp.split(z, np.cumsum(age_counts)[:-1])
    entering = jnp.concatenate([equilibrium_numbers(1 / steps, steps * own, plus_group=False) for own in by_species])
    cohorts = survivors(entering[None], z[None], np.arange(steps)[:, None])
    return cohorts / jnp.where(_last_cohorts(steps, age_counts), -jnp.expm1(-z)[None], 1.0)
