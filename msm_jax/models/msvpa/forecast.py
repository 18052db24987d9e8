"""The multispecies forecast (MSFOR): the VPA's survivors stepped on, with predation still acting."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.msvpa.model import Msvpa, summary_f

LAST_YEAR = slice(-1, None)


class Msfor(Forecast):
    """Each species has one fishery, which keeps the last year's pattern by season and age.

    Suitability, M1 and outside predators stay as in the last year. Expected recruits are the mean of the past.
    """

    def __init__(self, model: Msvpa, state: Arrays) -> None:
        self.model, self.m1, feeding = model, state["m1"][LAST_YEAR], model.feeding(state)
        self.suitability = None if feeding is None else feeding.suitability[LAST_YEAR]
        self.stock = self._stock(state)
        self.f = summary_f(state["f"][-1].sum(axis=0), model.groups, model.f_ages)
        self.pattern = ratio(state["f"][-1], self._by_group(self.f)[None])
        logs, weights = model.cohorts.log_recruits(state["numbers"])
        self.mean_recruits = jnp.sum(weights * jnp.exp(logs), axis=0)
        variance = jnp.sum(weights * (logs - jnp.sum(weights * logs, axis=0, keepdims=True)) ** 2, axis=0)
        self.recruitment_sd = jnp.sqrt(variance + 1e-24)

    def _by_group(self, by_species: Array) -> Array:
        return by_species[np.repeat(np.arange(len(by_species)), self.model.groups.age_counts)]

    def _stock(self, state: Arrays) -> Arrays:
        numbers = self.model.first_numbers(state["numbers"])[-1]
        return {"numbers": numbers, "z": state["z"][-1].sum(axis=0), "m": (state["m1"] + state["m2"])[-1]}

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        groups, recruits = self.model.groups, self.mean_recruits * jnp.exp(deviations)
        first = equations.advance(
            stock["numbers"], stock["z"], recruits, age_counts=groups.age_counts, plus_group=groups.plus_group
        )
        at_age = self.pattern * self._by_group(f)[None]
        state = self.model.project(first[None], at_age[None], self.m1, self.suitability, LAST_YEAR)
        year = {name: quantity[0] for name, quantity in self.model.annual(state, LAST_YEAR).items()}
        return self._stock(state), year | {"fleet_catch": year["catch"], "solved": state["solved"]}

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, z = self.model.groups, stock["m"] + self.pattern * self._by_group(f)[None]
        species = zip(groups.species, groups.plus_group, strict=True)
        first = [
            equations.equilibrium_numbers(1.0, z.sum(axis=0)[groups.part(x)], plus_group=plus) for x, plus in species
        ]
        numbers = equations.survivors(jnp.concatenate(first)[None], jnp.cumsum(z, axis=0) - z)
        return groups.total(self.model.spawning.count(numbers[None], z[None], LAST_YEAR))[0]
