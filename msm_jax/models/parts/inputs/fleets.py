"""Settings of fisheries and surveys, and checks on what they observed."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.compositions import Compositions, dirichlet_weight
from msm_jax.models.parts.inputs.samples import check_compositions
from msm_jax.models.parts.inputs.series import with_series
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Age, ByName, Positive, Section, TimeOfYear
from msm_jax.study.unused import Unused, warn_of_unused

UNIT_SLIP = 200


class Fleet(Section):
    """`sd = "estimate"` replaces the table's cv with one estimated standard deviation of at least `min_sd`.

    With `bias_correction`, a predicted catch or index is the mean of its lognormal error and not the median.
    """

    species: str
    kind: Literal["fishery", "survey"]
    time: TimeOfYear | None = None
    min_age: Age | None = None
    max_age: Age | None = None
    measures: Literal["biomass", "spawning_biomass", "numbers"] = "biomass"
    catchability: Positive | Literal["estimate"] = "estimate"
    sd: Literal["table", "estimate"] = "table"
    min_sd: Positive = 0.02
    bias_correction: bool = False
    compositions: Annotated[Compositions, ByName] = Compositions()

    @property
    def timing(self) -> float:
        """When the fleet sees the fish: mid-year for a fishery and the year's start for a survey, unless set."""
        return self.time if self.time is not None else 0.5 if self.kind == "fishery" else 0.0

    def reaches(self, ages: Iterable[int]) -> list[int]:
        """Those of these ages that the fleet can catch."""
        return [age for age in ages if age >= (self.min_age or 0) and (self.max_age is None or age <= self.max_age)]


def rows_of(frame: pd.DataFrame, fleet: str) -> pd.DataFrame:
    return frame[frame["fleet"] == fleet]


def in_numbers(fleet: Fleet) -> bool:
    """Whether its catch is counted and not weighed."""
    return getattr(fleet, "catch_measures", "biomass") == "numbers"


def weight_source(name: str, fleet: Fleet, bins: str) -> str:
    """What the weight of the fleet's ages, or of its lengths, is named after."""
    return f"{name}.compositions" if getattr(fleet.compositions, "one_weight", False) else f"{name}.{bins}s"


def error_parameters(name: str, fleet: Fleet, data: Data) -> list[Parameter]:
    """The fleet's estimated standard deviations, of its catch and of its index, and its compositions' weights."""
    advice = "The series fits almost exactly, so its variance is at the floor (min_sd); use the table's cv instead."
    start = max(0.2, 2 * fleet.min_sd)
    kinds = [bins for bins in ("age", "length") if len(rows_of(data[f"{bins}_compositions"], name))]
    sampled = dict.fromkeys(weight_source(name, fleet, bins) for bins in kinds)
    return [
        Parameter(f"{name}.{source}_sd", start, fleet.min_sd, 10 * start, log=True, phase=3, at_bound=advice)
        for source, table in (("catch", "catch"), ("index", "indices"))
        if fleet.sd == "estimate" and len(rows_of(data[table], name))
    ] + [dirichlet_weight(source) for source in sampled if fleet.compositions.form == "dirichlet_multinomial"]


def check_fleets(settings: Any, data: Data, review: Review) -> None:
    """Check the fleets and tidy their tables: `log_sd` is filled in, and compositions are shares."""
    found_before = len(review.problems)
    for name, fleet in settings.fleets.items():
        if fleet.species not in settings.species:
            hint = suggest(fleet.species, settings.species)
            review.refuse(SETTINGS, f"fleets.{name}.species: '{fleet.species}' is not a species. {hint}")
        elif (fleet.min_age or 0) > settings.species[fleet.species].ages[1]:
            review.refuse(SETTINGS, f"fleets.{name}.min_age: {fleet.species} has no fish that old.")
        elif not fleet.reaches(span(settings.species[fleet.species].ages)):
            review.refuse(SETTINGS, f"fleets.{name}.max_age: it leaves the fleet no age of {fleet.species} to catch.")
        if name in settings.species:
            review.refuse(SETTINGS, f"fleets.{name}: a fleet cannot share its name with a species.")
    if len(review.problems) > found_before:
        review.stop_on_problems()
    data["catch"] = _check_series("catch", "catch", settings, data, review)
    data["indices"] = _check_series("indices", "value", settings, data, review)
    _check_catch(settings, data, review)
    data["age_compositions"] = check_compositions("age", settings, data, review)
    data["length_compositions"] = check_compositions("length", settings, data, review)
    warn_of_unused((x for name, fleet in settings.fleets.items() for x in _unused(name, fleet, data)), review)


