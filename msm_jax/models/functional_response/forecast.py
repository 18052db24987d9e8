"""The monthly model stepped past its last year, with predation and the stock-recruit curves still acting."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.functional_response.dynamics import Drivers, Dynamics, Steps
from msm_jax.models.functional_response.reporting import Reporter
from msm_jax.models.parts.quantities import last_curve, partial_f, past_recruitment, topped_at_one


def stock_after(cohorts: Array, steps: Steps, drivers: Drivers) -> Arrays:
    return {"cohorts": cohorts, "m": steps.z[-1].sum(axis=0) - steps.f[-1].sum(axis=0) @ drivers.selectivity[-1]}


def replayed(dynamics: Dynamics, state: dict[str, Any], last: Array) -> Arrays:
    """The stock at the end of the year at position `last`. The state keeps only its ages, so the past is run again."""

    def one_year(year: Array, stock: Arrays) -> Arrays:
        drivers = Drivers(*(x[jnp.minimum(year, len(x) - 1)][None] for x in state["drivers"]))
        return stock_after(*dynamics.run(state["unfished"], stock["cohorts"], drivers, by_catch=True), drivers)

    start = {"cohorts": state["unfished"].cohorts, "m": jnp.zeros(len(dynamics.groups))}
    return jax.lax.fori_loop(0, last + 1, one_year, start)


class CohortForecast(Forecast):
    """The stock is the cohorts at the turn of the year, and the natural mortality of the year just ended."""

    def __init__(
        self, dynamics: Dynamics, reporter: Reporter, state: dict[str, Any], m1: Array, sigma: Array, counted: Array
    ) -> None:
        self.dynamics, self.reporter, self.m1, self.unfished = dynamics, reporter, m1, state["unfished"]
        past, steps, self.recruitment_sd = state["drivers"], state["steps"], sigma
        self.past_f = steps.f.sum(axis=1) * past.selectivity.max(axis=2)
        curves = jax.vmap(last_curve, in_axes=1)(past.selectivity)
        self.f, self.selectivity = self.past_f[-1], topped_at_one(curves)
        self.drivers = Drivers(*(by_year[-1:] for by_year in past))._replace(selectivity=self.selectivity[None])
        self.stock = stock_after(state["cohorts"], steps, past)
        self.level = past_recruitment(steps.recruits.sum(axis=1) / past.recruitment, counted[:, None])[0]

    def partial_f(self, f: Array) -> Array:
        return partial_f(f[:, None] * self.selectivity, self.dynamics.groups, self.reporter.f_ages)

    def recruit_level(self) -> Array:
        return self.level

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Drivers, Array, Steps]:
        """The next year's drivers, the cohorts at its end, and its steps."""
        drivers = self.drivers._replace(fishing=f[None], recruitment=jnp.exp(deviations)[None])
        return drivers, *self.dynamics.run(self.unfished, stock["cohorts"], drivers, by_catch=False)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        drivers, cohorts, steps = self.state_of(stock, f, deviations)
        annual = self.reporter.annual(self.dynamics, self.unfished, drivers, self.m1, steps)
        year = {name: quantity[0] for name, quantity in annual.items()}
        year |= {"fleet_catch": jnp.sum(steps.f * steps.selected, axis=1)[0], "solved": jnp.array(True)}
        return stock_after(cohorts, steps, drivers), year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        z = stock["m"] + f @ self.selectivity
        return self.dynamics.ssb(self.dynamics.per_recruit(z / self.dynamics.steps))
