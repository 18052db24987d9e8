"""The tables, checks and parameters of `pseudocohort`."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.catch_numbers import CATCH, fold_into_ages
from msm_jax.models.parts.inputs.grown_biology import (
    CATCH_WEIGHT,
    M1,
    MATURITY,
    WEIGHT,
    Biology,
    biology_of,
    name_cells,
    refuse_incomplete,
    rows_for,
    unused_biology,
    weight_at,
)
from msm_jax.models.parts.inputs.species import biology_table, outside_ages
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, PREDATOR_AGE, SPECIES
from msm_jax.models.pseudocohort.inputs.settings import PseudocohortSettings
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.schema import Column, Table
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.parameters import Parameter
from msm_jax.study.unused import PREDATION_OFF, Unused, warn_of_unused

UNNAMED_MATRIX = "base"

BIOLOGY = Table(
    "biology",
    "Weight, maturity and residual mortality at age.",
    (SPECIES, AGE, WEIGHT, CATCH_WEIGHT, MATURITY, M1),
    key=("species", "age"),
)

CATCH_AT_AGE = Table(
    "catch_at_age",
    "Numbers caught in a year. Several years are averaged.",
    (SPECIES, ANY_YEAR, AGE, CATCH),
    key=("species", "year", "age"),
    required=True,
    across="age",
    cells="catch",
)

PREDATION = Table(
    "predation",
    "Prey eaten by one predator in a year.",
    (
        Column("matrix", "name", "A name for each alternative matrix.", required=False, may_be_blank=True),
        Column("predator", "name", "A species of the study.", names="species"),
        PREDATOR_AGE,
        Column("prey", "name", "A species of the study.", names="species"),
        Column("prey_age", "whole", "The prey's true age."),
        Column("eaten", "number", "Individuals eaten by one predator in a year."),
    ),
    key=("matrix", "predator", "predator_age", "prey", "prey_age"),
)


def tables(settings: PseudocohortSettings) -> list[Table]:
    return [CATCH_AT_AGE, PREDATION, biology_table(settings.species, BIOLOGY)]


def steady_biology(settings: PseudocohortSettings, data: Data, name: str) -> Biology:
    species = settings.species[name]
    return biology_of(species, rows_for(data["biology"], name), {"age": span(species.ages)}, 0.5, settings.units)


def steady_weight(settings: PseudocohortSettings, data: Data, name: str, time: float) -> np.ndarray:
    species = settings.species[name]
    return weight_at(species, rows_for(data["biology"], name), {"age": span(species.ages)}, time, settings.units)


def _catch_by_year(settings: PseudocohortSettings, data: Data, name: str) -> tuple[np.ndarray, dict[str, list[int]]]:
    """The years that have rows, by ages. Ages below the youngest in the table are not caught."""
    rows = rows_for(data["catch_at_age"], name)
    axes = {"year": sorted(set(rows["year"].dropna())) or [0], "age": span(settings.species[name].ages)}
    catch = grid(rows, "catch", np.nan, **axes)
    catch[:, np.array(axes["age"]) < min(rows["age"], default=0)] = 0
    return catch, axes


def steady_catch(settings: PseudocohortSettings, data: Data, name: str) -> np.ndarray:
    return _catch_by_year(settings, data, name)[0].mean(axis=0)


def feeding_order(species: list[str], predation: pd.DataFrame) -> tuple[str, ...]:
    """The species with each predator before its prey."""
    eating = predation[predation["eaten"] > 0]
    hunters = {name: sorted(set(rows_for(eating, name, "prey")["predator"])) for name in species}
    return tuple(TopologicalSorter(hunters).static_order())


def matrix_names(settings: PseudocohortSettings, predation: pd.DataFrame) -> list[str]:
    """The chosen matrix, then the others as the table lists them."""
    names = list(predation["matrix"].sort_index().unique()) or ["none"]
    return sorted(names, key=lambda name: name != settings.predation.matrix)


def check(settings: PseudocohortSettings, data: Data, review: Review) -> None:
    data["catch_at_age"] = fold_into_ages(data["catch_at_age"], settings.species, review)
    outside = outside_ages(data["biology"]["species"], data["biology"]["age"], settings.species)
    data["biology"] = review.leave_out("biology", data["biology"], outside, "outside the ages")
    for name, species in settings.species.items():
        catch, axes = _catch_by_year(settings, data, name)
        refuse_incomplete(name, species, steady_biology(settings, data, name), {"age": axes["age"]}, True, review)
        if np.isnan(catch).any():
            cause = f"{name} has no row for {name_cells(np.isnan(catch), axes)}; write 0 where nothing was caught."
            review.refuse("catch_at_age", cause)
        elif not catch[:, -1].any():
            cause = f"{name} has no catch at its oldest age, {species.ages[1]}, where the VPA starts; lower its ages."
            review.refuse("catch_at_age", cause)
    for name in set(settings.forecast.species or ()) - settings.species.keys():
        review.refuse(SETTINGS, f"forecast.species: '{name}' is not a species. {suggest(name, settings.species)}")
    if 0 < len(unpriced := [x for x, one in settings.species.items() if one.price is None]) < len(settings.species):
        review.warn(SETTINGS, f"there is no price for {listed(unpriced)}, so the total value is left blank.")
    data["predation"] = _check_predation(settings, data["predation"], review)
    warn_of_unused(_unused_settings(settings, data), review)


def _unused_settings(settings: PseudocohortSettings, data: Data) -> Iterator[Unused]:
    if settings.predation.suitability == "none":
        yield Unused("predation", settings.predation, ["matrix", "ration_scale", "shortage"], PREDATION_OFF)
    for name, one in settings.species.items():
        yield from unused_biology(f"species.{name}", one, rows_for(data["biology"], name), {"age": span(one.ages)})


def _check_predation(settings: PseudocohortSettings, table: pd.DataFrame, review: Review) -> pd.DataFrame:
    if settings.predation.suitability == "none":
        return review.leave_out("predation", table, pd.Series(True, index=table.index), "predation is off")
    if table["matrix"].notna().any() and table["matrix"].isna().any():
        review.refuse(
            "predation", "name the matrix in every row or in none.", table["matrix"].isna().idxmax(), "matrix"
        )
    table = table.assign(matrix=[UNNAMED_MATRIX if pd.isna(name) else name for name in table["matrix"]])
    for role in ("predator", "prey"):
        for row, name in table[role][outside_ages(table[role], table[f"{role}_age"], settings.species)].items():
            review.refuse("predation", f"{name} has ages {list(settings.species[name].ages)}.", row, f"{role}_age")
    if not (table["eaten"] > 0).any():
        review.refuse("predation", 'nothing is eaten. Add rows, or set predation.suitability = "none".')
    elif (chosen := settings.predation.matrix) and chosen not in set(table["matrix"]):
        review.refuse(
            SETTINGS, f"predation.matrix: there is no matrix '{chosen}'. {suggest(chosen, set(table['matrix']))}"
        )
    try:
        feeding_order(list(settings.species), table)
    except CycleError as cycle:
        loop = " eats ".join(cycle.args[1])
        cause = f"{loop}, but this model solves each predator before its prey. Use msvpa for cannibalism and loops."
        review.refuse("predation", cause)
    return table


def declare(settings: PseudocohortSettings, _: Data) -> Iterator[Parameter]:
    for name, species in settings.species.items():
        yield Parameter(f"{name}.terminal_f", species.terminal_f, 1e-6, 50.0, log=True, fixed=True)
