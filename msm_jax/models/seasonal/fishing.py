"""F for every fishery at once. A column is one age of one fishery."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from msm_jax.equations.arrays import along, product
from msm_jax.models.base import Values
from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.inputs.biology import biology_of, rows_for, seasonal_grid
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid
from msm_jax.runtime.pytree import Held, pytree, static

ByColumn = Float[Array, "... column"]


def joined(values: Values, names: tuple[str, ...]) -> Float[Array, " element"]:
    """A 1, and then these parameters end to end, so that a position of 0 stands for no parameter."""
    return jnp.concatenate([jnp.ones(1), *(jnp.ravel(values[name]) for name in names)])


def _positions(active: np.ndarray, sizes: list[int]) -> Int[np.ndarray, "..."]:
    """Where a parameter's active elements will lie in `joined`, after those whose `sizes` are listed."""
    start = 1 + sum(sizes)
    sizes.append(active.size)
    return active * (start + np.arange(active.size).reshape(active.shape))


@pytree
class Fishing:
    """F = open x year effect x the pattern of the year's block. Each `_at` holds positions in the joined `effects`.

    group, fishery: those of each column.
    observed_at: where each series of catches lies among every column's seasons, and then its whole years.
    known: the part of each block's pattern that is not estimated.
    """

    names: tuple[str, ...] = static()
    effects: tuple[str, ...] = static()
    group: Int[Held, " column"]
    fishery: Int[Held, " column"]
    observed_at: Int[Held, " series"]
    open: Float[Held, "year season column"]
    in_block: Float[Held, "block year column"]
    known: Float[Held, "block season column"]
    year_at: Int[Held, "year column"]
    season_at: Int[Held, "block season column"]
    age_at: Int[Held, "block column"]
    weight: Float[Held, "year season column"]

    @classmethod
    def of(cls, fisheries: list[FisheryGrid], groups: Groups, years: int, seasons: int) -> Self:
        blocks = np.arange(max((len(x.blocks.starts) for x in fisheries), default=1))
        effects, sizes = list[str](), list[int]()
        shapes = [(years, seasons), (len(blocks), years), (len(blocks), seasons), (years,), (len(blocks), seasons)]
        parts = [[np.zeros((*shape, 0), int) for shape in (*shapes, (len(blocks),), (years, seasons))]]
        for x in fisheries:
            effects += [f"{x.name}.{part}_effect" for part in ("year", "age", "season")[: 2 + x.by_season]]
            own, every_age = np.minimum(blocks, len(x.blocks.starts) - 1), np.ones(len(x.ages), int)
            given, estimated = x.season_effects
            year_at = _positions(x.own_year_effect, sizes)[x.stand_in, None] * every_age
            age_at = _positions(x.informed_age_effects, sizes)[own][:, x.own_ages.index]
            season_at = _positions(estimated, sizes) if x.by_season else 0 * estimated
            known, season_at = (
                array[own][:, x.season_groups.index].transpose(0, 2, 1)
                for array in (np.where(estimated, 1.0, given), season_at)
            )
            in_block = (blocks[:, None] == x.blocks.index[x.stand_in])[..., None] * every_age
            fished = 1.0 * (x.open[..., None] & x.alive)
            parts.append(
                [fished, 1.0 * in_block, known * (age_at > 0)[:, None], year_at, season_at, age_at, _weight(x)]
            )
        at = [(groups.part(x.fleet.species).start + age, i) for i, x in enumerate(fisheries) for age in x.positions]
        series = [
            [column * seasons + s for s in range(seasons)] if fisheries[i].by_season else [len(at) * seasons + column]
            for column, (_, i) in enumerate(at)
        ]
        places = *np.array(at, int).reshape(-1, 2).T, np.array([x for own in series for x in own], int)
        arrays = (np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))
        return cls(tuple(x.name for x in fisheries), tuple(effects), *places, *arrays)

    def f(self, values: Values) -> Float[Array, "year season column"]:
        """The F of each season, which sum to the year's."""
        effects = joined(values, self.effects)
        pattern = self.known * effects[self.season_at] * effects[self.age_at][:, None]
        by_year = sum(years[:, None] * own[None] for years, own in zip(self.in_block, pattern, strict=True))
        return self.open * by_year * effects[self.year_at][:, None]

    def of_groups(self, by_group: Float[Array, "... group"]) -> ByColumn:
        return product(by_group, _members(self.group, by_group.shape[-1]).T)

    def on_groups(self, by_column: ByColumn, size: int) -> Float[Array, "... group"]:
        """The sum over the fisheries."""
        return product(by_column, _members(self.group, size))

    def by_fishery(self, by_column: ByColumn) -> Float[Array, "... fishery column"]:
        """With 0 in the other fisheries' columns."""
        return by_column[..., None, :] * along(_members(self.fishery, len(self.names)).T, by_column[..., None, :])

    def catches(
        self, f: Float[Array, "year season column"], mean: Float[Array, "year season group"]
    ) -> Float[Array, "series year"]:
        """The numbers caught, in the order of the observations."""
        caught = (f * self.of_groups(mean)).T
        return jnp.vstack([caught.reshape(-1, len(f)), caught.sum(axis=1)])[self.observed_at]


def _members(positions: Int[Held, " column"], size: int) -> Float[Array, "column size"]:
    return 1.0 * (positions[:, None] == jnp.arange(size)[None])


def _weight(fishery: FisheryGrid) -> Float[np.ndarray, "year season age"]:
    rows = rows_for(fishery.data["fleet_weights"], "fleet", fishery.name)
    own = seasonal_grid(fishery.settings, rows, "weight", fishery.ages)
    stock = biology_of(fishery.settings, fishery.data, fishery.fleet.species, "weight")[..., fishery.positions]
    return np.where(np.isnan(own), stock, own)
