"""The model's equations, in the order in which a year unfolds.

Recruits enter on 1 January. Fishing, predation and residual mortality then act together through the year, surveys
and spawning see the survivors at their own times, and everyone ages at the year's end.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import ratio, spread, take
from msm_jax.models.base import Arrays, Forecast, Model, Values
from msm_jax.models.catch_at_age.predation import Predation
from msm_jax.models.catch_at_age.recruitment import Recruitment
from msm_jax.models.fleets import Fleet
from msm_jax.models.food_web import consumption_report
from msm_jax.models.groups import Groups
from msm_jax.models.observations import Observation
from msm_jax.models.pytree import pytree, static

# The sd of log F about its neighbours, in a year whose catch is unknown.
UNKNOWN_F_SD = 0.5
ALL_YEARS = slice(None)


@pytree
class Effort:
    """For one fishery: the years in which it fished, and for each year of unknown catch two years of known catch."""

    fished: Any
    unknown: Any
    neighbours: Any

    def penalty(self, f: Array) -> Array:
        log_f = jnp.log(f)
        return jnp.sum(self.unknown * 0.5 * ((log_f - log_f[self.neighbours].mean(axis=0)) / UNKNOWN_F_SD) ** 2)


@pytree
class CatchAtAge(Model):
    """Arrays are years by groups. `f_ages` gives the positions averaged for each species' F; none means the largest."""

    groups: Groups = static()
    f_ages: tuple[tuple[int, ...], ...] = static()
    weight: Any
    maturity: Any
    m1: Any
    spawning_time: Any
    recruitment: tuple[Recruitment, ...]
    fleets: tuple[Fleet, ...]
    effort: dict[str, Effort]
    predation: Predation | None
    observations: dict[str, Observation]

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.is_fishery]

    def fishery_f(self, values: Values, fleet: Fleet) -> Array:
        return values[f"{fleet.name}.f"] * self.effort[fleet.name].fished

    def on_groups(self, fleet: Fleet, at_age: Array) -> Array:
        return spread(at_age, range(len(self.groups))[self.groups.part(fleet.species)], len(self.groups))

    def with_predation(
        self,
        values: Values,
        numbers_under: Callable[[Array], Array],
        f: Array,
        m1: Array,
        suitability: Array | None = None,
        years: slice = ALL_YEARS,
    ) -> Arrays:
        """The state in which M2 and the numbers, a function of Z, agree with each other."""
        state, m2 = {"f": f, "m1": m1}, jnp.zeros_like(f)
        if predation := self.predation:

            def sweep(prey_m2: Array) -> Array:
                z = f + m1 + spread(prey_m2, predation.prey, len(self.groups))
                return predation.feeding(values, equations.mean_numbers(numbers_under(z), z), suitability, years).m2

            root = equations.fixed_point(
                sweep, take(m2, predation.prey), tolerance=predation.tolerance, max_sweeps=predation.max_sweeps
            )
            m2 = spread(root.value, predation.prey, len(self.groups))
            state |= {"solved": root.solved, "residual": root.residual, "sweeps": root.sweeps, "last_m2": root.last}
        z = f + m1 + m2
        numbers = numbers_under(z)
        return state | {"m2": m2, "z": z, "numbers": numbers, "mean": equations.mean_numbers(numbers, z)}

    def history(self, values: Values, f: Array, suitability: Array | None = None) -> Arrays:
        species = self.groups.species
        recruits = jnp.stack([values[f"{name}.recruits"] for name in species], axis=1)
        initial = jnp.concatenate([jnp.pad(values[f"{name}.initial_numbers"], (1, 0)) for name in species])

        def numbers_under(z: Array) -> Array:
            return equations.numbers_at_age(
                initial, recruits, z, age_counts=self.groups.age_counts, plus_group=self.groups.plus_group
            )

        return self.with_predation(values, numbers_under, f, self.m1, suitability)

    def solve(self, values: Values) -> Arrays:
        f = jnp.zeros_like(self.m1)
        for fleet in self.fisheries:
            f += self.on_groups(fleet, self.fishery_f(values, fleet)[:, None] * fleet.selectivity(values))
        return self.history(values, f)

    def predict(self, values: Values, state: Arrays) -> Arrays:
        predicted: Arrays = {}
        for fleet in self.fleets:
            own, selectivity = np.s_[:, self.groups.part(fleet.species)], fleet.selectivity(values)
            selected = selectivity * equations.survivors(state["numbers"][own], state["z"][own], fleet.time)
            caught = (
                self.fishery_f(values, fleet)[:, None] * selectivity * state["mean"][own] if fleet.is_fishery else None
            )
            predicted |= fleet.observe(values, caught, selected, self.weight[own], self.maturity[own])
        return predicted

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        terms = {f"{name}.unknown_f": effort.penalty(values[f"{name}.f"]) for name, effort in self.effort.items()}
        for recruitment in self.recruitment:
            own = self.groups.part(recruitment.species)
            terms |= recruitment.penalties(values, state["z"][0, own], state["m1"][0, own])
        return terms

    def spawning_biomass(self, numbers: Array, z: Array, years: slice = ALL_YEARS) -> Array:
        spawners = equations.survivors(numbers, z, self.spawning_time[None])
        return self.groups.total(spawners * self.weight[years] * self.maturity[years])

    def annual(self, state: Arrays, years: slice = ALL_YEARS) -> Arrays:
        """The quantities of annual.csv, as years by species."""
        groups, weight, f = self.groups, self.weight[years], state["f"]
        mean_biomass = state["mean"] * weight
        eaten = groups.total(state["m2"] * mean_biomass)
        summary_f = [
            take(f, ages).mean(axis=1) if ages else f[:, groups.part(name)].max(axis=1)
            for name, ages in zip(groups.species, self.f_ages, strict=True)
        ]
        return {
            "recruits": take(state["numbers"], groups.youngest),
            "ssb": self.spawning_biomass(state["numbers"], state["z"], years),
            "biomass": groups.total(state["numbers"] * weight),
            "f": jnp.stack(summary_f, axis=1),
            "m2": ratio(eaten, groups.total(mean_biomass)),
            "catch": groups.total(f * mean_biomass),
            "eaten": eaten,
        }

    def suitability(self, values: Values, state: Arrays) -> Array | None:
        return self.predation.feeding(values, state["mean"]).suitability if self.predation else None

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = self.annual(state) | {f"{rate}_at_age": state[rate] for rate in ("f", "m1", "m2")}
        report["numbers"] = state["numbers"]
        report["selectivity"] = jnp.concatenate([fleet.selectivity(values)[-1] for fleet in self.fleets])
        if predation := self.predation:
            feeding, labels = predation.feeding(values, state["mean"]), self.groups.labels
            predators, prey = ([labels[i] for i in positions] for positions in (predation.predators, predation.prey))
            report |= consumption_report(feeding.eaten, predation.prey_weight, predators, prey)
            report |= {"suitability": feeding.suitability, "last_m2": state["last_m2"], "solved": state["solved"] * 1.0}
        return report

    def forecast(self, values: Values, state: Arrays) -> Forecast:
        from msm_jax.models.catch_at_age.forecast import AgeForecast

        return AgeForecast(self, values, state)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        replay = self.history(values, jnp.zeros_like(self.m1), self.suitability(values, state))
        return self.annual(replay) | {"solved": replay.get("solved", jnp.array(True))}
