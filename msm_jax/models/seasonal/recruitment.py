"""Every species' recruits, and the curves that they scatter about."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from msm_jax.equations.arrays import along
from msm_jax.equations.likelihoods import lognormal_nll
from msm_jax.equations.recruitment import hockey_stick
from msm_jax.models.base import Values
from msm_jax.models.packed import end_to_end
from msm_jax.runtime.pytree import Held, pytree, static

BySpecies = Float[Array, "*year species"]
# Each form's parameters of level and of shape. A constant has no shape, and its level stands in.
PARAMETERS = {
    "mean": ("median_recruits", "median_recruits"),
    "ricker": ("recruits_per_tonne", "density_dependence"),
    "beverton_holt": ("recruits_per_tonne", "density_dependence"),
    "hockey_stick": ("recruits_per_tonne", "breakpoint"),
}


@pytree
class Recruitment:
    """Recruits come from the spawners of `lag` years before. `counted` years are held to the curve."""

    species: tuple[str, ...] = static()
    forms: tuple[str, ...] = static()
    lags: tuple[int, ...] = static()
    counted: Bool[Held, "year species"]
    weight: Float[Held, " species"]
    ssb_unit: Float[Held, " species"]
    bend: Float[Held, " species"]

    def sd(self, values: Values) -> Float[Array, " species"]:
        return end_to_end(values, [f"{name}.recruitment_sigma" for name in self.species])

    def median(self, values: Values, ssb: BySpecies) -> BySpecies:
        pairs = list(zip(self.species, self.forms, strict=True))
        level, shape = (along(end_to_end(values, [f"{x}.{PARAMETERS[f][i]}" for x, f in pairs]), ssb) for i in (0, 1))
        crowding = shape * ssb / along(self.ssb_unit, ssb)
        curves = {
            "mean": level * jnp.ones_like(ssb),
            "ricker": level * ssb * jnp.exp(-crowding),
            "beverton_holt": level * ssb / (1 + crowding),
        }
        if "hockey_stick" in self.forms:
            sticks = along(jnp.array([form == "hockey_stick" for form in self.forms]), ssb)
            curves["hockey_stick"] = hockey_stick(ssb, level, jnp.where(sticks, shape, 1.0), along(self.bend, ssb))
        median = curves[self.forms[0]]
        for form in sorted(set(self.forms) - {self.forms[0]}):
            median = jnp.where(along(jnp.array([own == form for own in self.forms]), ssb), curves[form], median)
        return median

    def parents(self, ssb: Float[Array, "year species"]) -> Float[Array, "year species"]:
        """The spawners of each year's recruits, with the first year's standing in for those before it."""
        if not any(self.lags):
            return ssb
        year: Int[Array, "year species"] = jnp.arange(len(ssb))[:, None] - jnp.array(self.lags)[None]
        return jnp.take_along_axis(ssb, jnp.maximum(year, 0), axis=0)

    def penalties(self, values: Values, recruits: BySpecies, ssb: BySpecies) -> Float[Array, " species"]:
        median = jnp.where(self.counted, self.median(values, self.parents(ssb)), 1.0)
        return self.weight * jnp.sum(self.counted * lognormal_nll(recruits, median, self.sd(values)[None]), axis=0)
