"""What the fisheries catch and the surveys see, and those data with their labels."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from msm_jax import equations
from msm_jax.equations.in_loops import elementwise
from msm_jax.models.base import Arrays, HostArrays, Values
from msm_jax.models.observations import Source
from msm_jax.models.packed import after_one, pick
from msm_jax.models.parts.grouped_lognormal import GroupedLognormal
from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.fishing import in_years
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid, FleetGrid, SurveyGrid
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, pytree, static

CATCH, SURVEY = "catch_at_age", "survey_at_age"
mean_share = elementwise(lambda z: equations.mean_numbers(1.0, z))


@pytree
class Surveys:
    """Every survey at once. A column is one age of one survey, and `at` is its place among seasons by groups."""

    names: tuple[str, ...] = static()
    at: Int[Held, " column"]
    catchability_at: Int[Held, " column"]
    start: Float[Held, " column"]
    length: Float[Held, " column"]

    @classmethod
    def of(cls, surveys: list[SurveyGrid], groups: Groups) -> Self:
        columns, taken = [], 1
        for x in surveys:
            first, (start, end) = (
                (x.fleet.season - 1) * len(groups) + groups.part(x.fleet.species).start,
                x.fleet.within,
            )
            columns += [
                (first + i, taken + q, start, end - start) for i, q in zip(x.positions, x.own_ages.index, strict=True)
            ]
            taken += len(x.own_ages.starts)
        at, catchability_at, start, length = np.reshape(columns, (-1, 4)).T
        return cls(tuple(x.name for x in surveys), at.astype(np.int32), catchability_at.astype(int), start, length)

    def by_group(self, values: HostArrays, groups: Groups) -> Float[np.ndarray, "survey group"]:
        """Each survey's catchability, with 0 at the ages that it does not cover."""
        own = [np.ravel(values[f"{name}.catchability"]) for name in self.names]
        survey = np.repeat(np.arange(len(own)), [len(x) for x in own])[self.catchability_at - 1]
        found = np.zeros((len(own), len(groups)))
        found[survey, self.at % len(groups)] = np.concatenate([[1.0], *own])[self.catchability_at]
        return found

    def predict(self, values: Values, state: Arrays) -> Float[Array, "column year"]:
        """Catchability x the mean numbers while each survey runs. The year after the last holds its survivors."""
        years, seasons, _ = state["z"].shape
        after = jnp.tile(state["survivors"], seasons)[None]
        numbers = in_years(jnp.concatenate([state["numbers"].reshape(years, -1), after]), self.at)
        z = in_years(jnp.concatenate([state["z"].reshape(years, -1), jnp.zeros_like(after)]), self.at)
        catchability = pick(after_one(values, [f"{name}.catchability" for name in self.names]), self.catchability_at)
        opening = equations.survivors(catchability[:, None] * numbers, z, self.start[:, None])
        return opening * mean_share(z * self.length[:, None])


def _observations(
    fleet: FleetGrid, kind: str, seasons: list[int | None], observed: np.ndarray, sd_group: np.ndarray, weight: float
) -> tuple[Source, GroupedLognormal]:
    """From arrays of years by seasons by ages. The cells run by age, then season, then year."""
    labels = pd.MultiIndex.from_product([fleet.ages, seasons, fleet.years], names=["bin", "season", "year"])
    rows = Axis("cell", labels.to_frame(index=False).astype({"bin": str, "season": "Int64"}))
    species, unit = fleet.settings.fleets[fleet.name].species, "thousands" if kind == CATCH else "index"
    group = np.broadcast_to(sd_group, observed.shape[1:]).T.ravel()
    data = GroupedLognormal.of(observed.T.reshape(len(group), -1), group, f"{fleet.name}.sd", weight)
    return Source(f"{fleet.name}.{kind}", kind, species, fleet.name, rows, unit=unit), data


def fleet_observations(
    fisheries: list[FisheryGrid], surveys: list[SurveyGrid]
) -> Iterator[tuple[Source, GroupedLognormal]]:
    for x in fisheries:
        seasons: list[int | None] = [*x.settings.season_numbers] if x.by_season else [None]
        group = x.sd_groups.index + x.sd_by_season * len(x.sd_groups.starts) * np.arange(len(seasons))[:, None]
        yield _observations(x, CATCH, seasons, np.where(x.seen, x.observed, np.nan), group, x.fleet.weight)
    for y in surveys:
        observed = np.where(y.seen, y.observed, np.nan)[:, None]
        yield _observations(y, SURVEY, [y.fleet.season], observed, y.sd_groups.index, y.fleet.weight)
