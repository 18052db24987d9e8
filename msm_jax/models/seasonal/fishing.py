"""F for every fishery at once. A column is one age of one fishery.

The columns lie in layers that are each as long as the groups, so that going from one to the other costs nothing. A
stock's first fishery is in the first layer, and its second in the second. The columns left over are never open.
"""

from collections.abc import Sequence
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from msm_jax.equations.arrays import along
from msm_jax.equations.in_loops import copies
from msm_jax.models.base import Values
from msm_jax.models.packed import after_one, pick
from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.inputs.biology import biology_of, rows_for, seasonal_grid
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid
from msm_jax.runtime.pytree import Held, pytree, static

ByColumn = Float[Array, "... column"]


def _positions(active: np.ndarray, sizes: list[int]) -> Int[np.ndarray, "..."]:
    """Where a parameter's active elements will lie in `after_one`, after those whose `sizes` are listed."""
    start = 1 + sum(sizes)
    sizes.append(active.size)
    return active * (start + np.arange(active.size).reshape(active.shape))


@pytree
class Fishing:
    """F = open x year effect x the pattern of the year's block. Each `_at` holds positions in the joined `effects`.

    fishery: that of each column, or -1.
    by_year: whether a column's catches are fitted by whole years.
    observed_at: where each series of catches lies among the seasons by columns. A whole year takes the first season.
    known: the part of each block's pattern that is not estimated.
    """

    names: tuple[str, ...] = static()
    effects: tuple[str, ...] = static()
    observed_at: Int[Held, " series"]
    fishery: Int[Held, " column"]
    by_year: Bool[Held, " column"]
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
        stocks = [x.fleet.species for x in fisheries]
        layers = [stocks[:i].count(name) for i, name in enumerate(stocks)]
        size, columns, series = len(groups) * max(layers, default=-1) + len(groups), list[int](), list[int]()
        fishery, by_year = np.full(size, -1), np.zeros(size, bool)
        for i, (x, layer) in enumerate(zip(fisheries, layers, strict=True)):
            own = layer * len(groups) + groups.part(x.fleet.species).start + np.asarray(x.positions)
            fishery[own], by_year[own] = i, not x.by_season
            columns += list(own)
            series += [season * size + column for column in own for season in range(seasons if x.by_season else 1)]

        def in_layers(arrays: Sequence[np.ndarray]) -> np.ndarray:
            side_by_side = np.concatenate(arrays, axis=-1)
            placed = np.zeros((*side_by_side.shape[:-1], size), side_by_side.dtype)
            placed[..., columns] = side_by_side
            return placed

        names, arrays = tuple(x.name for x in fisheries), map(in_layers, zip(*parts, strict=True))
        return cls(names, tuple(effects), np.array(series, np.int32), fishery, by_year, *arrays)

    def f(self, values: Values) -> Float[Array, "year season column"]:
        """The F of each season, which sum to the year's."""
        effects = after_one(values, self.effects)
        patterns = jnp.unstack(self.known * pick(effects, self.season_at) * pick(effects, self.age_at)[:, None])

        def in_year(given: tuple[Array, Array, Array]) -> Array:
            is_open, in_block, effect = given
            pattern = sum(chosen[None] * own for chosen, own in zip(in_block, patterns, strict=True))
            return is_open * pattern * copies(effect, len(is_open))

        # In a loop, the gradient's sums over the years are vectorised.
        return lax.map(in_year, (self.open, jnp.swapaxes(self.in_block, 0, 1), pick(effects, self.year_at)))

    def of_groups(self, by_group: Float[Array, "... group"]) -> ByColumn:
        return jnp.tile(by_group, len(self.fishery) // by_group.shape[-1])

    def on_groups(self, by_column: ByColumn, size: int) -> Float[Array, "... group"]:
        """The sum over the fisheries."""
        return by_column.reshape(*by_column.shape[:-1], len(self.fishery) // size, size).sum(axis=-2)

    def by_fishery(self, by_column: ByColumn) -> Float[Array, "... fishery column"]:
        """With 0 in the other fisheries' columns."""
        return by_column[..., None, :] * along(_members(self.fishery, len(self.names)).T, by_column[..., None, :])

    def catches(
        self, f: Float[Array, "year season column"], mean: Float[Array, "year season group"]
    ) -> Float[Array, "series year"]:
        """The numbers caught, in the order of the observations."""
        caught = f * self.of_groups(mean)
        return in_years(
            jnp.where(self.by_year[None, None], caught.sum(axis=1, keepdims=True), caught), self.observed_at
        )


def in_years(array: Float[Array, "year ..."], at: Int[Held, " series"]) -> Float[Array, "series year"]:
    """The history of each of these places in a year. Gathering from a transpose would slow all that leads up to it."""
    return pick(array.ravel(), at[:, None] + array[0].size * np.arange(len(array), dtype=np.int32)[None])


def _members(positions: Int[Held, " column"], size: int) -> Float[Array, "column size"]:
    return 1.0 * (positions[:, None] == jnp.arange(size)[None])


def _weight(fishery: FisheryGrid) -> Float[np.ndarray, "year season age"]:
    rows = rows_for(fishery.data["fleet_weights"], "fleet", fishery.name)
    own = seasonal_grid(fishery.settings, rows, "weight", fishery.ages)
    stock = biology_of(fishery.settings, fishery.data, fishery.fleet.species, "weight")[..., fishery.positions]
    return np.where(np.isnan(own), stock, own)
