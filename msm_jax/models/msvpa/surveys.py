"""What a survey, or another assessment's abundance, should have shown (Eq. 11)."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from msm_jax.models.msvpa.inputs.biology import seasonal_weight, share_before_spawning
from msm_jax.models.msvpa.inputs.tables import BEFORE_SPAWNING
from msm_jax.models.observations import Lognormal, Observation, Source
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.quantities import biomass_at
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import pytree
from msm_jax.study.grids import grid
from msm_jax.study.study import Study

Cells = Float[np.ndarray, "year season group"]


@pytree
class Census:
    """A count at one time of year: what each fish counts for, and the shares of its step's F and M that come first."""

    per_fish: Cells
    f_before: Cells
    m_before: Cells

    @classmethod
    def of(cls, per_fish: Cells, time: Float[np.ndarray, " group"] | float) -> "Census":
        """`time` is a fraction of the year."""
        seasons = per_fish.shape[1]
        season = np.minimum(np.floor(time * seasons + 1e-9), seasons - 1)
        fraction = np.full(per_fish.shape, time * seasons - season)
        return cls(per_fish * (np.arange(seasons)[:, None] == season), fraction, fraction)

    def count(self, numbers: Array, f: Array, z: Array, years: slice = slice(None)) -> Float[Array, "year group"]:
        before = self.f_before[years] * f + self.m_before[years] * (z - f)
        return jnp.sum(biomass_at(numbers, self.per_fish[years], before, 1.0), axis=1)


def weight_on(study: Study, time: float | None) -> Cells:
    """Every group's weight at this time of year, or for None at its species' spawning time."""
    times = {name: one.spawning_time if time is None else time for name, one in study.checked.species.items()}
    return np.concatenate([seasonal_weight(study.checked, study.data, *pair) for pair in times.items()], axis=-1)


def build_spawning(study: Study, groups: Groups, maturity: Cells) -> Census:
    settings = study.checked
    times = groups.repeat(one.spawning_time for one in settings.species.values())
    census = Census.of(weight_on(study, None) * maturity, times)
    if settings.seasons > 1:
        return census
    f_before, m_before = (
        np.concatenate([share_before_spawning(settings, study.data, x, column.name) for x in groups.species], axis=-1)
        for column in BEFORE_SPAWNING
    )
    return replace(census, f_before=f_before, m_before=m_before)


def _census(study: Study, name: str, maturity: Cells, spawning: Census) -> Census:
    """A survey of spawners at spawning time sees the spawning biomass that is reported."""
    fleet = study.checked.fleets[name]
    if fleet.measures == "numbers":
        return Census.of(np.ones_like(maturity), fleet.timing)
    if fleet.measures == "biomass":
        return Census.of(weight_on(study, fleet.timing), fleet.timing)
    if fleet.timing == study.checked.species[fleet.species].spawning_time:
        return spawning
    return Census.of(weight_on(study, fleet.timing) * maturity, fleet.timing)


def build_surveys(
    study: Study, groups: Groups, maturity: Cells, spawning: Census
) -> tuple[dict[str, Census], tuple[Source, ...], dict[str, Observation]]:
    """Each survey that has values, with its labels and its data."""
    censuses, sources, years = {}, [], study.years
    observations: dict[str, Observation] = {}
    for name, fleet in study.checked.fleets.items():
        rows, seen = rows_of(study.data["indices"], name), np.zeros(len(groups))
        if rows.empty:
            continue
        seen[groups.part(fleet.species)] = fleet.sees(groups.ages_of(fleet.species).tolist())
        census = _census(study, name, maturity, spawning)
        censuses[name] = replace(census, per_fish=census.per_fish * seen)
        unit = "index" if fleet.catchability == "estimate" else "thousands" if fleet.measures == "numbers" else "t"
        sources.append(Source(f"{name}.index", "index", fleet.species, name, Axis.of("year", years), unit=unit))
        sd = f"{name}.index_sd" if fleet.sd == "estimate" else None
        observations[f"{name}.index"] = Lognormal.of(
            grid(rows, "value", year=years), grid(rows, "log_sd", year=years), sd, bias_correction=fleet.bias_correction
        )
    return censuses, tuple(sources), observations
