"""Settings and checks for a species with ages, shared by the age-structured models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from msm_jax.errors import listed
from msm_jax.models.parts.inputs.sexes import Sexes, grid_by_sex, of_sex, sexes_of
from msm_jax.models.parts.inputs.tables import BIOLOGY
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.schema import Table, optional
from msm_jax.study.grids import grid, span
from msm_jax.study.settings import MOST_SPECIES, AgeSpan, Growth, NonNegative, Section, TimeOfYear


def _usable_names(named: dict[str, Any]) -> dict[str, Any]:
    for name in named:
        if name.casefold() == "other" or not name.strip() or set(name) & set(".[]/\\"):
            raise ValueError(f"'{name}' cannot be a name: 'other' and the characters . [ ] / \\ are reserved")
    if len({name.casefold() for name in named}) < len(named):
        raise ValueError("two names differ only in letter case")
    return named


# For `species` and `fleets`: their names become parts of dotted keys and of parameter names.
Named = AfterValidator(_usable_names)
AtLeastOne = Field(min_length=1, max_length=MOST_SPECIES)


class AgedSpecies(Section):
    """`m1` is a number, or the name of a column of `biology`. `f_ages` are averaged for the annual F."""

    ages: AgeSpan
    plus_group: bool = True
    m1: Annotated[NonNegative | str, Field(union_mode="left_to_right")] = "m1"
    other_food: NonNegative | None = None
    growth: Growth | None = None
    spawning_time: TimeOfYear = 0.0
    f_ages: AgeSpan | None = None


def biology_table(species: Mapping[str, Any], base: Table = BIOLOGY) -> Table:
    """The biology table, with any column that a species names as its M1."""
    named = {one.m1 for one in species.values() if isinstance(one.m1, str)} - {column.name for column in base.columns}
    extra = tuple(optional(name, "Residual mortality per year.") for name in sorted(named))
    return replace(base, columns=base.columns + extra)


def outside_ages(names: pd.Series, ages: pd.Series, species: Mapping[str, Any]) -> pd.Series:
    """True for each row whose age is not one of its species' ages."""
    first, last = ({name: one.ages[end] for name, one in species.items()} for end in (0, 1))
    return ((ages < names.map(first).astype(float)) | (ages > names.map(last).astype(float))).fillna(False)


def refuse_gaps(table: str, rows: pd.DataFrame, column: str, name: str, review: Review, **axes: list[int]) -> None:
    """Refuse unless the rows of species `name` fill every year and age."""
    gaps = np.argwhere(np.isnan(grid(rows, column, np.nan, **axes)))
    if len(gaps):
        cells = [" ".join(f"{axis} {axes[axis][i]}" for axis, i in zip(axes, gap, strict=True)) for gap in gaps]
        review.refuse(table, f"{name} has no {column} for {listed(cells, 4)}; add the rows.", column=column)


def refuse_gaps_by_sex(
    table: str, rows: pd.DataFrame, column: str, name: str, sexes: Sexes, review: Review, **axes: list[int]
) -> None:
    for sex in sexes:
        refuse_gaps(table, of_sex(rows, sex), column, f"{name} ({sex})" if sex else name, review, **axes)


def check_biology(settings: Any, biology: pd.DataFrame, review: Review) -> pd.DataFrame:
    """The rows in use, once every species is complete."""
    outside = outside_ages(biology["species"], biology["age"], settings.species)
    biology = review.leave_out("biology", biology, outside, "outside the ages")
    for name, species in settings.species.items():
        rows = biology[biology["species"] == name]
        axes = {"year": span(settings.years), "age": span(species.ages)}
        refuse_gaps_by_sex("biology", rows, "weight", name, sexes_of(species), review, **axes)
        if isinstance(species.m1, str) and rows[species.m1].isna().all():
            review.refuse(SETTINGS, f"species.{name}.m1: give a number, or fill the column '{species.m1}' of biology.")
        elif isinstance(species.m1, str):
            refuse_gaps_by_sex("biology", rows, species.m1, name, sexes_of(species), review, **axes)
        if species.f_ages and not set(span(species.f_ages)) <= set(axes["age"]):
            review.refuse(SETTINGS, f"species.{name}.f_ages: these must lie within the ages {list(species.ages)}.")
        if len(rows) and rows["weight"].median() > 200:
            cause = (
                f'{name} weighs {rows["weight"].median():g} kg at middle age. If that is grams, set units.weight = "g".'
            )
            review.warn("biology", cause, column="weight")
    return biology


def residual_mortality(species: Any, rows: pd.DataFrame, years: list[int]) -> np.ndarray:
    """M1 by year and age, with a run of ages for each sex, from the species' setting and its rows of biology."""
    ages = span(species.ages)
    if isinstance(species.m1, str):
        return grid_by_sex(rows, species.m1, sexes_of(species), year=years, age=ages)
    return np.full((len(years), len(ages) * len(sexes_of(species))), species.m1)
