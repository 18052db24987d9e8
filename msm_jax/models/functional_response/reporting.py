"""The record of the steps, summed into the arrays of a result."""

import jax.numpy as jnp
from jax import Array

from msm_jax.equations.arrays import ratio, take
from msm_jax.equations.functional_response import share_under_cap
from msm_jax.models.base import Arrays
from msm_jax.models.functional_response.dynamics import Drivers, Dynamics, Steps, Unfished
from msm_jax.models.functional_response.feeding import feeding
from msm_jax.models.functional_response.predation import Response, membership
from msm_jax.models.functional_response.stomachs import Stomachs
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.quantities import annual_f
from msm_jax.runtime.pytree import pytree, static

# Rounding leaves this much of Z unexplained at ages that nobody eats.
NO_MORTALITY = 1e-13


def _f_and_m2(drivers: Drivers, m1: Array, steps: Steps) -> tuple[Array, Array]:
    """Per step, as years by steps by groups."""
    f = jnp.sum(steps.f[..., None] * drivers.selectivity[:, None], axis=2)
    m2 = steps.z - f - m1[:, None] / steps.z.shape[1]
    return f, jnp.where(m2 > NO_MORTALITY, m2, 0.0)


@pytree
class Reporter:
    """Positions on the axis of groups: those averaged for each species' F, and those that eat and are eaten."""

    groups: Groups = static()
    f_ages: tuple[tuple[int, ...], ...] = static()
    predators: tuple[int, ...] = static()
    prey: tuple[int, ...] = static()

    def annual(self, dynamics: Dynamics, unfished: Unfished, drivers: Drivers, m1: Array, steps: Steps) -> Arrays:
        """The quantities of annual.csv, as years by species. Stocks are those of 1 January."""
        groups, (f, m2) = self.groups, _f_and_m2(drivers, m1, steps)
        mean_biomass, yearly_f = steps.biomass * steps.alive, f.sum(axis=1)
        eaten = groups.total(jnp.sum(m2 * mean_biomass, axis=1))
        ssb = dynamics.spawning(steps.biomass[:, 0])
        return {
            "recruits": steps.recruits.sum(axis=1),
            "ssb": ssb,
            "depletion": ssb / unfished.ssb[None],
            "biomass": groups.total(steps.biomass[:, 0]),
            "f": annual_f(yearly_f, groups, self.f_ages),
            "m2": ratio(eaten, groups.total(mean_biomass.mean(axis=1))),
            "catch": groups.total(jnp.sum(f * mean_biomass, axis=1)),
            "eaten": eaten,
        }

    def at_age(self, drivers: Drivers, m1: Array, steps: Steps) -> Arrays:
        f, m2 = (rate.sum(axis=1) for rate in _f_and_m2(drivers, m1, steps))
        return {"numbers": steps.numbers[:, 0], "f_at_age": f, "m1_at_age": m1 + 0 * f, "m2_at_age": m2}

    def predation(
        self, response: Response | None, steps: Steps, stomachs: Stomachs | None, outside: list[Array]
    ) -> Arrays:
        """Consumption by modelled predators and then by those whose M2 is in `outside`, with the former's feeding."""
        members, in_year = membership(self.groups), steps.z.shape[1]
        numbers, biomass, other, report = [], [], [], {}
        if response and stomachs:
            eaten = feeding(response, steps, stomachs.other_m1)
            for name in dict.fromkeys(self.groups.labels[position][0] for position in self.predators):
                own = self.groups.part(name)
                numbers.append(eaten.numbers[:, own].sum(axis=1))
                biomass.append(eaten.biomass[:, own].sum(axis=1))
                other.append(eaten.by_food[:, own, -1].sum(axis=1))
            diet = jnp.tensordot(stomachs.pooled, eaten.by_food[slice(*stomachs.window)], 1)
            kept = share_under_cap(response.pressure(response.hunt(steps.numbers)), response.cap)
            report = {
                "suitability": take(take(response.appetite.preference, self.predators, 0), self.prey),
                "daily_ration": take(eaten.ration, self.predators),
                "diet_shares": take(ratio(diet, diet.sum(axis=1, keepdims=True)), self.predators, 0),
                "under_cap": kept.mean(axis=1),
            }
        for m2 in outside:
            numbers.append(m2 / in_year * jnp.sum(steps.numbers * steps.alive, axis=1))
            biomass.append(m2 / in_year * jnp.sum(steps.biomass * steps.alive, axis=1))
            other.append(jnp.zeros(len(steps.z)))
        of_prey = take(jnp.stack(biomass, axis=1), self.prey)
        prey_species = members[list(self.prey)]
        return report | {
            "consumed_numbers": jnp.pad(take(jnp.stack(numbers, axis=1), self.prey), ((0, 0), (0, 0), (0, 1))),
            "consumed_biomass": jnp.concatenate([of_prey, jnp.stack(other, axis=1)[..., None]], axis=2),
            "consumed": of_prey @ prey_species[:, prey_species.any(axis=0)],
        }
