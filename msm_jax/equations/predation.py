"""Who eats whom (Jurado-Molina et al. 2006, Eqs. 11-12).

A predator or a prey is one age of one species. Suitability has a column for each prey, and a last one for other food.
`other_food` is the biomass open to each predator. Leading axes, such as years, are allowed wherever `...` stands.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from msm_jax.equations.arrays import along, product, ratio

Suitability = Float[Array, "predator prey+1"]


@jax.jit
def suitability_from_stomachs(
    diet: Float[Array, "*year predator prey+1"],
    prey_biomass: Float[Array, "year prey"],
    other_food: Float[Array, " predator"],
    sampled: Float[Array, "year predator"] | None = None,
) -> Suitability:
    """Each food's share of the diet over its biomass, normalised within a year and averaged over years (Eq. 12).

    A diet without a year axis holds in every year. `sampled` weights the years, and defaults to those in which the
    predator's diet is not empty. A predator that was never sampled eats only other food.
    """
    years = len(prey_biomass)
    if sampled is None:
        sampled = jnp.broadcast_to(diet.sum(axis=-1) > 0, (years, diet.shape[-2])).astype(float)
    weight = ratio(sampled, sampled.sum(axis=0, keepdims=True))
    prey, rarity = diet[..., :-1], ratio(1.0, prey_biomass)
    other = ratio(diet[..., -1].reshape(-1, diet.shape[-2]), other_food[None])
    if diet.ndim == 2:
        scale = ratio(weight, product(rarity, prey.T) + other)
        of_prey = prey * product(scale.T, rarity)
    else:
        preference = prey * rarity[:, None, :]
        scale = ratio(weight, preference.sum(axis=-1) + other)
        of_prey = jnp.sum(preference * scale[..., None], axis=0)
    of_other = jnp.sum(scale * other, axis=0) + (weight.sum(axis=0) == 0)
    return jnp.concatenate([of_prey, of_other[:, None]], axis=1)


@jax.jit
def available_food(
    suitability: Suitability, prey_biomass: Float[Array, "... prey"], other_food: Float[Array, "... predator"]
) -> Float[Array, "... predator"]:
    """The suitable biomass open to each predator: the denominator of Eq. 11."""
    of_prey = product(prey_biomass, suitability[:, :-1].T)
    return of_prey + along(other_food, of_prey) * along(suitability[:, -1], of_prey)


@jax.jit
def predation_mortality(
    suitability: Suitability,
    demand: Float[Array, "... predator"],
    prey_biomass: Float[Array, "... prey"],
    other_food: Float[Array, "... predator"],
) -> Float[Array, "... prey"]:
    """M2 = sum over predators of demand * suitability / available food (Eq. 11).

    `demand` is the predators' numbers times their ration, in tonnes.
    """
    return product(ratio(demand, available_food(suitability, prey_biomass, other_food)), suitability[:, :-1])


@jax.jit
def diet_shares(
    suitability: Suitability, prey_biomass: Float[Array, "... prey"], other_food: Float[Array, "... predator"]
) -> Float[Array, "... predator prey+1"]:
    """Each food's share of each predator's diet by weight. Times demand, it is the biomass eaten."""
    food = available_food(suitability, prey_biomass, other_food)[..., None]
    prey = jnp.broadcast_to(prey_biomass[..., None, :], (*food.shape[:-1], prey_biomass.shape[-1]))
    biomass = jnp.concatenate([prey, jnp.broadcast_to(other_food[..., None], food.shape)], axis=-1)
    return ratio(along(suitability, biomass) * biomass, food)
