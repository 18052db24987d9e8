"""When a fishery fished, and what is assumed of its F where the catch is unknown."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.runtime.pytree import Held, pytree
from msm_jax.study.grids import grid
from msm_jax.study.study import Study

# The sd of log F about its neighbours, in a year whose catch is unknown.
UNKNOWN_F_SD = 0.5


@pytree
class Effort:
    """For one fishery: the years in which it fished, and for each year of unknown catch two years of known catch."""

    fished: Float[Held, " year"]
    unknown: Float[Held, " year"]
    neighbours: Int[Held, "2 year"]

    @classmethod
    def of(cls, study: Study, fishery: str) -> "Effort":
        catch = grid(rows_of(study.data["catch"], fishery), "catch", year=study.years)
        known, years = np.flatnonzero(catch > 0), np.arange(len(catch))
        after = np.searchsorted(known, years)
        neighbours = known[np.clip([after - 1, after], 0, len(known) - 1)] if len(known) else np.stack([years, years])
        # With no catch ever known to be above 0, there is nothing to say how large an unknown one was.
        return cls((catch != 0) * float(len(known) > 0), np.isnan(catch).astype(float), neighbours)

    def penalty(self, f: Array) -> Array:
        log_f = jnp.log(f)
        return jnp.sum(self.unknown * 0.5 * ((log_f - log_f[self.neighbours].mean(axis=0)) / UNKNOWN_F_SD) ** 2)
