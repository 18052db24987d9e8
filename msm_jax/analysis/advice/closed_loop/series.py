"""The series of data that go on into the future: when each is sampled, and what in the truth it follows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from msm_jax.models.base import Setup
from msm_jax.models.observations import Source
from msm_jax.study.study import Study

# A series has ended if its next sample is more than this many years overdue.
MOST_OVERDUE = 2
RECENT_GAPS = 3

# The tables that the truth renews, each with the kind of source that it holds.
KINDS = {
    "catch": "catch",
    "catch_at_age": "catch_at_age",
    "indices": "index",
    "indices_at_age": "index_at_age",
    "survey_at_age": "index_at_age",
    "age_compositions": "ages",
    "length_compositions": "lengths",
    **{table: table for table in ("biomass", "given_biomass", "recruitment", "fishing", "landings")},
}
# These are sampled in some years, and the rest are known in every one.
SAMPLED = ("index", "index_at_age", "ages", "lengths", "biomass")


@dataclass(frozen=True, eq=False)
class Series:
    """The rows of one fleet or species in one table. `rows` are one year's, as the user gave them.

    label: what tells it from the fleet's other series of the same kind, such as `.female`.
    unit: what turns the user's values into standard units.
    follows, weights: an array of the truth's year, and what turns its cells into these rows.
    is_source: whether that array is one of the truth's own sources, whose error then comes before the weights.
    fisheries: those of the truth that must catch something for there to be a sample.
    past: the values of the study's years, for a series that stays in the same proportion to the truth as they were.
    """

    table: str
    column: str
    owner: str
    species: str
    rows: pd.DataFrame
    unit: float
    years: tuple[int, ...]
    label: str = ""
    follows: str = ""
    weights: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    is_source: bool = False
    fisheries: tuple[int, ...] = ()
    past: np.ndarray | None = None

    @property
    def name(self) -> str:
        return f"{self.owner}.{KINDS[self.table]}{self.label}"

    def rows_with(self, year: int, values: np.ndarray | None = None) -> pd.DataFrame:
        """A year's rows, with values in standard units. Without any, the last real ones stand in."""
        return self.rows.assign(year=year, **({} if values is None else {self.column: values / self.unit}))


def owner_column(rows: pd.DataFrame) -> str:
    return "fleet" if "fleet" in rows else "species"


def sampled_years(past: list[int], last_year: int, ahead: list[int]) -> tuple[int, ...]:
    """Those of the years `ahead` that keep up the recent rhythm, such as every other year."""
    gap = int(np.median(np.diff(past)[-RECENT_GAPS:])) if len(past) > 1 else 1
    ended = last_year - past[-1] > gap + MOST_OVERDUE
    return () if ended else tuple(year for year in ahead if (year - past[-1]) % gap == 0)


def series_name(source: Source) -> str:
    """The same for the same data in any model."""
    owner = source.fleet or source.species
    label = re.sub(r"^\w+", "", source.name.removeprefix(f"{owner}."))
    return f"{owner}.{KINDS.get(source.kind, source.kind)}{label}"


def source_of(setup: Setup, series: Series) -> Source | None:
    return next((source for source in setup.sources if series_name(source) == series.name), None)


def series_in(study: Study, table: str, ahead: list[int]) -> Iterator[Series]:
    """Those of one table, yet to be joined to the truth."""
    column, sampled = str(study.schema[table].body), KINDS[table] in SAMPLED
    given, used, by = study.tables[table], study.data[table], owner_column(study.tables[table])
    dimension = next(x.unit for x in study.schema[table].columns if x.name == column)
    for (owner, label), own in used.assign(series=used.get("series", "")).groupby([by, "series"], sort=False):
        positive = own[(own[column] > 0).fillna(False)]
        rows = given[given.index.isin(own.index) if "series" in used else given[by] == owner]
        past = sorted(set((positive if len(positive) else own)["year"].dropna().astype(int)))
        if (sampled and positive.empty) or (not past and table != "fishing"):
            continue
        rows = rows[(rows["year"] == past[-1]).fillna(False)] if past else rows
        unit = study.checked.units.factor(dimension) if dimension else 1.0
        # These two take their unit from the fleet. A table by age may have had rows left out or added together.
        if len(positive) and table in ("catch", "indices"):
            unit = positive.loc[positive["year"] == past[-1], column].max() / rows[column].max()
        years = sampled_years(past, study.years[-1], ahead) if sampled else tuple(ahead)
        species = study.checked.fleets[owner].species if by == "fleet" else owner
        yield Series(table, column, str(owner), str(species), rows, float(unit), years, str(label))
