"""Predation in the catch-at-age model, over only the groups that eat or are eaten."""

from typing import Any, NamedTuple

from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import take
from msm_jax.models.base import Values
from msm_jax.models.food_web import Stomachs
from msm_jax.models.pytree import pytree, static


class Feeding(NamedTuple):
    """The arguments of `equations.predation_mortality`."""

    suitability: Array
    demand: Array
    prey_biomass: Array
    other_food: Array

    @property
    def m2(self) -> Array:
        return equations.predation_mortality(*self)

    @property
    def eaten(self) -> Array:
        """Tonnes of each food that each predator eats."""
        return self.demand[..., None] * equations.diet_shares(self.suitability, self.prey_biomass, self.other_food)


@pytree
class Predation:
    """`predators` and `prey` are positions on the axis of groups. `strength` scales every ration during the search."""

    predators: tuple[int, ...] = static()
    prey: tuple[int, ...] = static()
    stomachs: Stomachs
    ration: Any
    prey_weight: Any
    other_food: Any
    strength: Any
    tolerance: Any
    max_sweeps: Any

    def feeding(
        self, values: Values, mean: Array, suitability: Array | None = None, years: slice = slice(None)
    ) -> Feeding:
        """Feeding at these mean numbers [year, group]. Suitability follows from them unless it is given."""
        biomass = take(mean, self.prey) * self.prey_weight[years]
        if suitability is None:
            suitability = self.stomachs.suitability(biomass, self.other_food)
        demand = take(mean, self.predators) * (self.strength * self.ration[years])
        return Feeding(suitability, demand, biomass, self.other_food)
