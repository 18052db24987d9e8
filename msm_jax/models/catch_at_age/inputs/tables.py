"""The tables of `catch_at_age`."""

from dataclasses import replace

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, FLEET, SPECIES, YEAR
from msm_jax.sheets.schema import Column, Table, optional

PROBABILITY = Column("probability", "number", "Share of the fish of this true age; each age is rescaled.")
_OF_DIET = {column.name: column for column in common.DIET.columns}

BIOLOGY = replace(
    common.BIOLOGY,
    columns=(
        *common.BIOLOGY.columns,
        optional("spawning_weight", "Weight of a spawner in kg, if not `weight`.", positive=True, unit="weight"),
        optional("foraging_days", "For a ration from bioenergetics: days of feeding in a year; 365 if absent."),
    ),
)

_ANY_PREDATOR_AGE = Column(
    "predator_age", "whole", "The predator's true age; blank if its ages were pooled.", False, may_be_blank=True
)
DIET = replace(common.DIET, columns=tuple((_OF_DIET | {"predator_age": _ANY_PREDATOR_AGE}).values()))

SUITABILITY = Table(
    "suitability",
    'Suitability, for predation.suitability = "given". Without a row for other food, it has the remainder to 1.',
    (
        *(_OF_DIET[name] for name in ("predator", "predator_age", "prey", "prey_age")),
        Column("suitability", "number", "Relative preference for a tonne of this food."),
    ),
    key=("predator", "predator_age", "prey", "prey_age"),
    bins=("prey", "prey_age"),
)

OUTSIDE_PREDATORS = Table(
    "outside_predators",
    "Abundance and ration of predators that have no dynamics.",
    (
        Column("predator", "name", "One of the study's outside_predators.", names="outside_predators"),
        ANY_YEAR,
        replace(AGE, note="Age or size class; leave it out if there is one.", required=False, may_be_blank=True),
        Column("numbers", "number", "Mean abundance in the year, in thousands.", unit="numbers"),
        Column("ration", "number", "Food eaten by one predator in a year, in kg.", unit="weight"),
        optional("weight", "Body weight in kg, for suitability by size.", positive=True, unit="weight"),
    ),
    key=("predator", "year", "age"),
)

COVARIATES = Table(
    "covariates",
    "Annual series, such as temperature, that drive M1 or ration.",
    (Column("covariate", "name", "The series' name."), YEAR, Column("value", "number", "Its value.", lowest=None)),
    key=("covariate", "year"),
)

SELECTIVITY = Table(
    "selectivity",
    'Selectivity, for fleets with selectivity = "given". A year without rows repeats the last year that has some.',
    (FLEET, ANY_YEAR, AGE, Column("selectivity", "number", "Used as it stands, with no rescaling.")),
    key=("fleet", "year", "age"),
)

FLEET_WEIGHTS = Table(
    "fleet_weights",
    "Weight at age in a fleet's catch or survey, where it differs from the stock's.",
    (FLEET, ANY_YEAR, AGE, Column("weight", "number", "Body weight in kg.", positive=True, unit="weight")),
    key=("fleet", "year", "age"),
)

AGE_LENGTH = Table(
    "age_length",
    "The share of each age in each length bin, in place of a growth curve.",
    (
        SPECIES,
        replace(FLEET, note="Leave it out for all of the species' fleets.", required=False, may_be_blank=True),
        AGE,
        Column("length", "number", "Lower edge of the bin, in cm.", unit="length"),
        PROBABILITY,
    ),
    key=("species", "fleet", "age", "length"),
    bins=("length",),
)

AGEING_ERROR = Table(
    "ageing_error",
    "How fish of each true age are read.",
    (SPECIES, AGE, Column("read_age", "whole", "The age recorded."), PROBABILITY),
    key=("species", "age", "read_age"),
    bins=("read_age",),
)


def tables(settings: CatchAtAgeSettings) -> list[Table]:
    observed = (common.CATCH, common.INDICES, common.AGE_COMPOSITIONS, common.LENGTH_COMPOSITIONS, DIET)
    given = (SUITABILITY, OUTSIDE_PREDATORS, COVARIATES, SELECTIVITY, FLEET_WEIGHTS, AGE_LENGTH, AGEING_ERROR)
    return [biology_table(settings.species, BIOLOGY), *observed, *given]
