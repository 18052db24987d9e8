"""A fleet's catchability in each year."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from msm_jax.models.base import Values
from msm_jax.models.parts.inputs.catchability import (
    ChangingCatchability,
    catchability_owner,
    covariate_columns,
    index_years,
)
from msm_jax.models.parts.inputs.yearly import block_of_year, process_of
from msm_jax.models.parts.yearly import Periods, Yearly
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.study import Study


@pytree
class Catchability:
    """`owner` is the fleet whose parameters these are."""

    owner: str = static()
    blocks: Periods | None = None
    deviations: Yearly | None = None
    covariates: Float[Held, "year covariate"] | None = None

    @classmethod
    def of(cls, study: Study, name: str) -> "Catchability":
        fleets, years = study.checked.fleets, study.years
        owner = catchability_owner(fleets, name)
        if not (isinstance(fleet := fleets[owner], ChangingCatchability) and index_years(fleets, owner, study.data)):
            return cls(owner)
        blocks, change = fleet.catchability_blocks, fleet.catchability_deviations
        key = f"{owner}.catchability"
        return cls(
            owner,
            Periods.of(study, block_of_year(blocks, years)) if blocks else None,
            Yearly.of(study, key, process_of(change, study.checked, key, key)) if change else None,
            covariate_columns(fleet, study.data, years) if fleet.catchability_covariates else None,
        )

    @property
    def changes(self) -> bool:
        return bool(self.blocks or self.deviations) or self.covariates is not None

    def __call__(self, values: Values) -> Float[Array, "*year"]:
        """One number, unless it changes."""
        q = values[f"{self.owner}.catchability"]
        if self.blocks:
            q = jnp.sum(self.blocks.of_year * q[None], axis=1)
        if self.deviations:
            q *= jnp.exp(self.deviations(values)[:, 0])
        if self.covariates is not None:
            q *= jnp.exp(jnp.sum(self.covariates * values[f"{self.owner}.catchability_effect"][None], axis=1))
        return q
