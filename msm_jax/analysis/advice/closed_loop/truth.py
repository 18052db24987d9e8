"""The system that is managed, one year at a time. It is stepped by the same functions as a projection."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax.analysis.advice.closed_loop.rules import Rule
from msm_jax.analysis.advice.futures import correlated, forecast_at, one_year, usual_shares, with_noise
from msm_jax.analysis.advice.harvest import Plan, make_plan, membership
from msm_jax.analysis.refit import Solution
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import Arrays, HostArrays, Setup
from msm_jax.models.basis import Basis
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.runtime.programs import Program

MOST_YEARS = 200
HISTORY = (*ANNUAL, "recruit_biomass")
# The F at which a species' fisheries are compared, to find their shares of its catch.
LIGHT_F = 0.1


def under_rules(setup: Setup, rules: Sequence[Rule]) -> Plan:
    """One year's plan. A fishery with no rule keeps the last real year's F."""
    ways: dict[str, dict[str, Any]] = {"f": {}, "annual_f": {}, "rule": {}}
    for rule in rules:
        f = "f" if rule.fishery else "annual_f"
        sloped = {f: rule.f, "trigger": rule.trigger, "limit": rule.limit}
        ways["rule" if rule.trigger else f][rule.name] = sloped if rule.trigger else rule.f
    return jax.tree.map(lambda x: x[0], make_plan(setup, 1, None, ways["f"], None, ways["rule"], ways["annual_f"]))


def under_catches(setup: Setup, managed: np.ndarray, catch: np.ndarray) -> Plan:
    """One year's plan, in which the `managed` fisheries take their `catch`."""
    none = np.zeros(len(catch))
    return Plan(1.0 * ~managed, none, managed * catch, none, none, none)


@Program
def begin(
    objective: Objective, theta: Array, basis: Basis, fishes: Array, noise: Array
) -> tuple[Any, Arrays, Array, Array, Array]:
    """The stock after the real years, their annual quantities, the fisheries' shares, `solved` and the noise to use."""
    forecast, solved = forecast_at(objective, theta, basis)
    catches = usual_shares(forecast, fishes)[0]
    if len(fishes) > 1:
        catches = forecast.step(forecast.stock, LIGHT_F * catches, 0 * forecast.recruitment_sd)[1]["fleet_catch"]
    model, values = objective.model, objective.values(theta)
    history = {name: x for name, x in model.report(values, model.solve(values)).items() if name in HISTORY}
    return forecast.stock, history, catches, solved, correlated(forecast, noise)


@Program
def fish(
    objective: Objective, theta: Array, basis: Basis, stock: Any, plan: Plan, fishes: Array, normal: Array
) -> tuple[Any, Arrays, Arrays]:
    """The next stock, the year's quantities, and its data before any error."""
    forecast = forecast_at(objective, theta, basis)[0]
    stock, deviations = with_noise(forecast, stock, normal)
    following, year = one_year(forecast, stock, plan, deviations, fishes)
    seen = objective.model.expected_data(objective.values(theta), forecast, stock, year["fleet_f"], deviations)
    return following, year, seen


@Program
def advise(objective: Objective, theta: Array, plan: Plan, fishes: Array, year: Array | None) -> Arrays:
    """The next year as an assessment expects it. `year` is the position of its last, if the later ones are masked."""
    model, values = objective.model, objective.values(theta)
    state = model.solve(values)
    forecast = model.forecast(values, state)
    stock = forecast.stock if year is None else model.stock_in(values, state, year)
    if year is not None and (past := forecast.past_f) is not None:
        forecast.f, forecast.past_f = past[year], past * (jnp.arange(len(past)) <= year)[:, None]
    return one_year(forecast, stock, plan, 0 * forecast.recruitment_sd, fishes)[1]


def advice_of(solution: Solution, plan: Plan, year: int | None) -> HostArrays:
    estimation, position = solution.estimation, None if year is None else np.int64(year)
    fishes = 1.0 * membership(estimation.setup)
    return jax.device_get(advise(estimation.objective, solution.optimum.theta, plan, fishes, position))


class Truth:
    """One replicate. `year` is the one just ended, and `latest` holds its annual quantities.

    noise: its part of `future_noise`.
    catch_shares: each fishery's usual share of its species' catch.
    """

    def __init__(self, estimation: Estimation, theta: np.ndarray, basis: Basis, noise: np.ndarray) -> None:
        self.setup, self.fishes = estimation.setup, 1.0 * membership(estimation.setup)
        self._system, self.year = (estimation.objective, theta, basis), self.setup.study.years[-1]
        # One length, so that one program serves any number of years.
        padded = np.pad(noise, ((0, MOST_YEARS - len(noise)), (0, 0)))
        self._stock, *on_host = begin(*self._system, self.fishes, padded)
        self.history, light, self.solved, self._noise = jax.device_get(on_host)
        self.latest: HostArrays = {name: by_year[-1] for name, by_year in self.history.items()}
        self.catch_shares = light / np.maximum(self.fishes @ (light @ self.fishes), 1e-300)
        self.last_catch = self.catch_shares * (self.fishes @ self.latest["catch"])

    def _fished(self, plan: Plan) -> tuple[Any, Arrays, Arrays]:
        normal = self._noise[self.year - self.setup.study.years[-1]]
        return fish(*self._system, self._stock, plan, self.fishes, normal)

    def tried(self, plan: Plan) -> HostArrays:
        """The next year as it would be under this plan."""
        return jax.device_get(self._fished(plan)[1])

    def step(self, plan: Plan) -> HostArrays:
        """The next year's quantities, with its data before any error."""
        self._stock, year, seen = self._fished(plan)
        self.year, self.latest = self.year + 1, jax.device_get(seen | year)
        return self.latest
