"""Landings apart from discards."""

from collections.abc import Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from msm_jax.models.base import Arrays
from msm_jax.models.basis import Basis
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, pytree
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study

Caught = Float[Array, "year fishery group"]


@pytree
class Landed:
    """The share of each group's catch that is landed, by number. `weight` is 0 where that of the catch holds."""

    share: Float[Held, "year fishery group"]
    weight: Float[Held, "year fishery group"]
    known: Bool[Held, "year fishery"]

    @classmethod
    def of(
        cls,
        study: Study,
        groups: Groups,
        fisheries: Sequence[tuple[str, str]],
        usual: Float[np.ndarray, "2 year group"] | None = None,
    ) -> "Landed | None":
        """None where the study lands all that it catches. A year without rows takes the nearest that has some.

        `usual` holds the share and the weight for the fisheries that have no rows.
        """
        if (rows := study.data["landed"]).empty and usual is None:
            return None
        shape, positions = (len(study.years), len(fisheries), len(groups)), np.arange(len(study.years))
        share, weight, known = np.ones(shape), np.zeros(shape), np.ones(shape[:2], bool)
        if usual is not None:
            share[:], weight[:] = usual[:, :, None]
        for i, (name, species) in enumerate(fisheries):
            own, part = rows[rows["fleet" if "fleet" in rows else "species"] == name], groups.part(species)
            axes = {"year": study.years, "age": span(study.checked.species[species].ages)}
            shares, weights = grid(own, "share", np.nan, **axes), grid(own, "weight", 0.0, **axes)
            if len(given := np.flatnonzero(~np.isnan(shares).all(axis=1))):
                nearest = given[np.abs(positions[:, None] - given).argmin(axis=1)]
                runs = (part.stop - part.start) // len(axes["age"])
                share[:, i, part], weight[:, i, part] = (np.tile(x[nearest], runs) for x in (shares, weights))
                known[:, i] = nearest == positions
        return cls(share, weight, known)

    def averaged(self, basis: Basis) -> "Landed":
        """The one year of a forecast."""
        weighed = self.known[..., None] & (self.weight > 0)
        share = basis.mean("catch_weight", self.share, self.known)
        return replace(self, share=share, weight=basis.mean("catch_weight", self.weight, weighed))

    def tonnes(self, numbers: Caught, tonnes: Caught) -> Caught:
        """What is landed of a catch, which is given both in thousands and in tonnes."""
        return self.share * jnp.where(self.weight > 0, numbers * self.weight, tonnes)

    def in_history(self, numbers: Caught, tonnes: Caught, groups: Groups) -> Arrays:
        """The row that annual.csv gains."""
        return {"landings": groups.total(self.tonnes(numbers, tonnes).sum(axis=1))}

    def in_year(self, numbers: Float[Array, "fishery group"], tonnes: Array, groups: Groups) -> Arrays:
        """What `Forecast.step` adds, once this is `averaged`."""
        landed = self.tonnes(numbers[None], tonnes[None])[0]
        return {"landings": groups.total(landed.sum(axis=0)), "fleet_landings": landed.sum(axis=1)}


def with_landings(annual: Sequence[str], landed: Landed | None) -> tuple[str, ...]:
    """The quantities of annual.csv."""
    return (*annual, "landings") if landed else tuple(annual)
