"""One predator: what it prefers, how much it eats, and what its stomachs should hold."""

from typing import Literal

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import spread, take
from msm_jax.models.base import Arrays, Values
from msm_jax.models.parts.deviations import Density
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


@pytree
class Predator:
    """`prey` are positions among the modelled stocks, and `sized` the positions in `prey` that have a size preference.

    diet: what other food follows from year to year. `prey_share` is the thesis's way; `by_prey` fits each share.
    weight_ratio: the predator's weight over each sized prey's, by year.
    intake: the multiple of h w^(-1/3) that it eats.
    density: that of the yearly log deviations in `diet`.
    with_data: false for the years after a peel's last.
    """

    name: str = static()
    prey: tuple[int, ...] = static()
    sized: tuple[int, ...] = static()
    diet: Literal["none", "prey_share", "by_prey"] = static()
    weight_ratio: Float[Held, "year prey"]
    intake: Scalar
    density: Density
    with_data: Bool[Held, " year"]

    def suitability(self, values: Values, stocks: int) -> Array:
        """Eq. 6 times the preference, as years by stocks, with a last column of 1 for other food."""
        by_size = jnp.ones((len(self.weight_ratio), len(self.prey)))
        if self.sized:
            eta, sigma = (values[f"{self.name}.{x}"][None] for x in ("eta", "sigma"))
            curve = equations.lognormal_preference(self.weight_ratio, eta, sigma)
            by_size = spread(curve, self.sized, len(self.prey)) + by_size.at[:, self.sized].set(0.0)
        of_prey = spread(by_size * values[f"{self.name}.preference"][None], self.prey, stocks)
        return jnp.pad(of_prey, ((0, 0), (0, 1)), constant_values=1.0)

    def other_food(self, values: Values) -> Array:
        level = values[f"{self.name}.other_food"]
        if self.diet == "prey_share":
            return level * (1 - values[f"{self.name}.prey_share"])
        if self.diet == "by_prey":
            return level * jnp.exp(values[f"{self.name}.other_food_deviation"])
        return jnp.full(len(self.weight_ratio), level)

    def usual_other_food(self, values: Values) -> Array:
        """In a year without a deviation."""
        return values[f"{self.name}.other_food"] * (1 - values.get(f"{self.name}.mean_prey_share", 0.0))

    def predict(self, values: Values, shares: Array) -> Arrays:
        """From its diet, as years by stocks and other food."""
        if self.diet == "prey_share":
            return {f"{self.name}.prey_share_of_diet": values[f"{self.name}.prey_share"]}
        return {f"{self.name}.diet": take(shares, (*self.prey, shares.shape[1] - 1))} if self.diet == "by_prey" else {}

    def penalties(self, values: Values) -> Arrays:
        if self.diet == "none":
            return {}
        if self.diet == "prey_share":
            deviations = jnp.log(values[f"{self.name}.prey_share"] / values[f"{self.name}.mean_prey_share"])
        else:
            deviations = values[f"{self.name}.other_food_deviation"]
        return {f"{self.name}.other_food_deviations": self.density.nll(values, deviations, with_data=self.with_data)}
