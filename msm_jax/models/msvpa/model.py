"""The MSVPA as a Model: cohorts are rebuilt backward from their catches, until M2 agrees with the numbers.

Arrays are years by seasons by groups, and rates are per step. Fish age at the end of the year.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio, spread, take
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.msvpa.cohorts import Cohorts
from msm_jax.models.msvpa.feeding import Feeding, Predation
from msm_jax.models.msvpa.surveys import Census
from msm_jax.models.observations import Observation
from msm_jax.models.parts.food_web import consumption_report
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.quantities import annual_f, catch_weight
from msm_jax.runtime.pytree import Held, pytree, static

ALL_YEARS = slice(None)


@pytree
class Msvpa(Model):
    """An anchor's F is `terminal_pattern`, times the species' parameter if it is among `estimated`.

    Where `iterated` is 1, `m1` is the total natural mortality of Eq. 8. `possible` is false if stomachs hold a
    prey of which there are none. `weight` is at mid-step.
    """

    groups: Groups = static()
    f_ages: tuple[tuple[int, ...], ...] = static()
    estimated: tuple[str, ...] = static()
    cohorts: Cohorts
    terminal_pattern: Float[Held, "year season group"]
    weight: Float[Held, "year season group"]
    january_weight: Float[np.ndarray, "year group"]
    catch_weight: Float[Held, "year season group"]
    m1: Float[Held, "year season group"]
    iterated: Float[Held, " group"]
    m1_floor: Float[Held, " group"]
    adult: Float[Held, " group"]
    spawning: Census
    surveys: dict[str, Census]
    predation: Predation | None
    possible: Bool[Held, ""]
    observations: dict[str, Observation]

    def terminal_f(self, values: Values) -> Array:
        levels = []
        for name, count in zip(self.groups.species, self.groups.age_counts, strict=True):
            level = jnp.ravel(values[f"{name}.terminal_f"]) if name in self.estimated else jnp.ones(1)
            levels += [level, jnp.broadcast_to(level[-1], count - len(level))]
        return self.terminal_pattern * jnp.concatenate(levels)[None, None]

    def residual_mortality(self, m2: Array) -> Array:
        """M1 = M - mean M2 at each age, held above the floor: the point at which the iteration of Eq. 8 stops."""
        present = self.cohorts.present
        mean_m2 = m2.sum(axis=(0, 1), keepdims=True) / present.sum(axis=(0, 1), keepdims=True)
        left = self.m1 - self.iterated[None, None] * mean_m2
        floor = jnp.minimum(self.m1_floor[None, None], self.m1)
        return jnp.where(left >= floor, left, floor)

    def with_predation(
        self, stock_under: Callable[[Array], Arrays], shape: tuple[int, ...], suitability: Array | None, years: slice
    ) -> Arrays:
        """The state in which M2 agrees with the stock that it leads to, which has `numbers`, `f` and `m1`."""

        def state_under(m2: Array) -> Arrays:
            stock = stock_under(m2)
            return stock | {"m2": m2, "z": stock["f"] + stock["m1"] + m2}

        if (predation := self.predation) is None:
            return state_under(jnp.zeros(shape)) | {"solved": jnp.array(True)}

        def implied(prey_m2: Array) -> Array:
            state = state_under(spread(prey_m2, predation.prey, len(self.groups)))
            return predation.feeding(state["numbers"], state["z"], suitability, years).m2

        m2, outcome = predation.settle(implied, shape)
        state = state_under(spread(m2, predation.prey, len(self.groups))) | outcome
        gap = predation.feeding(state["numbers"], state["z"], suitability, years).m2 - m2
        return state | {"residual": jnp.max(jnp.abs(gap))}

    def solve(self, values: Values) -> Arrays:
        terminal_f = self.terminal_f(values)

        def stock_under(m2: Array) -> Arrays:
            m1 = self.residual_mortality(m2)
            numbers, f = self.cohorts.reconstruct(terminal_f, m1 + m2)
            return {"numbers": numbers, "f": f, "m1": m1}

        known = self.predation.known_suitability() if self.predation else None
        state = self.with_predation(stock_under, self.m1.shape, known, ALL_YEARS)
        return state | {"solved": state["solved"] & self.possible & jnp.isfinite(state["numbers"]).all()}

    def predict(self, values: Values, state: Arrays) -> Arrays:
        stock = state["numbers"], state["f"], state["z"]
        return {
            f"{name}.index": values[f"{name}.catchability"] * survey.count(*stock).sum(axis=1)
            for name, survey in self.surveys.items()
        }

    def feeding(self, state: Arrays) -> Feeding | None:
        if self.predation is None:
            return None
        return self.predation.feeding(state["numbers"], state["z"], self.predation.known_suitability(), ALL_YEARS)

    def first_numbers(self, numbers: Array) -> Array:
        """Years by groups: numbers on 1 January, or on entering for recruits that enter later."""
        youngest = np.isin(np.arange(len(self.groups)), self.groups.youngest)[None]
        return jnp.where(youngest, jnp.sum(numbers * self.cohorts.entry[:1], axis=1), numbers[:, 0])

    def annual(self, state: Arrays, years: slice = ALL_YEARS) -> Arrays:
        """Years by species. `m2` is its mean over the biomass, per year."""
        total, numbers, weight = self.groups.total, state["numbers"], self.weight[years]
        mean, first = equations.mean_numbers(numbers, state["z"]), self.first_numbers(numbers)
        eaten = total(jnp.sum(state["m2"] * mean * weight, axis=1))
        return {
            "recruits": take(first, self.groups.youngest),
            "ssb": total(self.spawning.count(numbers, state["f"], state["z"], years)),
            "biomass": total(numbers[:, 0] * self.january_weight[years]),
            "f": annual_f(state["f"].sum(axis=1), self.groups, self.f_ages),
            "m2": ratio(eaten, total(jnp.mean(mean * weight, axis=1))),
            "catch": total(jnp.sum(catch_weight(state["f"], mean, self.catch_weight[years]), axis=1)),
            "eaten": eaten,
        }

    def _abundance(self, state: Arrays) -> Arrays:
        first = self.first_numbers(state["numbers"])
        return {"total_numbers": self.groups.total(first), "adult_numbers": self.groups.total(first * self.adult[None])}

    def report(self, values: Values, state: Arrays) -> Arrays:
        seasons, rates = self.m1.shape[1], ("f", "m1", "m2")
        report = self.annual(state) | self._abundance(state) | {f"{x}_at_age": state[x].sum(axis=1) for x in rates}
        report["catch"] = self.groups.total(jnp.sum(self.cohorts.catch * self.catch_weight, axis=1))
        report |= {"numbers": self.first_numbers(state["numbers"]), "solved": state["solved"] * 1.0}
        if seasons > 1:
            report |= {f"seasonal_{x}": state[x] * seasons for x in rates} | {"seasonal_numbers": state["numbers"]}
        if self.predation is None:
            return report
        numbers, f = self.cohorts.reconstruct(self.terminal_f(values), self.m1)
        alone = {"numbers": numbers, "f": f, "m2": jnp.zeros_like(f), "z": f + self.m1}
        report |= {f"alone_{name}": x for name, x in (self.annual(alone) | self._abundance(alone)).items()}
        return report | self._consumption(state) | {"last_m2": state["last_m2"] * seasons, "sweeps": state["sweeps"]}

    def _consumption(self, state: Arrays) -> Arrays:
        predation, feeding = self.predation, self.feeding(state)
        assert predation is not None and feeding is not None
        prey, weight = [self.groups.labels[i] for i in predation.prey], predation.prey_weight
        eaten = feeding.eaten(take(equations.mean_numbers(state["numbers"], state["z"]), predation.prey) * weight)
        steps = (x.reshape(-1, *x.shape[2:]) for x in (eaten, weight))
        by_step = consumption_report(next(steps), next(steps), list(predation.predator_labels), prey)
        report = {name: x.reshape(eaten.shape[:2] + x.shape[1:]).sum(axis=1) for name, x in by_step.items()}
        names = np.array([name for name, _ in prey])
        of_species = 1.0 * (names[:, None] == np.array(list(dict.fromkeys(names))))
        report["consumed_by_age"] = product(eaten.sum(axis=1)[..., :-1], jnp.asarray(of_species))
        summed = feeding.suitability.sum(axis=(0, 1))
        return report | {"suitability": ratio(summed, summed.sum(axis=-1, keepdims=True))}

    def project(self, first: Array, f: Array, m1: Array, suitability: Array | None, years: slice) -> Arrays:
        """Forward in time, from the first year of `first` [year, group] and the recruits of all its years."""
        groups, present = self.groups, self.cohorts.present[years]

        def stock_under(m2: Array) -> Arrays:
            z = f + m1 + m2
            starts = equations.numbers_at_age(
                first[0],
                take(first, groups.youngest),
                z.sum(axis=1),
                age_counts=groups.age_counts,
                plus_group=groups.plus_group,
            )
            numbers = equations.survivors(starts[:, None], jnp.cumsum(z, axis=1) - z) * present
            return {"numbers": numbers, "f": f, "m1": m1}

        return self.with_predation(stock_under, f.shape, suitability, years)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        feeding, first = self.feeding(state), self.first_numbers(state["numbers"])
        suitability = None if feeding is None else feeding.suitability
        replay = self.project(first, jnp.zeros_like(self.m1), state["m1"], suitability, ALL_YEARS)
        return self.annual(replay) | {"solved": replay["solved"]}