def _unused(name: str, fleet: Fleet, data: Data) -> Iterator[Unused]:
    path = f"fleets.{name}"
    tables = ("catch", "indices", "age_compositions", "length_compositions")
    catch, index, ages, lengths = (bool((data[table]["fleet"] == name).any()) for table in tables)
    if not index:
        yield Unused(path, fleet, ["measures", "catchability"], "the fleet has no index")
    if not (index or catch):
        yield Unused(path, fleet, ["sd", "min_sd", "bias_correction"], "the fleet has no index")
    elif fleet.sd != "estimate":
        yield Unused(path, fleet, ["min_sd"], 'sd is not "estimate"')
    if not (ages or lengths):
        yield Unused(path, fleet, ["compositions"], "the fleet has no ages or lengths to fit")


def _check_series(table: str, column: str, settings: Any, data: Data, review: Review) -> pd.DataFrame:
    frame = review.leave_out(table, data[table], data[table][column].isna(), "blank")
    frame = with_series(frame, settings)
    for row in frame.index[frame["cv"].notna() & frame["log_sd"].notna()]:
        review.refuse(table, "give cv or log_sd, not both.", row, "cv")
    frame["log_sd"] = frame["log_sd"].fillna(np.sqrt(np.log1p(frame["cv"] ** 2)))
    for name, fleet in settings.fleets.items():
        if table == "indices":
            unit = "numbers" if fleet.measures == "numbers" else "biomass"
            frame.loc[frame["fleet"] == name, column] *= settings.units.factor(unit)
        elif in_numbers(fleet):
            frame.loc[frame["fleet"] == name, column] *= settings.units.factor("numbers") / settings.units.factor(
                "biomass"
            )
        rows = rows_of(frame, name)
        positive = rows[rows[column] > 0]
        for row in positive.index[positive["log_sd"].isna()] if fleet.sd == "table" else ():
            review.refuse(table, f'give a cv, or set fleets.{name}.sd = "estimate".', row, "cv")
        for row in rows.index[rows[column] == 0] if table == "indices" else ():
            review.refuse(table, "a lognormal index cannot be 0; leave it blank if there was no survey.", row, column)
        typical = positive[column].quantile(0.75, interpolation="lower") if len(positive) > 2 else np.inf
        for row, value in positive[column][positive[column] > UNIT_SLIP * typical].items():
            review.warn(table, f"{value:g} is {value / typical:.0f} times {name}'s usual; check its unit.", row, column)
    return frame


def _check_catch(settings: Any, data: Data, review: Review) -> None:
    years = span(settings.years)
    for name, fleet in settings.fleets.items():
        rows = rows_of(data["catch"], name)
        if fleet.kind == "survey":
            if len(rows):
                review.refuse("catch", f"{name} is a survey; its values belong in indices.", rows.index[0], "fleet")
            continue
        fished = (rows["catch"] > 0).groupby(rows["year"]).transform("mean")
        for row, year in rows["year"][(fished > 0) & (rows["catch"] == 0)].items():
            review.refuse("catch", f"{name} has a catch of 0 and another above 0 in {year}; keep one.", row, "catch")
        unknown = np.array(years)[np.isnan(grid(rows, "catch", year=years))]
        if rows.empty:
            review.refuse("catch", f"the fishery {name} has no catch in {years[0]}-{years[-1]}; add its rows.")
        elif len(unknown):
            review.warn("catch", f"the catch of {name} is unknown in {listed(unknown)}. Write 0 if it did not fish.")
