"""What a survey, or another assessment's abundance, should have shown (Eq. 11)."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax import equations
from msm_jax.models.groups import Groups
from msm_jax.models.observations import Lognormal, Observation, Source
from msm_jax.models.pytree import pytree
from msm_jax.results.labels import Axis
from msm_jax.study.fleets import rows_of
from msm_jax.study.grids import grid
from msm_jax.study.study import Study


@pytree
class Census:
    """A count at one time of year: what each fish counts for [year, season, group], and how far into its step."""

    per_fish: Any
    fraction: Any

    @classmethod
    def of(cls, per_fish: np.ndarray, time: np.ndarray) -> "Census":
        """`time` is a fraction of the year for each group."""
        seasons = per_fish.shape[1]
        season = np.minimum(np.floor(time * seasons + 1e-9), seasons - 1)
        return cls(per_fish * (np.arange(seasons)[:, None] == season), (time * seasons - season)[None, None])

    def count(self, numbers: Array, z: Array, years: slice = slice(None)) -> Array:
        """Years by groups."""
        return jnp.sum(self.per_fish[years] * equations.survivors(numbers, z, self.fraction), axis=1)


def build_surveys(
    study: Study, groups: Groups, weight: np.ndarray, maturity: np.ndarray
) -> tuple[dict[str, Census], tuple[Source, ...], dict[str, Observation]]:
    """Each survey that has values, with its labels and its data."""
    per_fish = {"numbers": np.ones_like(weight), "biomass": weight, "spawning_biomass": weight * maturity}
    censuses, sources, years = {}, [], study.years
    observations: dict[str, Observation] = {}
    for name, fleet in study._checked.fleets.items():
        rows, seen = rows_of(study._data["indices"], name), np.zeros(len(groups))
        if rows.empty:
            continue
        seen[groups.part(fleet.species)] = fleet.sees(groups.ages_of(fleet.species).tolist())
        censuses[name] = Census.of(per_fish[fleet.measures] * seen, np.full(len(groups), fleet.timing))
        unit = "index" if fleet.catchability == "estimate" else "thousands" if fleet.measures == "numbers" else "t"
        sources.append(Source(f"{name}.index", "index", fleet.species, name, Axis.of("year", years), unit=unit))
        sd = f"{name}.index_sd" if fleet.sd == "estimate" else None
        observations[f"{name}.index"] = Lognormal.of(
            grid(rows, "value", year=years), grid(rows, "log_sd", year=years), sd
        )
    return censuses, tuple(sources), observations
