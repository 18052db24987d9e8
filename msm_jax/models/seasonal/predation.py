"""Predation within one season.

Only the ages that ever eat (eaters) or are ever eaten (prey) have a place here. An eater's food is other food plus
the suitable biomass of each prey, and it takes its ration from each in proportion.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from msm_jax import equations
from msm_jax.models.base import Values
from msm_jax.models.seasonal.fishing import joined
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

ByGroup = Float[Array, " group"]
Suitability = Float[Array, "eater prey"]


def pick(values: Float[Array, " any"], positions: Int[Held, "*shape"]) -> Float[Array, "*shape"]:
    return values.at[positions].get(mode="promise_in_bounds", wrap_negative_indices=False)


class Conditions(NamedTuple):
    """What is given of a season. The model's copy leads with axes of years and seasons.

    appetite: the tonnes that an outside predator's class eats, or that a thousand fish of a stock do.
    on_offer: the tonnes inside the area for each thousand of a prey.
    exposed: the share of the M2 inside the area that falls on the whole stock.
    """

    edible: Bool[Held, "*time eater prey"]
    appetite: Float[Held, "*time eater"]
    log_weight: Float[Held, "*time eater"]
    log_prey_weight: Float[Held, "*time prey"]
    on_offer: Float[Held, "*time prey"]
    exposed: Float[Held, "*time prey"]


class Tastes(NamedTuple):
    """Each predator's parameters. `attraction` is vulnerability x overlap for each species and then other food."""

    attraction: Float[Array, "season predator food"]
    other_food_slope: Float[Array, " predator"]
    preferred: Float[Array, " predator"]
    sharpness: Float[Array, " predator"]


class Menu(NamedTuple):
    """What the parameters make of a season."""

    attraction: Float[Array, "*season eater prey"]
    other_food: Float[Array, "*time eater"]


@pytree
class Predation:
    """`eaters` and `prey` are positions among the groups. An eater that is not `assessed` has given numbers.

    `place` is each group's position among the prey, if it `is_prey`. The last few prey may be inedible filler.

    Each `_at` holds positions in the joined `parameters`, with 0 for none.
    """

    parameters: tuple[str, ...] = static()
    by_size: bool = static()
    on_mean_numbers: bool = static()
    eaters: Int[Held, " eater"]
    assessed: Bool[Held, " eater"]
    prey: Int[Held, " prey"]
    place: Int[Held, " group"]
    is_prey: Float[Held, " group"]
    conditions: Conditions
    predator_of: Float[Held, "eater predator"]
    species_of: Float[Held, "prey species"]
    known_attraction: Float[Held, "season predator food"]
    vulnerability_at: Int[Held, "predator food"]
    overlap_at: Int[Held, "season predator food"]
    size_at: Int[Held, "3 predator"]
    log_reference_weight: Float[Held, " predator"]
    tolerance: Scalar
    max_sweeps: Scalar

    def tastes(self, values: Values) -> Tastes:
        elements = joined(values, self.parameters)
        attraction = self.known_attraction * elements[self.vulnerability_at][None] * elements[self.overlap_at]
        (slope, preferred, sd), (sloped, _, choosy) = elements[self.size_at], self.size_at > 0
        return Tastes(attraction, slope * sloped, preferred, choosy / (2 * sd**2))

    def menu(self, tastes: Tastes) -> Menu:
        """For every year and season."""
        by_eater = jnp.einsum("ep,spf->sef", self.predator_of, tastes.attraction)
        slope, reference = self.predator_of @ tastes.other_food_slope, self.predator_of @ self.log_reference_weight
        size = (self.conditions.log_weight - reference[None, None]) * slope[None, None]
        return Menu(by_eater[..., :-1] @ self.species_of.T, by_eater[None, ..., -1] * jnp.exp(size))

    def size_curves(self, tastes: Tastes) -> Float[Array, "2 eater"]:
        return jnp.stack([self.predator_of @ tastes.preferred, self.predator_of @ tastes.sharpness])

    def suitability(self, attraction: Suitability, curves: Float[Array, "2 eater"], now: Conditions) -> Suitability:
        if self.by_size:
            miss = (now.log_weight - curves[0])[:, None] - now.log_prey_weight[None]
            attraction *= jnp.exp(-curves[1][:, None] * miss**2)
        return jnp.where(now.edible, attraction, 0.0)

    def demand(self, numbers: ByGroup, now: Conditions) -> Float[Array, " eater"]:
        return now.appetite * jnp.where(self.assessed, pick(numbers, self.eaters), 1.0)

    def pressure(
        self, numbers: ByGroup, suitability: Suitability, other_food: Float[Array, " eater"], now: Conditions
    ) -> Float[Array, " eater"]:
        """The tonnes that each eater takes for each suitable tonne."""
        food = other_food + suitability @ (pick(numbers, self.prey) * now.on_offer)
        return self.demand(numbers, now) / food

    def m2(
        self,
        numbers: ByGroup,
        other_z: ByGroup,
        kills: ByGroup,
        suitability: Suitability,
        other_food: Float[Array, " eater"],
        now: Conditions,
    ) -> tuple[ByGroup, Float[Array, ""]]:
        """M2, and how far from settled it is. Under mean numbers it depends on itself, by the share that `kills`."""

        def among(present: ByGroup) -> ByGroup:
            inside = self.pressure(present, suitability, other_food, now) @ suitability
            return pick(inside * now.exposed, self.place) * self.is_prey

        if not self.on_mean_numbers:
            return among(numbers), jnp.zeros(())
        root = equations.fixed_point(
            lambda m2: among(equations.mean_numbers(numbers, other_z + kills * m2)),
            jnp.zeros_like(numbers),
            tolerance=self.tolerance,
            max_sweeps=self.max_sweeps,
        )
        return root.value, root.residual
