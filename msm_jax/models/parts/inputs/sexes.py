"""Species with two sexes. In any table, a row without a sex is of both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Table
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid

Sex = Literal["female", "male"]
Sexes = Sequence[str | None]
SEXES: tuple[Sex, Sex] = ("female", "male")
BOTH = "both"
# Each column of sexes, with those that say whose sex it is.
OWNERS = {"sex": ("species", "fleet"), "predator_sex": ("predator",), "prey_sex": ("prey",)}


def sexes_of(species: Any) -> Sexes:
    """None stands for the only one of a species whose sexes are not told apart."""
    return SEXES if getattr(species, "sexes", 1) == 2 else (None,)


def any_sexes(species: Mapping[str, Any]) -> bool:
    return any(len(sexes_of(one)) > 1 for one in species.values())


def of_sex(rows: pd.DataFrame, sex: str | None, column: str = "sex") -> pd.DataFrame:
    """The rows that hold for one sex. Its own come last, so that in a grid they replace those of both."""
    if sex is None or column not in rows:
        return rows
    return pd.concat([rows[rows[column].isna()], rows[rows[column] == sex]])


def grid_by_sex(
    rows: pd.DataFrame, column: str, sexes: Sexes, fill: float = np.nan, **axes: Sequence[Any]
) -> np.ndarray:
    """A `grid` for each sex, laid end to end along the last axis."""
    return np.concatenate([grid(of_sex(rows, sex), column, fill, **axes) for sex in sexes], axis=-1)


def with_sexes(table: Table, *names: str) -> Table:
    """The table with further columns in its key: `sex`, unless others are named."""
    note = "female or male; blank for both, or for a species with one sex."
    added = tuple(Column(x, "name", note, required=False, may_be_blank=True, names="sexes") for x in names or ["sex"])
    bins = (*table.bins, *(x for x in names if x == "prey_sex"))
    return replace(table, columns=table.columns + added, key=(*table.key, *(x.name for x in added)), bins=bins)


def check_sexes(settings: Any, data: Data, review: Review) -> None:
    """Only species with two sexes have rows by sex. The word for both becomes a blank."""
    species_of = {name: name for name in settings.species} | {x: one.species for x, one in settings.fleets.items()}
    sexed = [name for name, x in species_of.items() if len(sexes_of(settings.species.get(x))) > 1]
    for table, rows in data.items():
        for column in (column for column in OWNERS if column in rows):
            owner = next(name for name in OWNERS[column] if name in rows)
            rows[column] = rows[column].mask((rows[column] == BOTH) | (rows[owner] == "other"))
            for row, name in rows[owner][rows[column].notna() & ~rows[owner].isin(sexed)].drop_duplicates().items():
                mend = f", or set species.{species_of[name]}.sexes = 2" if name in species_of else ""
                review.refuse(table, f"{species_of.get(name, name)} has one sex. Leave this blank{mend}.", row, column)
        if table in ("biology", "selectivity", "fleet_weights") and "sex" in rows:
            _refuse_crossed_defaults(table, rows, review)
    review.stop_on_problems()


def _refuse_crossed_defaults(table: str, rows: pd.DataFrame, review: Review) -> None:
    """A row for one sex in all years and a row for both sexes in one year would each claim the same cell."""
    values = rows.select_dtypes("float").notna()
    for name, own in rows.groupby("species" if "species" in rows else "fleet").indices.items():
        dated, sexed = (rows[column].notna().to_numpy()[own] for column in ("year", "sex"))
        for column in values.columns[values.iloc[own[dated & ~sexed]].any() & values.iloc[own[sexed & ~dated]].any()]:
            cause = f"{name} has it by sex without a year, and by year without a sex. Give both labels in these rows."
            review.refuse(table, cause, rows.index[own[sexed & ~dated][0]], column)
