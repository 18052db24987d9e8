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
from msm_jax.equations.arrays import along, ratio, spread, take
from msm_jax.models.base import Arrays, CoupledModel, Solver, Values
from msm_jax.models.catch_at_age.effort import Effort
from msm_jax.models.catch_at_age.long_series import LONG_SERIES, m2_year_by_year
from msm_jax.models.catch_at_age.mortality import M1Term
from msm_jax.models.catch_at_age.recruitment import Recruitment
from msm_jax.models.observations import Observation
from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.food_web import Labels, consumption_report
from msm_jax.models.parts.groups import Groups, Member, without_sex
from msm_jax.models.parts.predation.diet import dispersion
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.models.parts.quantities import annual_f, biomass_at, catch_weight
from msm_jax.runtime.pytree import Held, pytree, static

ALL_YEARS = slice(None)


@pytree
class CatchAtAge(CoupledModel):
    """Arrays are years by groups. `f_ages` gives the positions averaged for each species' F; none means the largest.

    `m1` is as given, before the `m1_terms`. `with_data` is false for the years after a peel's last.
    `given_numbers` are those of the species whose numbers are data, and below 0 for the rest.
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
    given_numbers: Float[Held, "year group"] | None

    @property
    def mature_weight(self) -> Array:
        return self.maturity * self.spawning_weight

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.is_fishery]

    @property
    def changing_fleets(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.curve.changes]

    @property
    def drifting_fleets(self) -> list[Fleet]:
        """Those with an index whose catchability changes."""
        return [x for x in self.fleets if x.catchability.changes and x.has_index]

    @property
    def web_members(self) -> tuple[list[Member], list[Member]]:
        """The predators and the prey."""
        assert self.predation is not None
        members, outsiders = self.groups.members, [Member(*label) for label in self.predation.outsiders]
        return [members[i] for i in self.predation.predators] + outsiders, [members[i] for i in self.predation.prey]

    @property
    def food_web(self) -> tuple[Labels, Labels]:
        predators, prey = self.web_members
        return without_sex(predators), without_sex(prey)

    def by_sex(self, recruits: Float[Array, "... species"]) -> Float[Array, "... run"]:
        """Recruits for each of the groups' runs of ages."""
        if not self.groups.two_sexes:
            return recruits
        parts = [recruits[..., i, None] * along(one.shares, recruits) for i, one in enumerate(self.recruitment)]
        return jnp.concatenate(parts, axis=-1)

    def entering(self, recruits: Float[Array, "... species"]) -> Float[Array, "... group"]:
        return spread(self.by_sex(recruits), self.groups.youngest, len(self.groups))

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
        solver: Solver = equations.fixed_point,
    ) -> Arrays:
        """The state in which M2 and the numbers, a function of Z, agree with each other.

        Where the numbers follow from known `founders`, a long series is solved in fewer sweeps.
        """
        state, m2, given = {"f": f, "m1": m1}, jnp.zeros_like(f), self.given_numbers

        def stock_under(z: Array) -> Array:
            return numbers_under(z) if given is None else jnp.where(given[years] < 0, numbers_under(z), given[years])

        if predation := self.predation:
            suitability = predation.fixed_suitability(values) if suitability is None else suitability

            def sweep(prey_m2: Array) -> Array:
                z = f + m1 + spread(prey_m2, predation.prey, len(self.groups))
                feeding = predation.feeding(values, equations.mean_numbers(stock_under(z), z), suitability, years)
                if founders is None or given is not None or len(z) <= LONG_SERIES:
                    return feeding.m2
                return m2_year_by_year(predation, self.groups, values, founders, f + m1, feeding.suitability, z)

            root = solver(
                sweep, take(m2, predation.prey), tolerance=predation.tolerance, max_sweeps=predation.max_sweeps
            )
            m2 = spread(root.value, predation.prey, len(self.groups))
            state |= {"solved": root.solved, "residual": root.residual, "sweeps": root.sweeps, "last_m2": root.last}
        z = f + m1 + m2
        numbers = stock_under(z)
        return state | {"m2": m2, "z": z, "numbers": numbers, "mean": equations.mean_numbers(numbers, z)}

    def mortality(self, values: Values) -> tuple[Array, Array]:
        """F and M1."""
        f, m1 = jnp.zeros_like(self.m1), self.m1
        for fleet in self.fisheries:
            f += self.on_groups(fleet, self.fishing(values, fleet))
        for term in self.m1_terms:
            m1 = term(m1, values)
        return f, m1

    def founders(self, values: Values, mortality: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """The first year's older fish, and the recruits as years by species."""
        f, m1 = mortality or self.mortality(values)
        parts = [
            one.founders(values, (m1[0] if one.initial == "unfished" else m1[0] + f[0])[self.groups.part(one.species)])
            for one in self.recruitment
        ]
        return jnp.concatenate([initial for initial, _ in parts]), jnp.stack([young for _, young in parts], axis=1)

    @property
    def unknowns(self) -> int:
        return len(self.m1) * len(self.predation.prey) if self.predation else 0

    def solve_by(self, solver: Solver, values: Values) -> Arrays:
        f, m1 = self.mortality(values)
        initial, recruits = self.founders(values, (f, m1))
        recruits = self.by_sex(recruits)

        def numbers_under(z: Array) -> Array:
            return equations.numbers_at_age(
                initial, recruits, z, age_counts=self.groups.age_counts, plus_group=self.groups.plus_groups
            )

        return self.with_predation(values, numbers_under, f, m1, founders=(initial, recruits), solver=solver)

    def predict(self, values: Values, state: Arrays) -> Arrays:
        predicted = self.predation.predict(values, state["mean"]) if self.predation else {}
        for fleet in self.fleets:
            own, selectivity = np.s_[:, self.groups.part(fleet.species)], fleet.selectivity(values)
            selected = selectivity * equations.survivors(state["numbers"][own], state["z"][own], fleet.time)
            caught = self.fishing(values, fleet) * state["mean"][own] if fleet.is_fishery else None
            spawning = self.maturity[own] * fleet.own_weight(self.spawning_weight[own])
            predicted |= fleet.observe(values, caught, selected, self.weight_in(fleet), spawning, state["z"][own])
        return predicted

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        terms = {f"{name}.unknown_f": effort.penalty(values[f"{name}.f"]) for name, effort in self.effort.items()}
        for recruitment, expected in zip(self.recruitment, self.expected_recruits(values, state), strict=True):
            own = self.groups.part(recruitment.species)
            terms |= recruitment.penalties(values, expected, state["z"][0, own], state["m1"][0, own], self.with_data)
        for term in self.m1_terms:
            terms |= term.penalties(values)
        for fleet in self.fleets:
            terms |= fleet.penalties(values)
        preference = self.predation and self.predation.preference
        return terms | (preference.penalties(values) if preference else {})

    def spawning_per_fish(self, z: Array, years: slice = ALL_YEARS) -> Array:
        return biomass_at(1.0, self.mature_weight[years], z, self.spawning_time[None])

    def spawning_biomass(self, numbers: Array, z: Array, years: slice = ALL_YEARS) -> Array:
        return self.groups.total(numbers * self.spawning_per_fish(z, years))

    def per_recruit(self, z: Array) -> Array:
        """Numbers in each group, for one recruit a year under this Z."""
        return jnp.concatenate([one.per_recruit(z[self.groups.part(one.species)]).ravel() for one in self.recruitment])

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
            "recruits": groups.recruits(state["numbers"]),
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
        if self.drifting_fleets:
            report["catchability"] = jnp.stack([fleet.catchability(values) for fleet in self.drifting_fleets], axis=1)
        if predation := self.predation:
            feeding = predation.feeding(values, state["mean"])
            report |= consumption_report(feeding.eaten, predation.prey_weight, *self.food_web)
            report |= {"suitability": feeding.suitability, "last_m2": state["last_m2"], "solved": state["solved"] * 1.0}
            for name, predicted in predation.predict(values, state["mean"]).items():
                report[f"{name}_dispersion"] = dispersion(self.observations[name], predicted)
        return report
