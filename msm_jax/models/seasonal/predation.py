"""Predation within one season.

An eater is an age of a predator. Its food is other food plus the suitable biomass of each prey, and it takes its
ration from each in proportion.

Most pairs of an eater and a prey never meet. So eaters with much the same prey form a block, which has a column for
those prey alone. Arrays of pairs are tuples with an element for each block.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from msm_jax import equations
from msm_jax.equations.in_loops import copies
from msm_jax.models.base import Values
from msm_jax.models.packed import after_one, pick, sums
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

ByGroup = Float[Array, " group"]
Suitability = tuple[Float[Array, "eater prey"], ...]


class Conditions(NamedTuple):
    """What is given of a season. The model's copy leads with axes of years and seasons.

    appetite: the tonnes that an outside predator's class eats, or that a thousand fish of a stock do.
    on_offer: the tonnes inside the area for each thousand of a prey.
    exposed: the share of the M2 inside the area that falls on the whole stock.
    """

    edible: tuple[Bool[Held, "*time eater prey"], ...]
    appetite: Float[Held, "*time eater"]
    log_weight: Float[Held, "*time eater"]
    log_prey_weight: Float[Held, "*time group"]
    on_offer: Float[Held, "*time group"]
    exposed: Float[Held, "*time group"]


class Tastes(NamedTuple):
    """Each predator's parameters. `attraction` is vulnerability x overlap for each species and then other food."""

    attraction: Float[Array, "season predator food"]
    other_food_slope: Float[Array, " predator"]
    preferred: Float[Array, " predator"]
    sharpness: Float[Array, " predator"]


class Menu(NamedTuple):
    """What the parameters make of a season."""

    attraction: tuple[Float[Array, "*season eater prey"], ...]
    other_food: Float[Array, "*time eater"]


@pytree
class Predation:
    """`eaters` and `prey` are positions among the groups. An eater that is not `assessed` has given numbers.

    Both run through the blocks in turn, so a group may be among the prey more than once. A block's last few prey may
    be inedible filler.

    Each `_at` holds positions in the joined `parameters`, with 0 for none.
    """

    parameters: tuple[str, ...] = static()
    by_size: bool = static()
    on_mean_numbers: bool = static()
    eaters: Int[Held, " eater"]
    assessed: Bool[Held, " eater"]
    prey: Int[Held, " prey"]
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

    def by_eaters(self, array: Array, axis: int = 0) -> list[Array]:
        """Each block's part of an axis of eaters."""
        return jnp.split(array, np.cumsum([x.shape[-2] for x in self.conditions.edible[:-1]], dtype=int), axis)

    def by_prey(self, array: Array) -> list[Array]:
        return jnp.split(array, np.cumsum([x.shape[-1] for x in self.conditions.edible[:-1]], dtype=int))

    def tastes(self, values: Values) -> Tastes:
        elements = after_one(values, self.parameters)
        attraction = self.known_attraction * elements[self.vulnerability_at][None] * elements[self.overlap_at]
        (slope, preferred, sd), (sloped, _, choosy) = elements[self.size_at], self.size_at > 0
        return Tastes(attraction, slope * sloped, preferred, choosy / (2 * sd**2))

    def menu(self, tastes: Tastes) -> Menu:
        """For every year and season."""
        by_eater = jnp.einsum("ep,spf->sef", self.predator_of, tastes.attraction)
        slope, reference = self.predator_of @ tastes.other_food_slope, self.predator_of @ self.log_reference_weight
        size = self.conditions.log_weight - reference[None, None]
        years, seasons, eaters = size.shape
        growth = jnp.exp(size.reshape(years * seasons, eaters) * copies(slope, years * seasons)).reshape(size.shape)
        blocks = zip(self.by_eaters(by_eater[..., :-1], axis=1), self.by_prey(self.species_of), strict=True)
        return Menu(tuple(own @ species.T for own, species in blocks), copies(by_eater[..., -1], years) * growth)

    def size_curves(self, tastes: Tastes) -> Float[Array, "2 eater"]:
        return jnp.stack([self.predator_of @ tastes.preferred, self.predator_of @ tastes.sharpness])

    def suitability(self, attraction: Suitability, curves: Float[Array, "2 eater"], now: Conditions) -> Suitability:
        if self.by_size:
            best, sharpness = self.by_eaters(now.log_weight - curves[0]), self.by_eaters(curves[1])
            blocks = zip(attraction, best, sharpness, self.by_prey(pick(now.log_prey_weight, self.prey)), strict=True)
            attraction = tuple(x * jnp.exp(-k[:, None] * (at[:, None] - size[None]) ** 2) for x, at, k, size in blocks)
        return tuple(jnp.where(edible, own, 0.0) for edible, own in zip(now.edible, attraction, strict=True))

    def demand(self, numbers: ByGroup, now: Conditions) -> Float[Array, " eater"]:
        return now.appetite * jnp.where(self.assessed, pick(numbers, self.eaters), 1.0)

    def pressure(
        self, numbers: ByGroup, suitability: Suitability, other_food: Float[Array, " eater"], now: Conditions
    ) -> list[Float[Array, " eater"]]:
        """The tonnes that each eater takes for each suitable tonne, by block."""
        offered = self.by_prey(pick(numbers * now.on_offer, self.prey))
        blocks = zip(
            self.by_eaters(self.demand(numbers, now)), self.by_eaters(other_food), suitability, offered, strict=True
        )
        return [demand / (other + pairs @ tonnes) for demand, other, pairs, tonnes in blocks]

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
            pressure = self.pressure(present, suitability, other_food, now)
            inside = jnp.concatenate([own @ pairs for own, pairs in zip(pressure, suitability, strict=True)])
            return sums(inside, self.prey, len(present)) * now.exposed

        if not self.on_mean_numbers:
            return among(numbers), jnp.zeros(())
        root = equations.fixed_point(
            lambda m2: among(equations.mean_numbers(numbers, other_z + kills * m2)),
            jnp.zeros_like(numbers),
            tolerance=self.tolerance,
            max_sweeps=self.max_sweeps,
        )
        return root.value, root.residual
