"""The median of a year's recruits, given the years before."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from msm_jax.equations.arrays import TINY, take
from msm_jax.equations.recruitment import hockey_stick
from msm_jax.models.base import Values

# The hockey stick's corner is rounded over this share of its breakpoint, since Laplace needs three derivatives.
BEND = 0.1


@dataclass(frozen=True)
class Recruits:
    """`lag` is the age at recruitment, and so the years since spawning."""

    species: str
    form: str
    lag: int

    @property
    def has_curve(self) -> bool:
        return self.form not in ("random_walk", "constant")

    def log_median(self, values: Values, parents: Array) -> Array:
        """For any form but the random walk, from the spawning biomass of the recruits' `parents`."""
        if self.form == "constant":
            return jnp.broadcast_to(jnp.log(values[f"{self.species}.median_recruits"]), parents.shape)
        slope, ssb = values[f"{self.species}.recruits_per_tonne"], parents + TINY
        if self.form == "hockey_stick":
            return jnp.log(hockey_stick(ssb, slope, values[f"{self.species}.breakpoint"], BEND) + TINY)
        crowding = values[f"{self.species}.density_dependence"] * ssb
        return jnp.log(slope * ssb) - (crowding if self.form == "ricker" else jnp.log1p(crowding))

    def parents(self, ssb: Float[Array, " year"]) -> Float[Array, " year"]:
        """The spawning biomass behind each year's recruits. That of the first year stands for earlier ones."""
        return take(ssb, np.maximum(np.arange(len(ssb)) - self.lag, 0).tolist())

    def after_first_year(self, values: Values, log_recruits: Array, ssb: Array) -> Float[Array, " year-1"]:
        return log_recruits[:-1] if self.form == "random_walk" else self.log_median(values, self.parents(ssb)[1:])
