"""Biology from a table whose gaps a growth curve fills, as the cohort analyses take it. NaN marks what is left."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from msm_jax.errors import listed
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.schema import optional
from msm_jax.study.grids import grid, span
from msm_jax.study.settings import (
    AgeSpan,
    Growth,
    NonNegative,
    Positive,
    Section,
    TimeOfYear,
    Units,
)
from msm_jax.study.unused import Unused

Axes = dict[str, list[int]]


WEIGHT = optional("weight", "Body weight in kg, unless it comes from growth.", positive=True, unit="weight")
CATCH_WEIGHT = optional("catch_weight", "Weight in the catch in kg, if it differs from `weight`.", unit="weight")
MATURITY = optional("maturity", "Share mature, from 0 to 1, unless it comes from age_at_maturity.", highest=1)
M1 = optional("m1", "Residual mortality per year, where it is not one number for the species.")


class LengthWeight(Section):
    """Weight in g is a L^b, for a length in cm."""

    a: Positive
    b: Annotated[float, Field(ge=1, le=5)]


class CaughtSpecies(Section):
    """What both VPA models know of a species. Growth and `age_at_maturity` fill what `biology` leaves out."""

    ages: AgeSpan
    plus_group: bool = True
    m1: Annotated[NonNegative | str, Field(union_mode="left_to_right")] = "m1"
    growth: Growth | None = None
    length_weight: LengthWeight | None = None
    age_at_maturity: Positive | None = None
    spawning_time: TimeOfYear = 0.0
    f_ages: AgeSpan | None = None


class Biology(NamedTuple):
    """`weight` is at mid-step, where fish are caught and eaten. For any other date, see `weight_at`."""

    weight: np.ndarray
    catch_weight: np.ndarray
    maturity: np.ndarray
    m1: np.ndarray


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


def unused_biology(
    path: str,
    species: CaughtSpecies,
    rows: pd.DataFrame,
    axes: Axes,
    needed: np.ndarray | bool = True,
    used_for_food: tuple[str, ...] = (),
) -> Iterator[Unused]:
    """Keys that only fill gaps in `biology`, where it has none in the `needed` cells."""
    for column, keys in (("weight", ("growth", "length_weight")), ("maturity", ("age_at_maturity",))):
        if not (np.isnan(grid(rows, column, np.nan, **axes)) & needed).any():
            yield Unused(path, species, [x for x in keys if x not in used_for_food], f"biology gives every {column}")
    if species.growth:
        yield Unused(f"{path}.growth", species.growth, ["cv"], "a VPA has no spread of lengths")
