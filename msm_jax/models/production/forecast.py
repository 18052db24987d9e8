"""The production model stepped past its last year, with predation still acting."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import take
from msm_jax.errors import InputError
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.parts.quantities import past_recruitment
from msm_jax.models.production.model import Production
from msm_jax.runtime.pytree import pytree


class BiomassForecast(Forecast):
    """The stock is the biomass that survives the year, and each modelled species is one fishery.

    Growth follows the basis' weights, and intakes and given biomasses its rations. Other food is at its usual level.
    The model's own recruits are lognormal, with the mean and the log sd of the past, and do not depend on the stock.
    """

    def __init__(self, model: Production, values: Values, state: Arrays, basis: Basis) -> None:
        self.model, self.m1, self.stock = model, state["m1"], state["survivors"]
        self.basis, past = basis, model.conditions(values)
        self.past_recruits, self.recruits_known = model.by_species(past.recruits), model.known_years[:, None] > 0
        weight = jnp.broadcast_to(basis.mean("weight", model.weight), model.weight.shape)
        recruits, sd = past_recruitment(past.recruits, model.known_years[:, None])
        self.year = jax.tree.map(lambda by_year: by_year[-1], past)._replace(
            recruits=take(self.expected_recruits(model.by_species(recruits)), model.stock_positions),
            growth=replace(model, weight=weight).conditions(values).growth[-1],
            given=basis.mean("ration", past.given)[0],
            intake=basis.mean("ration", past.intake)[0],
            other_food=jnp.array([predator.usual_other_food(values) for predator in model.predators]),
        )
        self.f, self.recruitment_sd = self.year.f, model.by_species(sd)

    def step(self, stock: Array, f: Array, deviations: Array) -> tuple[Array, Arrays]:
        model, stocks = self.model, self.model.stock_positions
        year = self.year._replace(f=f, recruits=self.year.recruits * jnp.exp(take(deviations, stocks)))
        survivors, state = model.step(stock, year, self.m1)
        annual = model.annual(state | {"m1": self.m1}, year)
        return survivors, annual | {"fleet_catch": take(annual["catch"], stocks), "solved": jnp.array(True)}

    def spawners_per_recruit(self, stock: Array, f: Array) -> Array:
        raise InputError("The production model has no ages or maturity, and so no spawning biomass per recruit.")


@pytree
class OnwardProduction(Production):
    """The model, able to step past its last year."""

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        return BiomassForecast(self, values, state, basis)

    def stock_in(self, values: Values, state: Arrays, year: Array) -> Array:
        return equations.survivors(state["biomass"][year], -state["rate"][year])
