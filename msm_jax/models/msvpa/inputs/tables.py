"""The tables of `msvpa`."""

from dataclasses import replace

from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.catch_numbers import CATCH
from msm_jax.models.parts.inputs.grown_biology import CATCH_WEIGHT, M1, MATURITY, WEIGHT
from msm_jax.models.parts.inputs.landed import LANDED_BY_SPECIES
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, PREDATOR_AGE, SPECIES, YEAR
from msm_jax.sheets.schema import Column, Table, optional

SEASON = Column("season", "whole", "Season of the year, from 1; blank if all are alike.", False, True, lowest=1)
ANY_AGE = Column("age", "whole", "True age in years; blank for every age.", False, may_be_blank=True)
PREDATOR = Column("predator", "name", "A species of the study, or an outside predator.", names="predators")
RATION = optional("ration", "Food eaten by one fish in kg, as a rate per year.", unit="weight")
BEFORE_SPAWNING = (
    optional("f_before_spawning", "Share of the year's F before spawning, if not spawning_time.", highest=1),
    optional("m_before_spawning", "Share of the year's M before spawning, if not spawning_time.", highest=1),
)

BIOLOGY = Table(
    "biology",
    "Weight, maturity, ration and residual mortality at age.",
    (SPECIES, ANY_YEAR, SEASON, AGE, WEIGHT, CATCH_WEIGHT, MATURITY, RATION, M1, *BEFORE_SPAWNING),
    key=("species", "year", "season", "age"),
)

CATCH_AT_AGE = Table(
    "catch_at_age",
    "Numbers caught by all fleets together.",
    (SPECIES, YEAR, SEASON, AGE, CATCH),
    key=("species", "year", "season", "age"),
    required=True,
    across="age",
    cells="catch",
)

TERMINAL_F = Table(
    "terminal_f",
    "Where each cohort's backward calculation starts: the last year, and the oldest ages of every year.",
    (
        SPECIES,
        ANY_YEAR,
        ANY_AGE,
        optional(
            "f", "Fishing mortality per year; with seasons, the rate in the last season with a catch.", highest=50
        ),
        optional("survivors", "Thousands alive at the end of the year, in place of f.", positive=True, unit="numbers"),
    ),
    key=("species", "year", "age"),
    across="age",
    cells="f",
)

SUITABILITY = Table(
    "suitability",
    "Suitability of each food to each predator, where it is given.",
    (
        ANY_YEAR,
        SEASON,
        PREDATOR,
        PREDATOR_AGE,
        Column("prey", "name", "A species of the study, or 'other' for other food.", names="prey"),
        Column("prey_age", "whole", "The prey's true age; blank for other food.", False, may_be_blank=True),
        Column("suitability", "number", "Only the ratios among one predator's foods matter."),
    ),
    key=("year", "season", "predator", "predator_age", "prey", "prey_age"),
)

OUTSIDE_PREDATORS = Table(
    "outside_predators",
    "Outside predators, whose numbers are known.",
    (
        replace(PREDATOR, note="A name under [outside_predators].", names="outside_predators"),
        ANY_YEAR,
        SEASON,
        replace(ANY_AGE, note="Age or size class; leave it out if there is one."),
        Column("numbers", "number", "Thousands feeding during the step.", unit="numbers"),
        replace(WEIGHT, note="Body weight in kg, for suitability by size ratio."),
        replace(RATION, required=True, may_be_blank=False),
    ),
    key=("predator", "year", "season", "age"),
)

# The quantities that can be compared, each with its kind of unit.
COMPARED = {
    "recruits": "numbers",
    "adult_numbers": "numbers",
    "total_numbers": "numbers",
    "ssb": "biomass",
    "biomass": "biomass",
}

SINGLE_SPECIES = Table(
    "single_species",
    "Another assessment's estimates, which are compared with ours and not fitted.",
    (
        SPECIES,
        YEAR,
        Column("quantity", "name", f"One of {', '.join(COMPARED)}."),
        Column("value", "number", "Thousands or tonnes.", may_be_blank=True, positive=True),
    ),
    key=("species", "year", "quantity"),
)

DIET = replace(
    common.DIET,
    columns=(*(column for column in common.DIET.columns if column.name != "season"), SEASON),
    key=tuple(dict.fromkeys((*common.DIET.key, "season"))),
)


def tables(settings: MsvpaSettings) -> list[Table]:
    biology = biology_table(settings.species, BIOLOGY)
    food = (DIET, SUITABILITY, OUTSIDE_PREDATORS)
    return [CATCH_AT_AGE, TERMINAL_F, biology, *food, common.INDICES, SINGLE_SPECIES, LANDED_BY_SPECIES]
