"""Cohorts that recruit, grow and age at every step of the year (Ross-Gillespie and Butterworth 2016, Eqs. 2-4).

Cohorts are an array of steps by groups: row j holds the fish that entered their age in years j steps ago. Z is per
step, and is shared by the cohorts of one age. Each species' very last cohort keeps its survivors.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from msm_jax.equations.dynamics import equilibrium_numbers, survivors
from msm_jax.equations.in_loops import column_sums, outer

Cohorts = Float[Array, "step group"]


def _at_step(table: ArrayLike, t: Array) -> Array:
    return lax.dynamic_index_in_dim(jnp.asarray(table), t, keepdims=False, allow_negative_indices=False)


def _last_cohorts(steps: int, age_counts: tuple[int, ...]) -> np.ndarray:
    last = np.zeros((steps, sum(age_counts)))
    last[-1, np.cumsum(age_counts) - 1] = 1
    return last


def cohorts_per_recruit(z: Float[Array, " group"], steps: int, age_counts: tuple[int, ...]) -> Cohorts:
    """The steady state under constant Z, when each species gets one recruit a year, spread over the steps."""
    by_species = jnp.split(z, np.cumsum(age_counts)[:-1])
    entering = jnp.concatenate([equilibrium_numbers(1 / steps, steps * own, plus_group=False) for own in by_species])
    cohorts = survivors(entering[None], z[None], np.arange(steps)[:, None])
    return cohorts / jnp.where(_last_cohorts(steps, age_counts), -jnp.expm1(-z)[None], 1.0)


class Ring(NamedTuple):
    """Cohorts that stay in their rows as they age, which spares each step from moving them all.

    At step `t` of the year, row j holds the cohorts that entered their age (j + t) mod steps ago, so at the turn of
    the year `rows` is laid out as Cohorts. `oldest` holds the fish that have outlived their plus group's last row.
    """

    rows: Cohorts
    oldest: Float[Array, " group"]

    @classmethod
    def of(cls, cohorts: Cohorts) -> "Ring":
        return cls(cohorts, jnp.zeros_like(cohorts[0]))

    def cohorts(self) -> Cohorts:
        """At the turn of the year."""
        return self.rows.at[-1].add(self.oldest)

    def _row(self, t: Array, steps_old: int) -> Array:
        """1 for the row that is this many steps into its age, and 0 for the others."""
        steps = len(self.rows)
        return _at_step(np.roll(np.eye(steps), steps_old, axis=1)[-np.arange(steps)], t)

    def numbers(self) -> Float[Array, " group"]:
        return column_sums(self.rows) + self.oldest

    def biomass(self, t: Array, weight: Cohorts) -> Float[Array, " group"]:
        steps = np.arange(len(weight))
        turned = weight[(steps[:, None] + steps) % len(steps)]
        return column_sums(self.rows * _at_step(turned, t)) + self.oldest * weight[-1]

    def recruited(self, t: Array, recruits: Float[Array, " group"]) -> "Ring":
        return Ring(self.rows + outer(self._row(t, 0), recruits), self.oldest)

    def advanced(self, t: Array, z: Float[Array, " group"], age_counts: tuple[int, ...]) -> "Ring":
        """The survivors, one step older. The youngest cohort of each species is left empty for its recruits."""
        survival, last_row = survivors(1.0, z), self._row(t, -1)
        is_plus, leaving = _last_cohorts(1, age_counts)[0], (last_row @ self.rows) * survival
        birthdays = leaving @ (np.eye(len(z), k=1) * (1 - is_plus)[:, None])
        rows = self.rows * outer(1 - last_row, survival) + outer(last_row, birthdays)
        return Ring(rows, self.oldest * survival + leaving * is_plus)
