"""The model: its history under the known catches, what the data should have been, and its penalties."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, spread
from msm_jax.equations.functional_response import share_under_cap, soft_cap
from msm_jax.models.base import Arrays, Forecast, Model, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.functional_response.dynamics import Drivers, Dynamics, Steps
from msm_jax.models.functional_response.feeding import feeding
from msm_jax.models.functional_response.forecast import CohortForecast, by_fishery, replayed
from msm_jax.models.functional_response.reporting import Reporter
from msm_jax.models.functional_response.stomachs import Stomachs
from msm_jax.models.observations import Observation
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.one_year import as_seen, in_every_year, with_every_bin
from msm_jax.models.parts.quantities import mean_one
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

# The sd of the log of a year's catch over the part of it that the stock could give.
SHORTFALL_SD = 0.05

State = dict[str, Any]


@pytree
class Deviations:
    """One species' recruitment deviations, which cover the years at `positions`."""

    species: str = static()
    positions: tuple[int, ...] = static()
    density: Density
    with_data: Bool[Held, " position"]

    def multiplier(self, values: Values, years: int) -> Array:
        if not self.positions:
            return jnp.ones(years)
        log_multiplier = mean_one(values[f"{self.species}.recruitment_deviations"], self.density.sd(values))
        return jnp.exp(spread(log_multiplier, self.positions, years))

    def penalties(self, values: Values) -> Arrays:
        if not self.positions:
            return {}
        nll = self.density.nll(values, values[f"{self.species}.recruitment_deviations"], with_data=self.with_data)
        return {f"{self.species}.recruitment": nll}


@pytree
class OutsidePredator:
    """`eaten` is its prey species by groups, with 1 at the ages that it takes."""

    name: str = static()
    abundance: Float[Held, " year"]
    eaten: Float[Held, "prey group"]

    def m2(self, values: Values) -> Array:
        return self.abundance[:, None] * (values[f"{self.name}.m2"] @ self.eaten)[None]


@pytree
class HeldDepletion:
    """`year` is 1 in the year that is held, and 0 in the others."""

    year: Float[Held, " year"]
    value: Scalar
    log_sd: Scalar


