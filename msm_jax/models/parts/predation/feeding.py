"""Annual predation, over only the groups that eat or are eaten."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import TINY, product, take
from msm_jax.models.base import Arrays, Values
from msm_jax.models.parts.food_web import Stomachs
from msm_jax.models.parts.predation.diet import DietSamples
from msm_jax.models.parts.predation.suitability import EstimatedSuitability, GivenSuitability
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


class Feeding(NamedTuple):
    """The arguments of `equations.predation_mortality`, with the foods as predators see them.

    Under a type III response they see each biomass raised to a power, which is `prominence` times the true one.
    """

    suitability: Array
    demand: Array
    prey_biomass: Array
    other_food: Array
    prominence: Array | None

    @property
    def m2(self) -> Array:
        m2 = equations.predation_mortality(self.suitability, self.demand, self.prey_biomass, self.other_food)
        return m2 if self.prominence is None else m2 * self.prominence

    @property
    def shares(self) -> Array:
        return equations.diet_shares(self.suitability, self.prey_biomass, self.other_food)

    @property
    def eaten(self) -> Array:
        """Tonnes of each food that each predator eats."""
        return self.demand[..., None] * self.shares


def _type_2(values: Values, biomass: Array, of_age: Array, other_food: Array) -> tuple[Array, Array, Array | None]:
    return biomass, other_food, None


def _type_3(values: Values, biomass: Array, of_age: Array, other_food: Array) -> tuple[Array, Array, Array | None]:
    """`of_age` is the biomass of both sexes, since predators do not switch between them."""
    exponent = values["predation.exponent"]
    prominence = jnp.exp((exponent - 1) * jnp.log(of_age + TINY))
    return biomass * prominence, other_food * jnp.exp((exponent - 1) * jnp.log(other_food + TINY)), prominence


RESPONSES = {"type_2": _type_2, "type_3": _type_3}


@pytree
class Predation:
    """`predators` and `prey` are positions on the axis of groups, and the `outsiders` follow the predators.

    Suitability comes either from `stomachs` or from a `preference`. `strength` scales every ration during the search.
    """

    predators: tuple[int, ...] = static()
    outsiders: tuple[tuple[str, int], ...] = static()
    prey: tuple[int, ...] = static()
    response: str = static()
    stomachs: Stomachs | None
    preference: GivenSuitability | EstimatedSuitability | None
    samples: tuple[DietSamples, ...]
    ration: Float[Held, "year predator"]
    outside_numbers: Float[Held, "year outsider"] | None
    prey_weight: Float[Held, "year prey"]
    other_food: Float[Held, " predator"]
    strength: Scalar
    tolerance: Scalar
    max_sweeps: Scalar
    same_age: Float[Held, "prey prey"] | None = None

    def _numbers(self, mean: Array, years: slice = slice(None)) -> Array:
        modelled = take(mean, self.predators)
        given = self.outside_numbers
        return modelled if given is None else jnp.concatenate([modelled, given[years]], axis=-1)

    def fixed_suitability(self, values: Values) -> Array | None:
        """Suitability, if it does not depend on the stock."""
        return self.preference(values) if self.preference else None

    def feeding(
        self, values: Values, mean: Array, suitability: Array | None = None, years: slice = slice(None)
    ) -> Feeding:
        """Feeding at these mean numbers [year, group], with the model's own suitability unless one is given."""
        biomass = take(mean, self.prey) * self.prey_weight[years]
        of_age = biomass if self.same_age is None else product(biomass, self.same_age)
        seen = RESPONSES[self.response](values, biomass, of_age, self.other_food)
        if suitability is None:
            suitability = self.stomachs.suitability(*seen[:2]) if self.stomachs else self.fixed_suitability(values)
        assert suitability is not None
        return Feeding(suitability, self._numbers(mean, years) * (self.strength * self.ration[years]), *seen)

    def predict(self, values: Values, mean: Array) -> Arrays:
        """The contents of each predator's sampled stomachs."""
        if not self.samples:
            return {}
        shares, demand = self.feeding(values, mean).shares, self._numbers(mean) * self.ration
        return {samples.name: samples.predict(shares, demand) for samples in self.samples}
