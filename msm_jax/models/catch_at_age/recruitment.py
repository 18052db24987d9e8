"""What recruits and the first year's older fish are expected to number.

The numbers themselves are parameters, and their deviations from these expectations are penalised.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import TINY
from msm_jax.models.base import Arrays, Values
from msm_jax.models.parts.quantities import mean_one
from msm_jax.runtime.pytree import Scalar, pytree, static

CURVES: dict[str, Any] = {"beverton_holt": equations.beverton_holt, "ricker": equations.ricker}


def _deviation_nll(numbers: Array, mean: Array, sd: Array) -> Array:
    return equations.normal_nll(jnp.log(numbers / mean), mean_one(0.0, sd), sd).sum()


@pytree
class Recruitment:
    """`lag` is the age at recruitment, and so the years since spawning. `sigma` is None where it is estimated."""

    species: str = static()
    form: str = static()
    lag: int = static()
    initial: str = static()
    plus_group: bool = static()
    sigma: Scalar | None

    @property
    def has_curve(self) -> bool:
        return self.form in CURVES

    def sd(self, values: Values) -> Array:
        return values[f"{self.species}.recruitment_sigma"] if self.sigma is None else self.sigma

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
        name, sd = self.species, self.sd(values)
        # The years after a peel's last must say nothing about an estimated sigma.
        yearly_sd = jnp.where(with_data, sd, 0.5) if self.sigma is None else sd
        terms = {f"{name}.recruitment": _deviation_nll(values[f"{name}.recruits"], expected, yearly_sd)}
        if self.initial != "free":
            recruits, z = (expected[0], first_z) if self.initial == "equilibrium" else (self.level(values), first_m1)
            settled = equations.equilibrium_numbers(recruits, z, plus_group=self.plus_group)
            terms[f"{name}.initial_numbers"] = _deviation_nll(values[f"{name}.initial_numbers"], settled[1:], sd)
        return terms