@pytree
class FunctionalResponse(Model):
    """`dates` gives the step in which each fleet's index is taken, and `lags` the share of that step gone by.

    `counted` is 1 in each year up to the last with data.
    """

    dates: tuple[int, ...] = static()
    lags: Float[Held, " fleet"]
    dynamics: Dynamics
    m1: Float[Held, "#year group"]
    catch: Float[Held, "year fishery"]
    counted: Float[Held, " year"]
    deviations: tuple[Deviations, ...]
    outside: tuple[OutsidePredator, ...]
    held: dict[str, HeldDepletion]
    fleets: tuple[Fleet, ...]
    stomachs: Stomachs | None
    reporter: Reporter
    observations: dict[str, Observation]
    landed: Landed | None = None

    @property
    def groups(self) -> Groups:
        return self.dynamics.groups

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.is_fishery]

    def _drivers(self, values: Values) -> Drivers:
        positions, size = range(len(self.groups)), len(self.groups)
        curves = [spread(x.selectivity(values), positions[self.groups.part(x.species)], size) for x in self.fisheries]
        return Drivers(
            m=sum((predator.m2(values) for predator in self.outside), self.m1),
            recruitment=jnp.stack([one.multiplier(values, len(self.catch)) for one in self.deviations], axis=1),
            selectivity=jnp.stack(jnp.broadcast_arrays(*curves), axis=1) if curves else jnp.zeros((1, 0, size)),
            fishing=self.catch,
        )

    def solve(self, values: Values) -> State:
        dynamics, drivers = self.dynamics, self._drivers(values)
        unfished = dynamics.unfished(values, drivers.m[0])
        cohorts, steps = dynamics.run(unfished, unfished.cohorts, drivers, by_catch=True)
        needed = ratio(self.catch[:, None] / dynamics.steps, steps.selected)
        most_f = dynamics.max_f / dynamics.steps
        gap = jax.lax.stop_gradient(jnp.abs(steps.f - soft_cap(needed, most_f)) * self.counted[:, None, None])
        residual = jnp.maximum(unfished.residual, jnp.max(gap, initial=0.0))
        state = {"unfished": unfished, "drivers": drivers, "cohorts": cohorts, "steps": steps}
        state |= {"taken": share_under_cap(needed, most_f), "residual": residual}
        if self.stomachs and unfished.response:
            sampled = Steps(*(x[slice(*self.stomachs.window)] for x in steps))
            state["feeding"] = feeding(unfished.response, sampled, self.stomachs.other_m1)
        return state | {"solved": residual <= dynamics.tolerance}

    def predict(self, values: Values, state: State) -> Arrays:
        steps = state["steps"]
        predicted: Arrays = {}
        fisheries = [fleet.name for fleet in self.fisheries]
        exposed = jnp.einsum("ysk,ysg->ykg", steps.f, steps.numbers * steps.alive)
        # One gather for all fleets, since the gradient of each slice would be as large as the whole record.
        dates, positions = np.unique(np.array(self.dates, int), return_inverse=True)
        on_dates = [x[:, dates] for x in (steps.numbers, steps.biomass, steps.z)]
        for fleet, position, lag in zip(self.fleets, positions.tolist(), self.lags, strict=True):
            own, selectivity = self.groups.part(fleet.species), fleet.selectivity(values)
            numbers, biomass, z = (x[:, position, own] for x in on_dates)
            caught = selectivity * exposed[:, fisheries.index(fleet.name), own] if fleet.is_fishery else None
            selected = selectivity * equations.survivors(numbers, z, lag)
            weight = ratio(biomass, numbers)
            predicted |= fleet.observe(values, caught, selected, weight, weight * self.dynamics.maturity[None, own])
        samples = self.stomachs.samples if self.stomachs else {}
        return predicted | {name: sample.predict(self.groups, state["feeding"]) for name, sample in samples.items()}

    def penalties(self, values: Values, state: State) -> Arrays:
        shortfall = jnp.mean((jnp.log(state["taken"]) / SHORTFALL_SD) ** 2, axis=1)
        terms = {"catch_shortfall": 0.5 * jnp.sum(shortfall * self.counted[:, None])}
        for deviations in self.deviations:
            terms |= deviations.penalties(values)
        for fleet in self.fleets:
            if (penalty := fleet.curve.penalty(values)) is not None:
                terms[f"{fleet.name}.selectivity"] = penalty
        for name, held in self.held.items():
            ssb = self.dynamics.spawning(held.year @ state["steps"].biomass[:, 0])[self.groups.species.index(name)]
            error = jnp.log(ssb / values[f"{name}.unfished_ssb"] / held.value) / held.log_sd
            terms[f"{name}.depletion"] = 0.5 * error**2 * (held.year @ self.counted)
        if self.stomachs:
            ration = self.stomachs.pooled @ state["feeding"].ration
            for limits in self.stomachs.rations:
                terms |= limits.terms(ration[self.groups.part(limits.predator)])
        return terms

    def report(self, values: Values, state: State) -> Arrays:
        steps, unfished = state["steps"], state["unfished"]
        report = self.reporter.annual(self.dynamics, unfished, state["drivers"], self.m1, steps)
        report |= self.reporter.at_age(state["drivers"], self.m1, steps)
        report["selectivity"] = jnp.concatenate([fleet.selectivity(values)[-1] for fleet in self.fleets])
        report |= {"taken": state["taken"].mean(axis=1), "solved": state["solved"] * 1.0}
        if self.landed:
            report |= self.landed.in_history(*by_fishery(steps, state["drivers"]), self.groups)
        if self.stomachs or self.outside:
            outside = [predator.m2(values) for predator in self.outside]
            report |= self.reporter.predation(unfished.response, steps, self.stomachs, outside)
        return report

    def forecast(self, values: Values, state: State, basis: Basis = AS_LAST_YEAR) -> Forecast:
        sigma = jnp.stack([one.density.sd(values) for one in self.deviations])
        return CohortForecast(self.dynamics, self.reporter, state, self.m1, sigma, self.counted, self.landed, basis)

    def stock_in(self, values: Values, state: State, year: Array) -> Arrays:
        return replayed(self.dynamics, state, year)

    def expected_data(
        self, values: Values, forecast: CohortForecast, stock: Arrays, f: Array, deviations: Array
    ) -> Arrays:
        steps = forecast.state_of(stock, f, deviations)[2]
        sampling = replace(self, fleets=with_every_bin(self.fleets), stomachs=None)
        caught = jnp.sum(steps.f @ forecast.selectivity * steps.numbers * steps.alive, axis=1)
        return as_seen(sampling.predict(values, {"steps": in_every_year(steps, len(self.catch))}), caught, self.groups)

    def unfished(self, values: Values, state: State) -> Arrays:
        start, drivers = state["unfished"], state["drivers"]._replace(fishing=jnp.zeros_like(self.catch))
        _, steps = self.dynamics.run(start, start.cohorts, drivers, by_catch=False)
        annual = self.reporter.annual(self.dynamics, start, drivers, self.m1, steps)
        return annual | {"solved": start.residual <= self.dynamics.tolerance}
