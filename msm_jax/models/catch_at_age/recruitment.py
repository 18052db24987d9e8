"""What recruits and the first year's older fish are expected to number.

The numbers themselves are parameters, and their deviations from these expectations are penalised.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import TINY
from msm_jax.models.base import Arrays, Values
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.quantities import mean_one
from msm_jax.runtime.pytree import pytree, static

CURVES: dict[str, Any] = {"beverton_holt": equations.beverton_holt, "ricker": equations.ricker}


@pytree
class Recruitment:
    """`lag` is the age at recruitment, and so the years since spawning."""

    species: str = static()
    form: str = static()
    lag: int = static()
    initial: str = static()
    plus_group: bool = static()
    density: Density

    @property
    def has_curve(self) -> bool:
        return self.form in CURVES

    def sd(self, values: Values) -> Array:
        return self.density.sd(values)

    def level(self, values: Values) -> Array:
        return values[f"{self.species}.{'unfished' if self.has_curve else 'mean'}_recruits"]

    def expected(self, values: Values, parents: Array, per_recruit: Array) -> Array:
        """Recruits from the spawning biomass of their `parents`, given the unfished spawning biomass `per_recruit`."""
        level = self.level(values)
        if not self.has_curve:
            return jnp.broadcast_to(level, parents.shape)
        return CURVES[self.form](parents + TINY, level, level * per_recruit, values[f"{self.species}.steepness"])

    def parents(self, ssb: Array) -> Array:
        """The spawning biomass behind each year's recruits. That of the first year stands for earlier ones."""
        return ssb[np.maximum(np.arange(len(ssb)) - self.lag, 0)]

    def penalties(self, values: Values, expected: Array, first_z: Array, first_m1: Array, with_data: Array) -> Arrays:
        name, density = self.species, self.density
        deviations = jnp.log(values[f"{name}.recruits"] / expected) - mean_one(0.0, density.sd(values, with_data))
        terms = {f"{name}.recruitment": density.nll(values, deviations, with_data=with_data)}
        if self.initial != "free":
            recruits, z = (expected[0], first_z) if self.initial == "equilibrium" else (self.level(values), first_m1)
            settled = equations.equilibrium_numbers(recruits, z, plus_group=self.plus_group)
            deviations = jnp.log(values[f"{name}.initial_numbers"] / settled[1:]) - mean_one(0.0, self.sd(values))
            terms[f"{name}.initial_numbers"] = replace(density, form="independent").nll(values, deviations)
        return terms
