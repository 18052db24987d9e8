"""What recruits and the first year's older fish are expected to number.

The numbers themselves are parameters, and their deviations from these expectations are penalised.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import TINY
from msm_jax.models.base import Arrays, Values
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.quantities import mean_one
from msm_jax.models.parts.segmented import segmented
from msm_jax.runtime.pytree import Held, pytree, static

CURVES: dict[str, Any] = {"beverton_holt": equations.beverton_holt, "ricker": equations.ricker}


@pytree
class Recruitment:
    """`lag` is the age at recruitment, and so the years since spawning. `shares` divide recruits between the sexes."""

    species: str = static()
    form: str = static()
    lag: int = static()
    initial: str = static()
    plus_group: bool = static()
    density: Density
    shares: Float[Held, " sex"]

    @property
    def has_curve(self) -> bool:
        return self.form != "mean"

    def sd(self, values: Values) -> Array:
        return self.density.sd(values)

    def level(self, values: Values) -> Array:
        return values[f"{self.species}.{'unfished' if self.has_curve else 'mean'}_recruits"]

    def expected(self, values: Values, parents: Array, per_recruit: Array) -> Array:
        """Recruits from the spawning biomass of their `parents`, given the unfished spawning biomass `per_recruit`."""
        level = self.level(values)
        if not self.has_curve:
            return jnp.broadcast_to(level, parents.shape)
        if self.form == "segmented":
            return segmented(parents + TINY, level, values[f"{self.species}.breakpoint"])
        return CURVES[self.form](parents + TINY, level, level * per_recruit, values[f"{self.species}.steepness"])

    def per_recruit(self, z: Float[Array, " group"]) -> Float[Array, "sex age"]:
        """The fish that one recruit a year leaves under this Z."""
        return equations.equilibrium_numbers(self.shares, z.reshape(len(self.shares), -1), plus_group=self.plus_group)

    def founders(
        self, values: Values, z: Float[Array, " group"]
    ) -> tuple[Float[Array, " group"], Float[Array, " year"]]:
        """The first year's older fish, and the recruits. At each age the sexes stand as they would under this Z."""
        initial = jnp.pad(values[f"{self.species}.initial_numbers"], (1, 0))
        if len(self.shares) > 1:
            settled = self.per_recruit(z)
            initial = (initial[None] * settled / settled.sum(axis=0, keepdims=True)).ravel()
        return initial, values[f"{self.species}.recruits"]

    def parents(self, ssb: Array) -> Array:
        """The spawning biomass behind each year's recruits. That of the first year stands for earlier ones."""
        return ssb[np.maximum(np.arange(len(ssb)) - self.lag, 0)]

    def penalties(self, values: Values, expected: Array, first_z: Array, first_m1: Array, with_data: Array) -> Arrays:
        name, density = self.species, self.density
        deviations = jnp.log(values[f"{name}.recruits"] / expected) - mean_one(0.0, density.sd(values, with_data))
        terms = {f"{name}.recruitment": density.nll(values, deviations, with_data=with_data)}
        if self.initial != "free":
            recruits, z = (expected[0], first_z) if self.initial == "equilibrium" else (self.level(values), first_m1)
            settled = recruits * self.per_recruit(z).sum(axis=0)
            deviations = jnp.log(values[f"{name}.initial_numbers"] / settled[1:]) - mean_one(0.0, self.sd(values))
            terms[f"{name}.initial_numbers"] = replace(density, form="independent").nll(values, deviations)
        return terms


@pytree
class GivenStock(Recruitment):
    """A species whose numbers are data. Past the last year they stay as they were in it."""

    recruits: Float[Held, " year"]

    def level(self, values: Values) -> Array:
        return self.recruits[-1] + TINY

    def founders(self, values: Values, z: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(z), self.recruits

    def penalties(self, values: Values, expected: Array, first_z: Array, first_m1: Array, with_data: Array) -> Arrays:
        return {}
