"""Parameters that change over the years. After a peel's last year they stay as they were in it."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Array, Float

from msm_jax.equations.arrays import product
from msm_jax.models.base import Values
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.inputs.deviations import Process
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.study import Study


def _held(study: Study) -> np.ndarray:
    """The position of the year whose parameters hold in each year."""
    return np.minimum(study.years, study.last_data_year) - study.years[0]


@pytree
class Periods:
    """`of_year` is 1 for each year's period. A peel's later periods are not `counted`."""

    of_year: Float[Held, "year period"]
    counted: Float[Held, " period"]
    walk: Density | None

    @classmethod
    def of(cls, study: Study, firsts: Sequence[int], walk: Process | None = None) -> "Periods":
        """`firsts` gives, for each year, the first year of its period."""
        starts, current = np.unique(firsts, return_inverse=True)
        density = Density.of(walk, constant=False) if walk else None
        return cls(np.eye(len(starts))[current[_held(study)]], (starts <= study.last_data_year) * 1.0, density)


@pytree
class Yearly:
    """The deviations of one parameter. `of_year` is 1 for the year whose deviations hold in each."""

    parameter: str = static()
    density: Density
    of_year: Float[Held, "year year"]
    counted: Float[Held, " year"]

    @classmethod
    def of(cls, study: Study, name: str, process: Process) -> "Yearly":
        counted = (np.array(study.years) <= study.last_data_year) * 1.0
        return cls(f"{name}_deviations", Density.of(process), np.eye(len(counted))[_held(study)], counted)

    def __call__(self, values: Values) -> Float[Array, "year element"]:
        return product(self.of_year, values[self.parameter].reshape(len(self.counted), -1))

    def penalty(self, values: Values, path: Float[Array, "year element"] | None = None) -> Array:
        """Their negative log density, or that of another `path` which they give rise to."""
        return self.density.nll(values, values[self.parameter] if path is None else path, counted=self.counted)
