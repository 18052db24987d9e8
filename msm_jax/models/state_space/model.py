"""The model's equations. Log numbers and log F at age are states, so each year's mortality follows from its own.

Fishing, predation and residual mortality act together through the year, and surveys and spawning see the survivors at
their own times. Next year's numbers are the survivors and the recruits, each with a lognormal process error.
"""

from collections.abc import Callable
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, spread, take
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.observations import Observation
from msm_jax.models.parts.food_web import Labels, consumption_report
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.models.parts.quantities import FAges, annual_f, biomass_at, catch_weight
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.models.state_space.errors_at_age import HALF_LOG_TWO_PI
from msm_jax.models.state_space.fishing import Fishery
from msm_jax.models.state_space.recruits import Recruits
from msm_jax.models.state_space.surveys import Survey
from msm_jax.runtime.pytree import Held, pytree, static

ByYear = Float[Array, "year group"]
ALL_YEARS = slice(None)
# Of the first year's log N and log F about 0, for one-step-ahead residuals alone.
FIRST_YEAR_SD = 10.0


@pytree
class Biology:
    weight: Float[Held, "year group"]
    mature_weight: Float[Held, "year group"]
    catch_weight: Float[Held, "year group"]
    m1: Float[Held, "year group"]
    f_before_spawning: Float[Held, "year group"]
    m_before_spawning: Float[Held, "year group"]

    def spawning_per_fish(self, f: ByYear, m: ByYear, years: slice = ALL_YEARS) -> ByYear:
        before = self.f_before_spawning[years] * f + self.m_before_spawning[years] * m
        return biomass_at(1.0, self.mature_weight[years], before, 1.0)


