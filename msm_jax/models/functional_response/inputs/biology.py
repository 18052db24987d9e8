"""Size, maturity and catches as arrays, for the checks, the starting values and the model alike."""

import numpy as np
import pandas as pd

from msm_jax.models.functional_response.inputs.settings import MID_AGE, FunctionalResponseSettings, Species
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span


def length_at(species: Species, age: np.ndarray) -> np.ndarray:
    """Mean length in the study's own unit. A curve that starts below 0 is held at a thousandth of linf."""
    return species.growth.linf * np.maximum(-np.expm1(-species.growth.k * (age - species.growth.t0)), 1e-3)


def mid_lengths(species: Species) -> np.ndarray:
    return length_at(species, np.array(span(species.ages)) + MID_AGE)


def at_age(settings: FunctionalResponseSettings, data: Data, name: str, column: str) -> np.ndarray:
    """A column of biology as years by ages."""
    rows = data["biology"][data["biology"]["species"] == name]
    return grid(rows, column, year=span(settings.years), age=span(settings.species[name].ages))


def cohort_weights(settings: FunctionalResponseSettings, data: Data, name: str) -> np.ndarray:
    """Weight by step and age: the table's weight at mid-age, carried along the growth curve."""
    species, steps = settings.species[name], settings.steps_per_year
    length = length_at(species, np.array(span(species.ages)) + (np.arange(steps)[:, None] + 0.5) / steps)
    return at_age(settings, data, name, "weight")[0] * (length / mid_lengths(species)) ** species.weight_exponent


def within_reach(predator: Species, prey: Species) -> np.ndarray:
    """Predator ages by prey ages. A predator is a year old and longer than its prey; plus groups are not eaten."""
    reach = mid_lengths(predator)[:, None] > mid_lengths(prey)
    reach[0, :] = reach[:, -1] = False
    return reach


def interpolated(rows: pd.DataFrame, column: str, years: list[int]) -> np.ndarray:
    """A value for every year: straight lines between those given, and level beyond them."""
    rows = rows.sort_values("year")
    return np.interp(years, rows["year"].to_numpy(float), rows[column].to_numpy(float))


def catch_of(settings: FunctionalResponseSettings, data: Data, fleet: str) -> np.ndarray:
    return interpolated(rows_of(data["catch"], fleet), "catch", span(settings.years))


def deviation_years(settings: FunctionalResponseSettings, data: Data, name: str) -> list[int]:
    """The years in which the species' recruits deviate from their curve."""
    recruitment, years = settings.species[name].recruitment, span(settings.years)
    own = [fleet for fleet, one in settings.fleets.items() if one.species == name]
    tables = (data["age_compositions"], data["length_compositions"])
    sampled = [int(year) for table in tables for year in table.loc[table["fleet"].isin(own), "year"].unique()]
    first, last = recruitment.years or (min(sampled, default=years[-1] + 1), years[-1])
    return [year for year in years if first <= year <= last and recruitment.sigma != 0]
