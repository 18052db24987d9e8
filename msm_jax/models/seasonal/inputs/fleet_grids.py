"""Each fleet's data as arrays, and which parameter acts on each of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from msm_jax.models.seasonal.inputs.biology import alive, rows_for, seasonal_grid
from msm_jax.models.seasonal.inputs.settings import AgedFleet, Fishery, SeasonalSettings, Survey
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span


@dataclass(frozen=True)
class Grouping:
    """Ages or years in runs. `starts` label the runs, and `index` gives the run of each member."""

    starts: list[int]
    index: Int[np.ndarray, " member"]

    @classmethod
    def of(cls, members: Sequence[int], starts: Sequence[int]) -> "Grouping":
        firsts = sorted({members[0], *(start for start in starts if start in members)})
        return cls(firsts, np.searchsorted(firsts, members, side="right") - 1)

    def any(self, flags: Bool[np.ndarray, "... member"]) -> Bool[np.ndarray, "... run"]:
        return np.stack([flags[..., self.index == run].any(axis=-1) for run in range(len(self.starts))], axis=-1)


class FleetGrid:
    def __init__(self, settings: SeasonalSettings, data: Data, name: str) -> None:
        fleet: AgedFleet = settings.fleets[name]
        self.settings, self.data, self.name, self.species = settings, data, name, settings.species[fleet.species]
        self.ages, self.years = span(fleet.ages or self.species.ages), span(settings.years)
        plateau = self.ages[-1] if fleet.plateau_age is None else fleet.plateau_age
        self.own_ages = Grouping.of(self.ages, range(plateau + 1))
        self.sd_groups = Grouping.of(self.ages, fleet.sd_groups)
        self.positions = np.array(self.ages) - self.species.ages[0]
        self.alive = alive(settings, self.species)[:, self.positions]


class SurveyGrid(FleetGrid):
    """Its years run one past the study's if it opens the year."""

    def __init__(self, settings: SeasonalSettings, data: Data, name: str) -> None:
        super().__init__(settings, data, name)
        self.fleet: Survey = settings.surveys[name]
        self.years += [self.years[-1] + 1] * self.fleet.opens_the_year
        after = (np.array(self.years) > settings.years[1])[:, None]
        self.exists = self.alive[self.fleet.season - 1] & ~(after & (self.positions == 0))
        self.observed = grid(rows_for(data["survey_at_age"], "fleet", name), "value", year=self.years, age=self.ages)
        self.seen = self.exists & (self.observed > 0)


