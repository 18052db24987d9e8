"""Numbers and F from the catches, for a known natural mortality. Arrays are years by seasons by groups."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations import vpa
from msm_jax.equations.arrays import product, ratio, spread, take
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, pytree, static


def _by_step(array: Any) -> Array:
    return jnp.reshape(array, (-1, array.shape[-1]))


@pytree
class Cohorts:
    """The masks are those of `Terminals`. `tie` [group, group] averages the F that tied anchors take, if any do.

    `entry` marks the cells in which recruits enter. `idle` is None where every cohort ends with a catch.
    """

    groups: Groups = static()
    pope: bool = static()
    catch: Float[Held, "year season group"]
    present: Bool[Held, "year season group"]
    entry: Bool[Held, "year season group"]
    end: Bool[Held, "year season group"]
    survivors: Float[Held, "year season group"]
    anchor: Bool[Held, "year season group"]
    tied: Bool[Held, "year season group"]
    tie: Float[Held, "group group"] | None
    idle: Bool[Held, "year season group"] | None

    def reconstruct(self, terminal_f: Array, m: Array) -> tuple[Array, Array]:
        """Numbers at the start of each step, and F. Rates are per step."""
        numbers, f = self._backward(terminal_f, m)
        return (numbers if self.idle is None else self._project_idle(numbers, f + m)), f

    def _anchor_numbers(self, catch: Array, f: Array, m: Array) -> Array:
        exact = vpa.numbers_from_catch(catch, f, m)
        if not self.pope:
            return exact
        # As in XSA, a plus group follows Baranov's equation even under Pope's approximation.
        oldest = np.cumsum(self.groups.age_counts) - 1
        plus = np.isin(np.arange(len(self.groups)), oldest[list(self.groups.plus_group)])
        return jnp.where(plus, exact, vpa.pope_numbers_from_catch(catch, f, m))

    def _backward(self, terminal_f: Array, m: Array) -> tuple[Array, Array]:
        years, seasons, size = m.shape

        def step_back(later: Array, step: tuple[Any, ...]) -> tuple[Array, tuple[Array, Array]]:
            birthday, catch, present, end, given, anchor, tied, terminal_f, m = step
            alive = jnp.where(end, given, jnp.where(birthday, jnp.pad(later[1:], (0, 1)), later))
            known = (alive > 0) & ~anchor
            f = (vpa.pope_f if self.pope else vpa.f_from_survivors)(catch * known, jnp.where(known, alive, 1.0), m)
            f = jnp.where(anchor, terminal_f, f)
            if self.tie is not None:
                f = jnp.where(tied, product(f, self.tie), f)
            started = self._anchor_numbers(catch, jnp.where(anchor, f, 1.0), m)
            numbers = jnp.where(anchor, started, alive * jnp.exp(f + m)) * present
            return numbers, (numbers, f)

        birthdays = np.tile(np.arange(seasons) == seasons - 1, years)
        cells = (self.catch, self.present, self.end, self.survivors, self.anchor, self.tied, terminal_f, m)
        numbers, f = lax.scan(step_back, jnp.zeros(size), (birthdays, *map(_by_step, cells)), reverse=True)[1]
        return numbers.reshape(m.shape), f.reshape(m.shape)

    def log_recruits(self, numbers: Array) -> tuple[Array, Array]:
        """Each species' log recruits by year, and weights that average the year classes that were caught."""
        seen = self.entry if self.idle is None else self.entry & ~self.idle
        recruits, counted = (take(jnp.sum(x * seen, axis=1), self.groups.youngest) for x in (numbers, 1.0))
        return jnp.log(jnp.where(counted > 0, recruits, 1.0)), ratio(counted, counted.sum(axis=0, keepdims=True))

    def _project_idle(self, numbers: Array, z: Array) -> Array:
        """Carry cohorts on after their last catch. Year classes never caught enter at the geometric mean."""
        groups, (years, seasons, size) = self.groups, z.shape
        logs, weights = self.log_recruits(numbers)
        average = spread(jnp.exp(jnp.sum(logs * weights, axis=0)), groups.youngest, size)

        def step_on(arriving: Array, step: tuple[Any, ...]) -> tuple[Array, Array]:
            birthday, idle, entry, known, z = step
            numbers = jnp.where(idle, jnp.where(entry, average, arriving), known)
            return jnp.where(birthday, groups.a_year_older(numbers, z), equations.survivors(numbers, z)), numbers

        birthdays = np.tile(np.arange(seasons) == seasons - 1, years)
        steps = (birthdays, *map(_by_step, (self.idle, self.entry, numbers, z)))
        return lax.scan(step_on, jnp.zeros(size), steps)[1].reshape(z.shape)
