"""Which groups eat which, and what follows from it. Shared by the age-structured models."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, take
from msm_jax.models.base import Arrays, Finding
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.grids import grid

Labels = list[tuple[str, int]]


def eaters_and_eaten(diet: pd.DataFrame) -> tuple[set[tuple[str, int]], set[tuple[str, int]]]:
    """The species and ages that have stomachs, and those found in them."""
    eaten = diet[(diet["prey"] != "other") & (diet["proportion"] > 0)]
    predators = zip(diet["predator"], diet["predator_age"], strict=True)
    return set(predators), set(zip(eaten["prey"], eaten["prey_age"], strict=True))


@pytree
class Stomachs:
    """Suitability from stomach contents, taken as exact. `years` are the positions of the years that count."""

    years: tuple[int, ...] = static()
    diet: Float[Held, "year predator food"]
    sampled: Float[Held, "year predator"]

    @classmethod
    def of(
        cls,
        diet: pd.DataFrame,
        years: list[int],
        last_year: int,
        predators: Labels,
        prey: Labels,
        undated: list[int] | None = None,
    ) -> "Stomachs":
        """From a checked diet table. Rows without a year hold for all years, or the `undated`, up to `last_year`."""
        food = {label: column for column, label in enumerate(prey)}
        eater = {label: row for row, label in enumerate(predators)}
        eaten = zip(diet["prey"], diet["prey_age"], strict=True)
        cells = diet.assign(
            eater=[eater.get(label, -1) for label in zip(diet["predator"], diet["predator_age"], strict=True)],
            food=[len(prey) if name == "other" else food.get((name, age), -1) for name, age in eaten],
        )
        shares = grid(cells, "proportion", 0.0, year=years, eater=range(len(predators)), food=range(len(prey) + 1))
        sampled = (shares.sum(axis=-1) > 0) & (np.array(years) <= last_year)[:, None]
        if undated is not None:
            without_year = np.isin(np.arange(len(predators)), cells.loc[cells["year"].isna(), "eater"])
            sampled &= np.isin(years, undated)[:, None] | ~without_year
        if diet["year"].isna().all():
            return cls(tuple(range(len(years))), shares[0], sampled.astype(float))
        used = np.flatnonzero(sampled.any(axis=1))
        return cls(tuple(used.tolist()), shares[used], sampled[used].astype(float))

    def suitability(self, prey_biomass: Array, other_food: Array) -> Array:
        return equations.suitability_from_stomachs(
            self.diet, take(prey_biomass, self.years, 0), other_food, self.sampled
        )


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
