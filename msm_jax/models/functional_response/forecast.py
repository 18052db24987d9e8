"""The monthly model stepped past its last year, with predation and the stock-recruit curves still acting."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.functional_response.dynamics import Drivers, Dynamics, Steps
from msm_jax.models.functional_response.reporting import Reporter


class CohortForecast(Forecast):
    """The stock is the cohorts at the turn of the year, and the natural mortality of the year just ended."""

    def __init__(self, dynamics: Dynamics, reporter: Reporter, state: dict[str, Any], m1: Array, sigma: Array) -> None:
        self.dynamics, self.reporter, self.m1, self.unfished = dynamics, reporter, m1, state["unfished"]
        self.drivers = Drivers(*(by_year[-1:] for by_year in state["drivers"]))
        self.stock = self._stock(state["cohorts"], state["steps"])
        self.f = state["steps"].f[-1].sum(axis=0)
        self.recruitment_sd = sigma

    def _stock(self, cohorts: Array, steps: Steps) -> Arrays:
        return {
            "cohorts": cohorts,
            "m": steps.z[-1].sum(axis=0) - steps.f[-1].sum(axis=0) @ self.drivers.selectivity[0],
        }

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        drivers = self.drivers._replace(fishing=f[None], recruitment=jnp.exp(deviations)[None])
        cohorts, steps = self.dynamics.run(self.unfished, stock["cohorts"], drivers, by_catch=False)
        annual = self.reporter.annual(self.dynamics, self.unfished, drivers, self.m1, steps)
        year = {name: quantity[0] for name, quantity in annual.items()}
        year |= {"fleet_catch": jnp.sum(steps.f * steps.selected, axis=1)[0], "solved": jnp.array(True)}
        return self._stock(cohorts, steps), year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        z = stock["m"] + f @ self.drivers.selectivity[0]
        return self.dynamics.ssb(self.dynamics.per_recruit(z / self.dynamics.steps))
