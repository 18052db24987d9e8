"""The study's biology as arrays of years by seasons by ages."""

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from msm_jax.models.seasonal.inputs.settings import SeasonalSettings, Species
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span

Seasonal = Float[np.ndarray, "year season age"]


def rows_for(frame: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    return frame[(frame[column] == name).to_numpy(bool)]


def seasonal_grid(settings: SeasonalSettings, rows: pd.DataFrame, column: str, ages: list[int]) -> Seasonal:
    return grid(rows, column, year=span(settings.years), season=settings.season_numbers, age=ages)


def alive(settings: SeasonalSettings, species: Species) -> Bool[np.ndarray, "season age"]:
    """False for the first age before it recruits."""
    older = np.array(span(species.ages)) > species.ages[0]
    return older[None] | (np.array(settings.season_numbers) >= species.recruit_season)[:, None]


def biology_of(settings: SeasonalSettings, data: Data, name: str, column: str) -> Seasonal:
    """One column for one species, with its default. It is 0 where the age does not exist, and NaN where missing."""
    species = settings.species[name]
    values = seasonal_grid(settings, rows_for(data["biology"], "species", name), column, span(species.ages))
    if column == "m1" and species.m1 is not None:
        values[:] = species.m1
    elif column == "m":
        values = np.where(np.isnan(values), biology_of(settings, data, name, "m1"), values)
    elif column == "inside":
        values = np.nan_to_num(values, nan=1.0)
    return np.where(alive(settings, species), values, 0.0)


def classes_of(settings: SeasonalSettings, data: Data, predator: str) -> list[int]:
    """A predator's ages or size classes."""
    if predator in settings.species:
        return span(settings.species[predator].ages)
    return sorted(set(rows_for(data["outside_predators"], "predator", predator)["age"].dropna().astype(int))) or [0]


def of_predator(settings: SeasonalSettings, data: Data, predator: str, column: str) -> Seasonal:
    """Its `weight`, its `ration` in a year, or the `numbers` of one that is not a species."""
    rule = settings.predators[predator].ration
    if column == "ration" and rule:
        weight = of_predator(settings, data, predator, "weight")
        coefficient, exponent = (np.reshape(x, (-1, 1)) for x in (rule.coefficient, rule.exponent))
        return np.where(weight > 0, coefficient * np.where(weight > 0, weight, 1.0) ** exponent, 0.0)
    if predator in settings.species:
        return biology_of(settings, data, predator, column)
    rows, classes = rows_for(data["outside_predators"], "predator", predator), classes_of(settings, data, predator)
    present = seasonal_grid(settings, rows, "numbers", classes) > 0
    return np.where(present, seasonal_grid(settings, rows, column, classes), 0.0)


def spawning_moment(settings: SeasonalSettings, species: Species) -> tuple[int, float]:
    """The position of the season in which it spawns, and the share of that season that has passed by then."""
    passed = round(species.spawning_time * settings.seasons, 9)
    season = min(int(passed), settings.seasons - 1)
    return season, passed - season


def years_in_curve(settings: SeasonalSettings, species: Species) -> Bool[np.ndarray, " year"]:
    """The years whose recruits are held to their curve. A curve needs the parents to lie within the study."""
    years, recruitment = np.array(span(settings.years)), species.recruitment
    first, last = recruitment.years or settings.years
    first = first if recruitment.form == "mean" else max(first, years[0] + species.ages[0])
    return (years >= first) & (years <= last) & ~np.isin(years, recruitment.skipped)