class FisheryGrid(FleetGrid):
    """F = open[year, season] x year effect x season effect[block, age group, season] x age effect[block, age]."""

    def __init__(self, settings: SeasonalSettings, data: Data, name: str) -> None:
        super().__init__(settings, data, name)
        self.fleet: Fishery = settings.fisheries[name]
        self.by_season = self.fleet.catch == "by_season"
        self.blocks = Grouping.of(self.years, self.fleet.blocks)
        self.season_groups = Grouping.of(self.ages, self.fleet.season_groups)
        rows = rows_for(data["catch_at_age"], "fleet", name)
        whole_year = rows["season"].isna().to_numpy() & (settings.seasons > 1)
        self.seasonal_catch = seasonal_grid(settings, rows[~whole_year], "numbers", self.ages)
        self._annual_catch = grid(rows[whole_year], "numbers", year=self.years, age=self.ages)

    @cached_property
    def open(self) -> Bool[np.ndarray, "year season"]:
        """A fishery is closed where the study says so, and where it caught nothing at any age."""
        rows = rows_for(self.data["closures"], "fleet", self.name).assign(closed=1.0)
        closed = grid(rows, "closed", 0.0, year=self.years, season=self.settings.season_numbers) > 0
        catch = np.where(self.alive, self.seasonal_catch, np.nan)
        for caught in (catch, self._annual_catch[:, None]):
            closed |= (caught == 0).any(axis=-1) & ~(caught > 0).any(axis=-1)
        return ~closed

    @cached_property
    def given_effects(self) -> Float[np.ndarray, "block group season"]:
        """Season effects as the study gives them, and NaN elsewhere."""
        rows = rows_for(self.data["season_effects"], "fleet", self.name)
        seasons = self.settings.season_numbers
        return grid(rows, "effect", block=self.blocks.starts, age=self.season_groups.starts, season=seasons)

    @cached_property
    def fished(self) -> Bool[np.ndarray, "year season age"]:
        effects = self.given_effects[self.blocks.index][:, self.season_groups.index].transpose(0, 2, 1)
        return self.open[:, :, None] & self.alive & (effects != 0)

    @cached_property
    def observed(self) -> Float[np.ndarray, "year period age"]:
        """By season, or with the whole year as the one period. A year's sum needs every season that was fished."""
        if self.by_season:
            return self.seasonal_catch
        summed = np.where(self.fished, self.seasonal_catch, np.nan_to_num(self.seasonal_catch)).sum(axis=1)
        summed[np.isnan(self.seasonal_catch).all(axis=1)] = np.nan
        return np.where(np.isnan(self._annual_catch), summed, self._annual_catch)[:, None]

    @cached_property
    def exists(self) -> Bool[np.ndarray, "year period age"]:
        return self.fished if self.by_season else np.asarray(self.fished.any(axis=1, keepdims=True))

    @cached_property
    def seen(self) -> Bool[np.ndarray, "year period age"]:
        return self.exists & (self.observed > 0)

    @cached_property
    def with_catch(self) -> Bool[np.ndarray, " year"]:
        return np.asarray(self.seen.any(axis=(1, 2)))

    @cached_property
    def stand_in(self) -> Int[np.ndarray, " year"]:
        """The year whose F each year takes: itself, or for want of a catch the latest before it that has one."""
        known = np.flatnonzero(self.with_catch)
        if not len(known):
            return np.arange(len(self.years))
        return known[np.maximum(np.searchsorted(known, np.arange(len(self.years)), side="right") - 1, 0)]

    @cached_property
    def own_year_effect(self) -> Bool[np.ndarray, " year"]:
        """The first year of a block to have a catch has an effect of 1, which gives the age effects their scale."""
        own, known = self.with_catch.copy(), np.flatnonzero(self.with_catch)
        own[known[np.unique(self.blocks.index[known], return_index=True)[1]]] = False
        return own

    def in_pattern(self, cells: Bool[np.ndarray, "year season age"]) -> Bool[np.ndarray, "block group season"]:
        """Whether any of these cells falls under each season effect."""
        return self.season_groups.any(self.blocks.any(cells.transpose(1, 2, 0)).transpose(2, 0, 1)).transpose(0, 2, 1)

    @cached_property
    def informed_seasons(self) -> Bool[np.ndarray, "block group season"]:
        return self.in_pattern(self.seen if self.by_season else self.fished & self.with_catch[:, None, None])

    @cached_property
    def idle_seasons(self) -> Bool[np.ndarray, "block group season"]:
        """Those in which a group is never caught, though it is in others. Nothing could estimate their F."""
        informed = self.informed_seasons
        return ~informed & informed.any(axis=-1, keepdims=True) & np.isnan(self.given_effects)

    @cached_property
    def season_effects(self) -> tuple[Float[np.ndarray, "block group season"], Bool[np.ndarray, "block group season"]]:
        """Their values, and which are estimated. Unless one is given, the last season with a catch sets the scale."""
        informed, given = self.informed_seasons, self.given_effects
        even = ~self.idle_seasons / np.maximum(informed.sum(axis=-1, keepdims=True), 1)
        values = np.where(np.isnan(given), even, given)
        last = informed & (informed[..., ::-1].cumsum(axis=-1)[..., ::-1] == 1)
        scaled = (informed & (given > 0)).any(axis=-1, keepdims=True)
        return values, informed & np.isnan(given) & self.by_season & (scaled | ~last)

    @cached_property
    def informed_age_effects(self) -> Bool[np.ndarray, "block age"]:
        return self.own_ages.any(self.blocks.any(np.transpose(self.seen.any(axis=1))).T)

    @property
    def sd_by_season(self) -> bool:
        return self.fleet.sd_by_season and self.by_season
