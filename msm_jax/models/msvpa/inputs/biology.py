"""A species' tables and growth curve as arrays of years by seasons by ages. NaN marks what the study leaves out."""

import numpy as np

from msm_jax.models.msvpa.inputs.settings import MsvpaSettings, Species
from msm_jax.models.parts.inputs.grown_biology import Axes, Biology, biology_of, rows_for, weight_at, weight_from_growth
from msm_jax.models.parts.inputs.ration import ration_from_growth
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.settings import Units


def axes_of(settings: MsvpaSettings, name: str) -> Axes:
    return {
        "year": span(settings.years),
        "season": span((1, settings.seasons)),
        "age": span(settings.eaters[name].ages),
    }


def presence(settings: MsvpaSettings, name: str) -> np.ndarray:
    """False for the youngest age in the seasons before it enters."""
    present = np.ones([len(labels) for labels in axes_of(settings, name).values()], bool)
    present[:, : settings.species[name].recruitment_season - 1, 0] = False
    return present


def seasonal_biology(settings: MsvpaSettings, data: Data, name: str) -> Biology:
    axes = axes_of(settings, name)
    middle = (np.array(axes["season"])[:, None] - 0.5) / settings.seasons
    return biology_of(settings.species[name], rows_for(data["biology"], name), axes, middle, settings.units)


def seasonal_weight(settings: MsvpaSettings, data: Data, name: str, time: float) -> np.ndarray:
    """`weight_at` this time of year, and 0 for fish that have not yet entered."""
    rows, axes = rows_for(data["biology"], name), axes_of(settings, name)
    return np.where(presence(settings, name), weight_at(settings.species[name], rows, axes, time, settings.units), 0.0)


def share_before_spawning(settings: MsvpaSettings, data: Data, name: str, column: str) -> np.ndarray:
    """The share of the year's F or M that comes before spawning: the table's, or else `spawning_time`."""
    rows = rows_for(data["biology"], name)
    return grid(rows, column, settings.species[name].spawning_time, **axes_of(settings, name))


def _growth_ration(species: Species, units: Units) -> np.ndarray:
    """Eqs. 6-7: the gain from one birthday to the next, over the efficiency at mid-year."""
    ages, ration = np.array(span(species.ages), dtype=float), species.ration
    ends = [ration.juvenile_efficiency, ration.adult_efficiency]
    efficiency = np.interp(ages + 0.5, [0, species.age_at_maturity or np.nan], ends)
    weight, next_weight = (weight_from_growth(species, ages + later, units) for later in (0, 1))
    return ration_from_growth(weight, next_weight, efficiency)


def feeding_column(settings: MsvpaSettings, data: Data, name: str, column: str) -> np.ndarray:
    """The `ration` or `weight` of any eater, or the `numbers` of an outside predator."""
    axes = axes_of(settings, name)
    if name in settings.outside_predators:
        return grid(rows_for(data["outside_predators"], name, "predator"), column, np.nan, **axes)
    if column == "weight":
        return seasonal_biology(settings, data, name).weight
    ration, species = grid(rows_for(data["biology"], name), column, np.nan, **axes), settings.species[name]
    if species.ration.form == "growth":
        ration[:] = _growth_ration(species, settings.units)
    return np.where(presence(settings, name), ration, 0.0)


def catch_of(settings: MsvpaSettings, data: Data, name: str) -> np.ndarray:
    """Ages below the youngest in the table, and fish that have not yet entered, are not caught."""
    rows, axes = rows_for(data["catch_at_age"], name), axes_of(settings, name)
    catch = grid(rows, "catch", np.nan, **axes)
    if len(rows):
        catch[..., np.array(axes["age"]) < rows["age"].min()] = 0
    return np.where(presence(settings, name), catch, np.nan_to_num(catch))
