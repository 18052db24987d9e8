"""The multispecies forecast (MSFOR): the VPA's survivors stepped on, with predation still acting."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.msvpa.model import Msvpa
from msm_jax.models.parts.one_year import as_seen, in_every_year
from msm_jax.models.parts.quantities import annual_f, last_where, past_recruitment
from msm_jax.runtime.pytree import pytree

LAST_YEAR = slice(-1, None)


class Msfor(Forecast):
    """Each species has one fishery, which keeps the last fished year's pattern by season and age.

    Suitability, M1 and outside predators stay as in the last year. Expected recruits are the mean of the past.
    """

    def __init__(self, model: Msvpa, state: Arrays) -> None:
        self.model, self.m1, feeding = model, state["m1"][LAST_YEAR], model.feeding(state)
        self.suitability = None if feeding is None else feeding.suitability[LAST_YEAR]
        self.stock = self._stock(state)
        past = annual_f(state["f"].sum(axis=1), model.groups, model.f_ages)
        self.f, by_group = past[-1], self._by_group(past)
        self.pattern = jax.vmap(lambda f: last_where(by_group, ratio(f, by_group)), in_axes=1)(state["f"])
        logs, weights = model.cohorts.log_recruits(state["numbers"])
        self.mean_recruits, self.recruitment_sd = past_recruitment(jnp.exp(logs), weights)

    def _by_group(self, by_species: Array) -> Array:
        return by_species[..., np.repeat(np.arange(by_species.shape[-1]), self.model.groups.age_counts)]

    def _stock(self, state: Arrays) -> Arrays:
        numbers = self.model.first_numbers(state["numbers"])[-1]
        return {"numbers": numbers, "z": state["z"][-1].sum(axis=0), "m": (state["m1"] + state["m2"])[-1]}

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        """The model's state in the next year alone."""
        groups, recruits = self.model.groups, self.mean_recruits * jnp.exp(deviations)
        first = equations.advance(
            stock["numbers"], stock["z"], recruits, age_counts=groups.age_counts, plus_group=groups.plus_group
        )
        at_age = self.pattern * self._by_group(f)[None]
        return self.model.project(first[None], at_age[None], self.m1, self.suitability, LAST_YEAR)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        state = self.state_of(stock, f, deviations)
        year = {name: quantity[0] for name, quantity in self.model.annual(state, LAST_YEAR).items()}
        return self._stock(state), year | {"fleet_catch": year["catch"], "solved": state["solved"]}

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, at_age = self.model.groups, self.pattern * self._by_group(f)[None]
        z = stock["m"] + at_age
        species = zip(groups.species, groups.plus_group, strict=True)
        first = [
            equations.equilibrium_numbers(1.0, z.sum(axis=0)[groups.part(x)], plus_group=plus) for x, plus in species
        ]
        numbers = equations.survivors(jnp.concatenate(first)[None], jnp.cumsum(z, axis=0) - z)
        return groups.total(self.model.spawning.count(numbers[None], at_age[None], z[None], LAST_YEAR))[0]


@pytree
class OnwardMsvpa(Msvpa):
    """The model, able to step past its last year."""

    def forecast(self, values: Values, state: Arrays) -> Forecast:
        return Msfor(self, state)

    def expected_data(self, values: Values, forecast: Msfor, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        state = forecast.state_of(stock, f, deviations)
        caught = state["f"] * equations.mean_numbers(state["numbers"], state["z"])
        return as_seen(self.predict(values, in_every_year(state, len(self.m1))), caught[0], self.groups)
