"""Which groups eat which, and what follows from it. Shared by the age-structured models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio, take
from msm_jax.models.base import Arrays, Finding
from msm_jax.models.parts.groups import Member
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.grids import grid

Labels = list[tuple[str, int]]


def eased(model: Any, strength: float) -> Any:
    """For `Setup.eased`: a model whose `predation` has a `strength`, with every ration scaled by it."""
    return replace(model, predation=replace(model.predation, strength=np.float64(strength)))


def eaters_and_eaten(diet: pd.DataFrame) -> tuple[set[tuple[str, int]], set[tuple[str, int]]]:
    """The species and ages that have stomachs, and those found in them."""
    eaten = diet[(diet["prey"] != "other") & (diet["proportion"] > 0)]
    predators = zip(diet["predator"], diet["predator_age"], strict=True)
    return set(predators), set(zip(eaten["prey"], eaten["prey_age"], strict=True))


def members_in(diet: pd.DataFrame, role: str) -> list[Member]:
    """The predator or the prey of each row. A blank age is -1."""
    sexes = diet.get(f"{role}_sex", [None] * len(diet))
    labels = zip(diet[role], diet[f"{role}_age"].fillna(-1), sexes, strict=True)
    return [Member(name, age, sex if isinstance(sex, str) else None) for name, age, sex in labels]


def same_age(some: Sequence[Member], others: Sequence[Member]) -> np.ndarray:
    """1 for each pair of one species and age, whatever their sexes."""
    return np.array([[one[:2] == other[:2] for other in others] for one in some], float)


@pytree
class Stomachs:
    """Suitability from stomach contents, taken as exact. `years` are the positions of the years that count.

    `pools` are further foods, each both sexes of one age of prey, for stomachs that do not tell them apart.
    """

    years: tuple[int, ...] = static()
    diet: Float[Held, "year predator food"]
    sampled: Float[Held, "year predator"]
    pools: Float[Held, "prey pool"] | None = None

    @classmethod
    def of(
        cls,
        diet: pd.DataFrame,
        years: list[int],
        last_year: int,
        predators: Sequence[tuple[str, int] | Member],
        prey: Sequence[tuple[str, int] | Member],
        undated: list[int] | None = None,
    ) -> "Stomachs":
        """From a checked diet table. Rows without a year hold for all years, or the `undated`, up to `last_year`."""
        foods = [Member(*label) for label in prey]
        eater = {Member(*label): row for row, label in enumerate(predators)}
        eaten = members_in(diet, "prey")
        pools = sorted({Member(x.species, x.age) for x in foods if x.sex} & set(eaten))
        food = {label: column for column, label in enumerate([*foods, *pools])}
        cells = diet.assign(
            eater=[eater.get(label, -1) for label in members_in(diet, "predator")],
            food=[len(food) if label.species == "other" else food.get(label, -1) for label in eaten],
        )
        shares = grid(cells, "proportion", 0.0, year=years, eater=range(len(predators)), food=range(len(food) + 1))
        pooling = same_age(foods, pools) if pools else None
        sampled = (shares.sum(axis=-1) > 0) & (np.array(years) <= last_year)[:, None]
        if undated is not None:
            without_year = np.isin(np.arange(len(predators)), cells.loc[cells["year"].isna(), "eater"])
            sampled &= np.isin(years, undated)[:, None] | ~without_year
        if diet["year"].isna().all():
            return cls(tuple(range(len(years))), shares[0], sampled.astype(float), pooling)
        used = np.flatnonzero(sampled.any(axis=1))
        return cls(tuple(used.tolist()), shares[used], sampled[used].astype(float), pooling)

    def suitability(self, prey_biomass: Array, other_food: Array) -> Array:
        biomass = take(prey_biomass, self.years, 0)
        if self.pools is not None:
            biomass = jnp.concatenate([biomass, product(biomass, self.pools)], axis=1)
        return self.by_prey(equations.suitability_from_stomachs(self.diet, biomass, other_food, self.sampled))

    def by_prey(self, by_food: Array) -> Array:
        """Each sex is as suitable as its pool."""
        if self.pools is None:
            return by_food
        count = len(self.pools)
        of_prey = by_food[:, :count] + by_food[:, count:-1] @ self.pools.T
        return jnp.concatenate([of_prey, by_food[:, -1:]], axis=1)


def _membership(labels: Labels) -> np.ndarray:
    names = [name for name, _ in labels]
    return (np.array(names)[:, None] == np.array(list(dict.fromkeys(names)))).astype(float)


def consumption_report(eaten: Array, prey_weight: Array, predators: Labels, prey: Labels) -> Arrays:
    """The consumption arrays of `predation_outputs`, from the tonnes eaten [year, predator, prey and other food]."""
    biomass = jnp.einsum("ypk,ps->ysk", eaten, _membership(predators))
    numbers = ratio(biomass[..., :-1], prey_weight[:, None, :])
    return {
        "consumed_biomass": biomass,
        "consumed_numbers": jnp.pad(numbers, ((0, 0), (0, 0), (0, 1))),
        "consumed": biomass[..., :-1] @ _membership(prey),
    }


def no_solution(m2: np.ndarray, years: list[int], prey: Labels) -> Finding:
    """Name the place where predation mortality [year, prey] ran away."""
    year, group = np.unravel_index(np.argmax(np.nan_to_num(m2, nan=0.0)), m2.shape)
    return Finding(
        f"The predation equations have no solution: M2 of {prey[group][0]} at age {prey[group][1]} in {years[year]} "
        "does not settle. There are too few prey for what the predators eat; check the rations, the diet and other "
        "food, and any fixed numbers. If M2 is only slow to settle, raise predation.max_sweeps.",
        fatal=True,
    )
