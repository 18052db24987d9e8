"""A species' tables and growth curve as arrays of years by seasons by ages. NaN marks what the study leaves out."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from msm_jax.errors import listed
from msm_jax.models.msvpa.inputs.settings import CaughtSpecies, MsvpaSettings, Species
from msm_jax.models.parts.inputs.ration import ration_from_growth
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.settings import Units

Axes = dict[str, list[int]]


class Biology(NamedTuple):
    """`weight` is at mid-step, where fish are caught and eaten. For any other date, see `weight_at`."""

    weight: np.ndarray
    catch_weight: np.ndarray
    maturity: np.ndarray
    m1: np.ndarray


def axes_of(settings: MsvpaSettings, name: str) -> Axes:
    return {
        "year": span(settings.years),
        "season": span((1, settings.seasons)),
        "age": span(settings.eaters[name].ages),
    }


def rows_for(frame: pd.DataFrame, name: str, column: str = "species") -> pd.DataFrame:
    return frame[frame[column] == name]


def name_cells(cells: np.ndarray, axes: Axes, most: int = 4) -> str:
    """The true cells of a mask in words, as in "year 1990 age 3"."""
    shown = [(i, axis) for i, axis in enumerate(axes) if axis == "age" or len(axes[axis]) > 1]
    return listed((" ".join(f"{axis} {axes[axis][cell[i]]}" for i, axis in shown) for cell in np.argwhere(cells)), most)


def weight_from_growth(species: CaughtSpecies, ages: np.ndarray, units: Units) -> np.ndarray:
    """Kg at these exact ages, or NaN without a growth curve and a length-weight relation."""
    growth, shape = species.growth, species.length_weight
    if growth is None or shape is None:
        return np.full(np.shape(ages), np.nan)
    length = growth.linf * units.factor("length") * np.maximum(-np.expm1(-growth.k * (ages - growth.t0)), 1e-3)
    return shape.a * length**shape.b / 1000


def weight_at(species: CaughtSpecies, rows: pd.DataFrame, axes: Axes, time: ArrayLike, units: Units) -> np.ndarray:
    """Kg at a `time` of year: the table's weight, which holds all through its step, or else growth's on that date."""
    weight = grid(rows, "weight", np.nan, **axes)
    return np.where(np.isnan(weight), weight_from_growth(species, np.add(axes["age"], time), units), weight)


def biology_of(species: CaughtSpecies, rows: pd.DataFrame, axes: Axes, middle: ArrayLike, units: Units) -> Biology:
    """`middle` is the time of year at mid-step, and broadcasts against the axes."""
    weight = weight_at(species, rows, axes, middle, units)
    catch_weight, maturity = (grid(rows, name, np.nan, **axes) for name in ("catch_weight", "maturity"))
    if species.age_at_maturity is not None:
        maturity = np.where(np.isnan(maturity), np.array(axes["age"]) >= species.age_at_maturity, maturity)
    m1 = grid(rows, species.m1, np.nan, **axes) if isinstance(species.m1, str) else np.full(weight.shape, species.m1)
    return Biology(weight, np.where(np.isnan(catch_weight), weight, catch_weight), maturity, m1)


def refuse_incomplete(name: str, species: Any, biology: Biology, axes: Axes, needed: Any, review: Review) -> None:
    """Refuse unless weight, maturity and M1 are known wherever they are `needed`."""
    remedies = {"weight": "growth and length_weight", "maturity": "age_at_maturity", "m1": "m1 as a number"}
    for column, keys in remedies.items():
        if (gaps := np.isnan(getattr(biology, column)) & needed).any():
            cause = f"{name} has no {column} for {name_cells(gaps, axes)}; add it, or give species.{name} its {keys}."
            review.refuse("biology", cause, column=column)
    if species.f_ages and not set(span(species.f_ages)) <= set(axes["age"]):
        review.refuse(SETTINGS, f"species.{name}.f_ages: these must lie within the ages {list(species.ages)}.")
    if (typical := np.median(np.nan_to_num(biology.weight))) > 200:
        advice = 'If that is grams, set units.weight = "g"; length_weight is for g and cm.'
        review.warn("biology", f"{name} weighs {typical:.0f} kg at middle age. {advice}", column="weight")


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
