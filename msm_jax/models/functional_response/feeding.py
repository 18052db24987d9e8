"""What the predators ate (Eqs. 13-20 and 38), worked out after the steps and only for the years that need it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import along, ratio
from msm_jax.equations.functional_response import share_under_cap
from msm_jax.models.functional_response.dynamics import Steps
from msm_jax.models.functional_response.predation import Response

DAYS = 365


class Feeding(NamedTuple):
    """Each array leads with years and predator groups.

    numbers, biomass: eaten of each prey group.
    by_food: tonnes eaten of each prey species, and last of other food.
    ration: the mean daily ration, in percent of body weight.
    """

    numbers: Array
    biomass: Array
    by_food: Array
    ration: Array


def feeding(response: Response, steps: Steps, other_m1: Array) -> Feeding:
    """`other_m1` is other food's residual mortality per year."""
    appetite, groups, in_year = response.appetite, response.groups, steps.z.shape[1]
    hunt = response.hunt(steps.numbers)
    # Competition takes the same share from every predator of a prey, so that what is eaten is what dies.
    exposed = steps.alive * share_under_cap(response.pressure(hunt), response.cap)
    menu = [(groups.part(name), hunters) for name, hunters in zip(groups.species, hunt.by_prey, strict=True)]

    def by_group(prey: Array) -> Array:
        met = [jnp.einsum("ysp,ysg->ypg", hunters, (prey * exposed)[..., own]) for own, hunters in menu]
        return jnp.concatenate(met, axis=2) * appetite.attack[None]

    other_rate = hunt.other * along(appetite.other_attack, hunt.other)
    other_z = other_m1 / in_year + other_rate.sum(axis=2, keepdims=True)
    other = other_rate * along(appetite.other_food, other_rate) * equations.mean_numbers(1.0, other_z)
    foods = [hunters * ((steps.biomass * exposed)[..., own] @ appetite.attack[:, own].T) for own, hunters in menu]
    ration = ratio(sum(foods, other), steps.biomass).sum(axis=1) * (100 / DAYS)
    by_food = jnp.stack([food.sum(axis=1) for food in (*foods, other)], axis=2)
    return Feeding(by_group(steps.numbers), by_group(steps.biomass), by_food, ration)
