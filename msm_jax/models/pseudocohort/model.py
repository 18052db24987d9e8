"""The pseudocohort model: today's steady state under each predation matrix, and the long-term forecasts from it."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio, take
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.observations import Observation
from msm_jax.models.parts.food_web import consumption_report
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.quantities import annual_f, biomass_at, catch_weight
from msm_jax.models.pseudocohort.cohort import Cohort, project, reconstruct
from msm_jax.runtime.pytree import Held, pytree, static


@pytree
class Pseudocohort(Model):
    """Arrays run over groups. `order` puts predators before their prey. `weight` is at mid-year.

    matrices: prey eaten by one predator in a year [matrix, predator group, prey group]. The first is the chosen one.
    scenarios: what multiplies today's F [scenario, group].
    """

    groups: Groups = static()
    order: tuple[str, ...] = static()
    f_ages: tuple[tuple[int, ...], ...] = static()
    predators: tuple[int, ...] = static()
    prey: tuple[int, ...] = static()
    catch: Float[Held, " group"]
    weight: Float[Held, " group"]
    january_weight: Float[np.ndarray, " group"]
    spawning_weight: Float[np.ndarray, " group"]
    catch_weight: Float[Held, " group"]
    maturity: Float[Held, " group"]
    m1: Float[Held, " group"]
    spawning_time: Float[Held, " group"]
    matrices: Float[Held, "matrix group group"]
    scenarios: Float[Held, "scenario group"]
    observations: dict[str, Observation]

    def _down_the_web(self, matrix: Array, solve: Callable[[str, slice, Array, bool], Cohort]) -> Cohort:
        """Each species in turn, given what its predators eat of it (Eq. 8)."""
        eaten, cohorts = jnp.zeros(len(self.groups)), {}
        for name in self.order:
            own, plus_group = self.groups.part(name), self.groups.plus_group[self.groups.species.index(name)]
            cohorts[name] = solve(name, own, eaten[own], plus_group)
            eaten += product(cohorts[name].mean, matrix[own])
        return jax.tree.map(lambda *parts: jnp.concatenate(parts), *(cohorts[name] for name in self.groups.species))

    def today(self, values: Values, matrix: Array) -> Cohort:
        def solve(name: str, own: slice, eaten: Array, plus_group: bool) -> Cohort:
            return reconstruct(self.catch[own], eaten, self.m1[own], values[f"{name}.terminal_f"], plus_group)

        return self._down_the_web(matrix, solve)

    def long_term(self, today: Cohort, matrix: Array, multiplier: Array) -> Cohort:
        def solve(_: str, own: slice, eaten: Array, plus_group: bool) -> Cohort:
            return project(today.numbers[own.start], (today.f * multiplier)[own], eaten, self.m1[own], plus_group)

        return self._down_the_web(matrix, solve)

    def solve(self, values: Values) -> Arrays:
        state = jax.vmap(lambda matrix: self.today(values, matrix))(self.matrices)._asdict()
        return state | {"solved": jnp.isfinite(state["numbers"]).all()}

    def predict(self, values: Values, state: Arrays) -> Arrays:
        return {}

    def _standing(self, cohort: Cohort) -> Array:
        """Numbers on 1 January. A plus group holds its survivors as well as its newcomers."""
        oldest = np.cumsum(self.groups.age_counts) - 1
        plus = np.isin(np.arange(len(self.groups)), oldest[list(self.groups.plus_group)])
        return jnp.where(
            plus, cohort.mean / equations.mean_numbers(1.0, cohort.f + self.m1 + cohort.m2), cohort.numbers
        )

    def totals(self, cohort: Cohort) -> Arrays:
        """By species."""
        total, numbers, biomass = self.groups.total, self._standing(cohort), cohort.mean * self.weight
        z, eaten = cohort.f + self.m1 + cohort.m2, total(cohort.m2 * biomass)
        return {
            "recruits": take(cohort.numbers, self.groups.youngest),
            "ssb": total(biomass_at(numbers, self.spawning_weight * self.maturity, z, self.spawning_time)),
            "biomass": total(numbers * self.january_weight),
            "mean_biomass": total(biomass),
            "f": annual_f(cohort.f, self.groups, self.f_ages),
            "m2": ratio(eaten, total(biomass)),
            "catch": total(catch_weight(cohort.f, cohort.mean, self.catch_weight)),
            "eaten": eaten,
        }

    def _forecasts(self, today: Cohort, matrix: Array) -> Arrays:
        def one(multiplier: Array) -> Arrays:
            future = self.long_term(today, matrix, multiplier)
            return self.totals(future) | {
                "short": 1.0 * future.short,
                "numbers": future.numbers,
                "wanted": future.eaten,
            }

        return {f"forecast_{name}": array for name, array in jax.vmap(one)(self.scenarios).items()}

    def report(self, values: Values, state: Arrays) -> Arrays:
        every = Cohort(*(state[name] for name in Cohort._fields))
        chosen = Cohort(*(array[0] for array in every))
        at_age = {"numbers": self._standing(chosen), "f_at_age": chosen.f, "m1_at_age": self.m1, "m2_at_age": chosen.m2}
        report = {name: array[None] for name, array in (self.totals(chosen) | at_age).items()}
        m1 = jnp.broadcast_to(self.m1, every.f.shape)
        report |= {"split_mean_numbers": every.mean, "split_eaten": every.eaten, "split_f": every.f, "split_m1": m1}
        report |= {"split_m2": every.m2, "split_m2_share": ratio(every.m2, every.m2 + m1)}
        report |= jax.vmap(self._forecasts)(every, self.matrices)
        report["split_numbers"] = jax.vmap(self._standing)(every)
        if self.prey:
            tonnes = chosen.mean[:, None] * self.matrices[0] * self.weight[None]
            eaten = jnp.pad(take(take(tonnes, self.prey), self.predators, 0), ((0, 0), (0, 1)))
            predators, prey = ([self.groups.labels[i] for i in at] for at in (self.predators, self.prey))
            report |= consumption_report(eaten[None], take(self.weight, self.prey)[None], predators, prey)
        return report
