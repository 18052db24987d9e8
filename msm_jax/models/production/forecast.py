"""The production model stepped past its last year, with predation still acting."""

import jax
import jax.numpy as jnp
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import take
from msm_jax.errors import InputError
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.parts.quantities import past_recruitment
from msm_jax.models.production.model import Production
from msm_jax.runtime.pytree import pytree


class BiomassForecast(Forecast):
    """The stock is the biomass that survives the year, and each modelled species is one fishery.

    Weights and given biomasses stay as in the last year, and other food is at its usual level. Recruits are
    lognormal, with the mean and the log sd of the past, and do not depend on the stock.
    """

    def __init__(self, model: Production, values: Values, state: Arrays) -> None:
        self.model, self.m1, self.stock = model, state["m1"], state["survivors"]
        past = model.conditions(values)
        recruits, sd = past_recruitment(past.recruits, model.known_years[:, None])
        self.year = jax.tree.map(lambda by_year: by_year[-1], past)._replace(
            recruits=recruits,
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

    def forecast(self, values: Values, state: Arrays) -> Forecast:
        return BiomassForecast(self, values, state)

    def stock_in(self, values: Values, state: Arrays, year: Array) -> Array:
        return equations.survivors(state["biomass"][year], -state["rate"][year])
