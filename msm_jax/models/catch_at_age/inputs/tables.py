"""The tables of `catch_at_age`."""

from dataclasses import replace

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.landed import LANDED
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, FLEET, SPECIES
from msm_jax.models.parts.predation.inputs.tables import COVARIATES, DIET, OUTSIDE_PREDATORS, SUITABILITY
from msm_jax.sheets.schema import Column, Table, optional

PROBABILITY = Column("probability", "number", "Share of the fish of this true age; each age is rescaled.")

BIOLOGY = replace(
    common.BIOLOGY,
    columns=(
        *common.BIOLOGY.columns,
        optional("spawning_weight", "Weight of a spawner in kg, if not `weight`.", positive=True, unit="weight"),
        optional("foraging_days", "For a ration from bioenergetics: days of feeding in a year; 365 if absent."),
    ),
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
    return [biology_table(settings.species, BIOLOGY), *observed, *given, LANDED]
