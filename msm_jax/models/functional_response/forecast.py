"""The monthly model stepped past its last year, with predation and the stock-recruit curves still acting."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.basis import Basis
from msm_jax.models.functional_response.dynamics import Drivers, Dynamics, Steps
from msm_jax.models.functional_response.reporting import Reporter
from msm_jax.models.parts.exploitation import exploitation
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.quantities import last_curve, partial_f, past_recruitment


def stock_after(cohorts: Array, steps: Steps, drivers: Drivers) -> Arrays:
    return {"cohorts": cohorts, "m": steps.z[-1].sum(axis=0) - steps.f[-1].sum(axis=0) @ drivers.selectivity[-1]}


def replayed(dynamics: Dynamics, state: dict[str, Any], last: Array) -> Arrays:
    """The stock at the end of the year at position `last`. The state keeps only its ages, so the past is run again."""

    def one_year(year: Array, stock: Arrays) -> Arrays:
        drivers = Drivers(*(x[jnp.minimum(year, len(x) - 1)][None] for x in state["drivers"]))
        return stock_after(*dynamics.run(state["unfished"], stock["cohorts"], drivers, by_catch=True), drivers)

    start = {"cohorts": state["unfished"].cohorts, "m": jnp.zeros(len(dynamics.groups))}
    return jax.lax.fori_loop(0, last + 1, one_year, start)


def by_fishery(steps: Steps, drivers: Drivers) -> tuple[Array, Array]:
    """The catch in thousands and in tonnes, each as years by fisheries by groups."""
    numbers, tonnes = (jnp.einsum("ysk,ysg->ykg", steps.f, x * steps.alive) for x in (steps.numbers, steps.biomass))
    return numbers * drivers.selectivity, tonnes * drivers.selectivity


class CohortForecast(Forecast):
    """The stock is the cohorts at the turn of the year, and the natural mortality of the year just ended."""

    def __init__(
        self,
        dynamics: Dynamics,
        reporter: Reporter,
        state: dict[str, Any],
        m1: Array,
        sigma: Array,
        counted: Array,
        landed: Landed | None,
        basis: Basis,
    ) -> None:
        self.dynamics, self.reporter, self.basis, self.m1 = dynamics, reporter, basis, basis.mean("m1", m1)
        past, steps, self.recruitment_sd = state["drivers"], state["steps"], sigma
        self.stock, self.landed = stock_after(state["cohorts"], steps, past), landed and landed.averaged(basis)
        f_at_age = steps.f.sum(axis=1)[..., None] * past.selectivity
        self.stock["m"] = basis.mean("m1", steps.z.sum(axis=1) - f_at_age.sum(axis=1))[0]
        curves, self.past_f = jax.vmap(last_curve, in_axes=1)(past.selectivity), f_at_age.max(axis=2)
        self.f, self.selectivity = exploitation(basis, f_at_age, curves, dynamics.groups, reporter.f_ages)
        self.past_catch = jnp.sum(steps.f * steps.selected, axis=1)
        m = self.m1 + basis.mean("ration", past.m - m1)
        self.drivers = Drivers(m, past.recruitment[-1:], self.selectivity[None], past.fishing[-1:])
        self.past_recruits, self.recruits_known = steps.recruits.sum(axis=1), counted[:, None]
        self.level = past_recruitment(self.past_recruits / past.recruitment, counted[:, None])[0]
        chosen = None if basis.recruits is None else self.expected_recruits(-jnp.ones_like(sigma))
        self.unfished = state["unfished"]._replace(level=chosen)

    def partial_f(self, f: Array) -> Array:
        return partial_f(f[:, None] * self.selectivity, self.dynamics.groups, self.reporter.f_ages)

    def recruit_level(self) -> Array:
        return self.expected_recruits(self.level)

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Drivers, Array, Steps]:
        """The next year's drivers, the cohorts at its end, and its steps."""
        drivers = self.drivers._replace(fishing=f[None], recruitment=jnp.exp(deviations)[None])
        return drivers, *self.dynamics.run(self.unfished, stock["cohorts"], drivers, by_catch=False)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        drivers, cohorts, steps = self.state_of(stock, f, deviations)
        annual = self.reporter.annual(self.dynamics, self.unfished, drivers, self.m1, steps)
        year = {name: quantity[0] for name, quantity in annual.items()}
        year |= {"fleet_catch": jnp.sum(steps.f * steps.selected, axis=1)[0], "solved": jnp.array(True)}
        year["numbers"] = steps.numbers[0, 0]
        if self.landed:
            caught, tonnes = by_fishery(steps, drivers)
            year |= self.landed.in_year(caught[0], tonnes[0], self.dynamics.groups)
        return stock_after(cohorts, steps, drivers), year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        z = stock["m"] + f @ self.selectivity
        return self.dynamics.ssb(self.dynamics.per_recruit(z / self.dynamics.steps))