@pytree
class StateSpace(Model):
    """The first year's states have a flat prior, unless `first_year_precision` gives them a normal one about 0.

    `with_data` is false for the years after a peel's last.
    """

    groups: Groups = static()
    f_ages: FAges = static()
    recruitment: tuple[Recruits, ...] = static()
    biology: Biology
    process_sd: tuple[ByAge, ...]
    fisheries: tuple[Fishery, ...]
    surveys: tuple[Survey, ...]
    predation: Predation | None
    observations: dict[str, Observation]
    with_data: Bool[ArrayLike, " year"]
    first_year_precision: Float[ArrayLike, ""]

    @property
    def food_web(self) -> tuple[Labels, Labels]:
        """The predators and the prey."""
        assert self.predation is not None
        predators, prey = ([self.groups.labels[i] for i in x] for x in (self.predation.predators, self.predation.prey))
        return [*predators, *self.predation.outsiders], prey

    def under_mortality(
        self,
        values: Values,
        numbers_under: Callable[[ByYear], ByYear],
        f: ByYear,
        suitability: Array | None = None,
        years: slice = ALL_YEARS,
    ) -> Arrays:
        """The state in which M2 agrees with the mean numbers that it leaves. The numbers may depend on M too."""
        m1 = self.biology.m1[years]
        state, m2 = {"f": f, "m1": m1}, jnp.zeros_like(f)
        if predation := self.predation:
            suitability = predation.fixed_suitability(values) if suitability is None else suitability

            def sweep(prey_m2: Array) -> Array:
                m = m1 + spread(prey_m2, predation.prey, len(self.groups))
                return predation.feeding(values, equations.mean_numbers(numbers_under(m), f + m), suitability, years).m2

            root = equations.fixed_point(
                sweep, take(m2, predation.prey), tolerance=predation.tolerance, max_sweeps=predation.max_sweeps
            )
            m2 = spread(root.value, predation.prey, len(self.groups))
            state |= {"solved": root.solved, "residual": root.residual, "last_m2": root.last}
        m = m1 + m2
        numbers, z = numbers_under(m), f + m
        ssb = self.groups.total(numbers * self.biology.spawning_per_fish(f, m, years))
        return state | {"m2": m2, "z": z, "numbers": numbers, "mean": equations.mean_numbers(numbers, z), "ssb": ssb}

    def log_numbers(self, values: Values) -> ByYear:
        return jnp.hstack([values[f"{name}.log_numbers"] for name in self.groups.species])

    def solve(self, values: Values) -> Arrays:
        numbers = jnp.exp(self.log_numbers(values))
        f = sum((fishery.f(values, len(self.groups)) for fishery in self.fisheries), jnp.zeros_like(numbers))
        return self.under_mortality(values, lambda _: numbers, f)

    def predict(self, values: Values, state: Arrays) -> Arrays:
        predicted = self.predation.predict(values, state["mean"]) if self.predation else {}
        for fishery in self.fisheries:
            caught = fishery.f(values, len(self.groups)) * state["mean"]
            predicted[f"{fishery.name}.catch"] = take(caught, fishery.positions).ravel()
        for survey in self.surveys:
            predicted[f"{survey.name}.index"] = survey.predict(values, state, self.groups, self.biology.weight).ravel()
        return predicted

    def process_errors(self, values: Values, state: Arrays) -> list[Float[Array, "year-1 age"]]:
        """For each species, its log numbers less their median given the years before."""
        errors = []
        for i, recruits in enumerate(self.recruitment):
            logs = values[f"{recruits.species}.log_numbers"]
            alive = (logs - state["z"][:, self.groups.part(recruits.species)])[:-1]
            oldest = alive[:, -2] + (
                jnp.log1p(jnp.exp(alive[:, -1] - alive[:, -2])) if self.groups.plus_group[i] else 0
            )
            entering = recruits.after_first_year(values, logs[:, 0], state["ssb"][:, i])
            errors.append(logs[1:] - jnp.hstack([entering[:, None], alive[:, :-2], oldest[:, None]]))
        return errors

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        terms: Arrays = {}
        for name, errors, by_age in zip(
            self.groups.species, self.process_errors(values, state), self.process_sd, strict=True
        ):
            sd = by_age(values)
            nll = jnp.sum(errors**2, axis=0) / (2 * sd**2) + len(errors) * (jnp.log(sd) + HALF_LOG_TWO_PI)
            first = self._first_year(values[f"{name}.log_numbers"])
            terms |= {f"{name}.recruitment": nll[0], f"{name}.survival": nll[1:].sum() + first}
        terms |= {f"{x.name}.f_steps": x.nll(values) + self._first_year(x.log_f(values)) for x in self.fisheries}
        preference = self.predation and self.predation.preference
        return terms | (preference.penalties(values) if preference else {})

    def _first_year(self, states: Float[Array, "year state"]) -> Array:
        return self.first_year_precision * jnp.sum(states[0] ** 2) / 2

    def with_proper_start(self) -> "StateSpace":
        return replace(self, first_year_precision=np.float64(FIRST_YEAR_SD**-2))

    def annual(self, state: Arrays, years: slice = ALL_YEARS) -> Arrays:
        """The quantities of annual.csv, as years by species."""
        groups, biology = self.groups, self.biology
        mean_biomass = state["mean"] * biology.weight[years]
        eaten = groups.total(state["m2"] * mean_biomass)
        return {
            "recruits": take(state["numbers"], groups.youngest),
            "ssb": state["ssb"],
            "biomass": groups.total(state["numbers"] * biology.weight[years]),
            "f": annual_f(state["f"], groups, self.f_ages),
            "m2": ratio(eaten, groups.total(mean_biomass)),
            "eaten": eaten,
            "catch": groups.total(catch_weight(state["f"], state["mean"], biology.catch_weight[years])),
        }

    def suitability(self, values: Values, state: Arrays) -> Array | None:
        return self.predation.feeding(values, state["mean"]).suitability if self.predation else None

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = self.annual(state) | {f"{rate}_at_age": state[rate] for rate in ("f", "m1", "m2")}
        report["numbers"] = state["numbers"]
        report["process_error"] = jnp.pad(jnp.hstack(self.process_errors(values, state)), ((1, 0), (0, 0)))
        if predation := self.predation:
            feeding = predation.feeding(values, state["mean"])
            report |= consumption_report(feeding.eaten, predation.prey_weight, *self.food_web)
            report |= {"suitability": feeding.suitability, "last_m2": state["last_m2"], "solved": state["solved"] * 1.0}
        return report
