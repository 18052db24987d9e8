"""What recruits and the first year's older fish are expected to number.

The numbers themselves are parameters, and their deviations from these expectations are penalised.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from msm_jax import equations
from msm_jax.models.base import Arrays, Values
from msm_jax.models.pytree import pytree, static


@pytree
class Recruitment:
    species: str = static()
    initial: str = static()
    plus_group: bool = static()
    sigma: Any

    def expected(self, values: Values) -> Array:
        return values[f"{self.species}.mean_recruits"]

    def _deviation_nll(self, numbers: Array, mean: Array) -> Array:
        return equations.normal_nll(jnp.log(numbers / mean), -(self.sigma**2) / 2, self.sigma).sum()

    def penalties(self, values: Values, first_z: Array, first_m1: Array) -> Arrays:
        name, mean = self.species, self.expected(values)
        terms = {f"{name}.recruitment": self._deviation_nll(values[f"{name}.recruits"], mean)}
        if self.initial != "free":
            z = first_z if self.initial == "equilibrium" else first_m1
            settled = equations.equilibrium_numbers(mean, z, plus_group=self.plus_group)
            terms[f"{name}.initial_numbers"] = self._deviation_nll(values[f"{name}.initial_numbers"], settled[1:])
        return terms
