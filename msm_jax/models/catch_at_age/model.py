"""The model's equations, in the order in which a year unfolds.

Recruits enter on 1 January. Fishing, predation and residual mortality then act together through the year, surveys
and spawning see the survivors at their own times, and everyone ages at the year's end.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, spread, take
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.catch_at_age.effort import Effort
from msm_jax.models.catch_at_age.long_series import LONG_SERIES, m2_year_by_year
from msm_jax.models.catch_at_age.mortality import M1Term
from msm_jax.models.catch_at_age.recruitment import Recruitment
from msm_jax.models.observations import Observation
from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.food_web import Labels, consumption_report
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.predation.diet import dispersion
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.models.parts.quantities import annual_f, biomass_at, catch_weight
from msm_jax.runtime.pytree import Held, pytree, static

ALL_YEARS = slice(None)


@pytree
class CatchAtAge(Model):
    """Arrays are years by groups. `f_ages` gives the positions averaged for each species' F; none means the largest.

    `m1` is as given, before the `m1_terms`. `with_data` is false for the years after a peel's last.
    """

    groups: Groups = static()
    f_ages: tuple[tuple[int, ...], ...] = static()
    weight: Float[Held, "year group"]
    maturity: Float[Held, "year group"]
    spawning_weight: Float[Held, "year group"]
    m1: Float[Held, "year group"]
    m1_terms: tuple[M1Term, ...]
    spawning_time: Float[Held, " group"]
    with_data: Bool[Held, " year"]
    recruitment: tuple[Recruitment, ...]
    fleets: tuple[Fleet, ...]
    effort: dict[str, Effort]
    predation: Predation | None
    observations: dict[str, Observation]

    @property
    def mature_weight(self) -> Array:
        return self.maturity * self.spawning_weight

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.is_fishery]

    @property
    def changing_fleets(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.curve.periods]

    @property
    def food_web(self) -> tuple[Labels, Labels]:
        """The predators and the prey."""
        assert self.predation is not None
        predators, prey = ([self.groups.labels[i] for i in x] for x in (self.predation.predators, self.predation.prey))
        return [*predators, *self.predation.outsiders], prey

    def weight_in(self, fleet: Fleet) -> Array:
        return fleet.own_weight(self.weight[:, self.groups.part(fleet.species)])

    def fishing(self, values: Values, fleet: Fleet) -> Array:
        """A fishery's F, as years by the ages of its species."""
        return self.fishery_f(values, fleet)[:, None] * fleet.selectivity(values)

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
        founders: tuple[Array, Array] | None = None,
    ) -> Arrays:
        """The state in which M2 and the numbers, a function of Z, agree with each other.

        Where the numbers follow from known `founders`, a long series is solved in fewer sweeps.
        """
        state, m2 = {"f": f, "m1": m1}, jnp.zeros_like(f)
        if predation := self.predation:
            suitability = predation.fixed_suitability(values) if suitability is None else suitability

            def sweep(prey_m2: Array) -> Array:
                z = f + m1 + spread(prey_m2, predation.prey, len(self.groups))
                feeding = predation.feeding(values, equations.mean_numbers(numbers_under(z), z), suitability, years)
                if founders is None or len(z) <= LONG_SERIES:
                    return feeding.m2
                return m2_year_by_year(predation, self.groups, values, founders, f + m1, feeding.suitability, z)

            root = equations.fixed_point(
                sweep, take(m2, predation.prey), tolerance=predation.tolerance, max_sweeps=predation.max_sweeps
            )
            m2 = spread(root.value, predation.prey, len(self.groups))
            state |= {"solved": root.solved, "residual": root.residual, "sweeps": root.sweeps, "last_m2": root.last}
        z = f + m1 + m2
        numbers = numbers_under(z)
        return state | {"m2": m2, "z": z, "numbers": numbers, "mean": equations.mean_numbers(numbers, z)}

    def founders(self, values: Values) -> tuple[Array, Array]:
        """The first year's older fish, and the recruits as years by species."""
        species = self.groups.species
        initial = jnp.concatenate([jnp.pad(values[f"{name}.initial_numbers"], (1, 0)) for name in species])
        return initial, jnp.stack([values[f"{name}.recruits"] for name in species], axis=1)

    def solve(self, values: Values) -> Arrays:
        (initial, recruits), f, m1 = self.founders(values), jnp.zeros_like(self.m1), self.m1
        for fleet in self.fisheries:
            f += self.on_groups(fleet, self.fishing(values, fleet))
        for term in self.m1_terms:
            m1 = term(m1, values)

        def numbers_under(z: Array) -> Array:
            return equations.numbers_at_age(
                initial, recruits, z, age_counts=self.groups.age_counts, plus_group=self.groups.plus_group
            )

        return self.with_predation(values, numbers_under, f, m1, founders=(initial, recruits))

    def predict(self, values: Values, state: Arrays) -> Arrays:
        predicted = self.predation.predict(values, state["mean"]) if self.predation else {}
        for fleet in self.fleets:
            own, selectivity = np.s_[:, self.groups.part(fleet.species)], fleet.selectivity(values)
            selected = selectivity * equations.survivors(state["numbers"][own], state["z"][own], fleet.time)
            caught = self.fishing(values, fleet) * state["mean"][own] if fleet.is_fishery else None
            spawning = self.maturity[own] * fleet.own_weight(self.spawning_weight[own])
            predicted |= fleet.observe(values, caught, selected, self.weight_in(fleet), spawning)
        return predicted

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        terms = {f"{name}.unknown_f": effort.penalty(values[f"{name}.f"]) for name, effort in self.effort.items()}
        for recruitment, expected in zip(self.recruitment, self.expected_recruits(values, state), strict=True):
            own = self.groups.part(recruitment.species)
            terms |= recruitment.penalties(values, expected, state["z"][0, own], state["m1"][0, own], self.with_data)
        for term in self.m1_terms:
            terms |= term.penalties(values)
        for fleet in self.fleets:
            if fleet.curve.owner == fleet.name and (penalty := fleet.curve.penalty(values)) is not None:
                terms[f"{fleet.name}.selectivity"] = penalty
        preference = self.predation and self.predation.preference
        return terms | (preference.penalties(values) if preference else {})

    def spawning_per_fish(self, z: Array, years: slice = ALL_YEARS) -> Array:
        return biomass_at(1.0, self.mature_weight[years], z, self.spawning_time[None])

    def spawning_biomass(self, numbers: Array, z: Array, years: slice = ALL_YEARS) -> Array:
        return self.groups.total(numbers * self.spawning_per_fish(z, years))

    def per_recruit(self, z: Array) -> Array:
        """Numbers in each group, for one recruit a year under this Z."""
        species = zip(self.groups.species, self.groups.plus_group, strict=True)
        return jnp.concatenate(
            [equations.equilibrium_numbers(1.0, z[self.groups.part(x)], plus_group=plus) for x, plus in species]
        )

    def unfished_per_recruit(self, state: Arrays) -> Array:
        """Each species' spawning biomass per recruit, under its mean M1 + M2 and its mean weight and maturity."""
        share = (self.with_data / self.with_data.sum())[:, None]
        m, mature_weight = (jnp.sum(share * x, axis=0) for x in (state["m1"] + state["m2"], self.mature_weight))
        return self.groups.total(biomass_at(self.per_recruit(m), mature_weight, m, self.spawning_time))

    def expected_recruits(self, values: Values, state: Arrays) -> list[Array]:
        ssb, per_recruit = self.spawning_biomass(state["numbers"], state["z"]), self.unfished_per_recruit(state)
        return [one.expected(values, one.parents(ssb[:, i]), per_recruit[i]) for i, one in enumerate(self.recruitment)]

    def annual(self, state: Arrays, landed: Array, years: slice = ALL_YEARS) -> Arrays:
        """The quantities of annual.csv, as years by species, given the tonnes `landed` of each group."""
        groups, weight, f = self.groups, self.weight[years], state["f"]
        mean_biomass = state["mean"] * weight
        eaten = groups.total(state["m2"] * mean_biomass)
        return {
            "recruits": take(state["numbers"], groups.youngest),
            "ssb": self.spawning_biomass(state["numbers"], state["z"], years),
            "biomass": groups.total(state["numbers"] * weight),
            "f": annual_f(f, groups, self.f_ages),
            "m2": ratio(eaten, groups.total(mean_biomass)),
            "catch": groups.total(landed),
            "eaten": eaten,
        }

    def suitability(self, values: Values, state: Arrays) -> Array | None:
        return self.predation.feeding(values, state["mean"]).suitability if self.predation else None

    def report(self, values: Values, state: Arrays) -> Arrays:
        landed = jnp.zeros_like(self.m1)
        for fleet in self.fisheries:
            mean = state["mean"][:, self.groups.part(fleet.species)]
            landed += self.on_groups(fleet, catch_weight(self.fishing(values, fleet), mean, self.weight_in(fleet)))
        report = self.annual(state, landed) | {f"{rate}_at_age": state[rate] for rate in ("f", "m1", "m2")}
        report["numbers"] = state["numbers"]
        report["selectivity"] = jnp.concatenate([fleet.selectivity(values)[-1] for fleet in self.fleets])
        if self.changing_fleets:
            report["selectivity_by_year"] = jnp.hstack([fleet.selectivity(values) for fleet in self.changing_fleets])
        if predation := self.predation:
            feeding = predation.feeding(values, state["mean"])
            report |= consumption_report(feeding.eaten, predation.prey_weight, *self.food_web)
            report |= {"suitability": feeding.suitability, "last_m2": state["last_m2"], "solved": state["solved"] * 1.0}
            for name, predicted in predation.predict(values, state["mean"]).items():
                report[f"{name}_dispersion"] = dispersion(self.observations[name], predicted)
        return report
