"""The tables of `catch_at_age`."""

from dataclasses import replace

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.landed import LANDED
from msm_jax.models.parts.inputs.series import with_samples
from msm_jax.models.parts.inputs.sexes import any_sexes, with_sexes
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, FLEET, SPECIES
from msm_jax.models.parts.predation.inputs.tables import COVARIATES, DIET, OUTSIDE_PREDATORS, SUITABILITY
from msm_jax.sheets.schema import Column, Table, optional

PROBABILITY = Column("probability", "number", "Share of the fish of this true age; each age is rescaled.")

BIOLOGY = replace(
    common.BIOLOGY,
    columns=(
        *common.BIOLOGY.columns,
        optional("spawning_weight", "Weight of a spawner in kg, if not `weight`.", unit="weight"),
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

ANY_FLEET = replace(FLEET, note="Leave it out for all of the species' fleets.", required=False, may_be_blank=True)

AGE_LENGTH = Table(
    "age_length",
    "The share of each age in each length bin, in place of a growth curve.",
    (
        SPECIES,
        ANY_FLEET,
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
    (SPECIES, ANY_FLEET, AGE, Column("read_age", "whole", "The age recorded."), PROBABILITY),
    key=("species", "fleet", "age", "read_age"),
    bins=("read_age",),
)


def _biology(settings: CatchAtAgeSettings) -> Table:
    columns = list(BIOLOGY.columns)
    if any(getattr(one, "numbers", None) == "given" for one in settings.species.values()):
        columns.append(
            optional("numbers", "Thousands on 1 January, of a species whose numbers are given.", unit="numbers")
        )
    if any_sexes(settings.species):
        columns = [replace(x, may_be_blank=True) if x.name == "maturity" else x for x in columns]
    return biology_table(settings.species, replace(BIOLOGY, columns=tuple(columns)))


def tables(settings: CatchAtAgeSettings) -> list[Table]:
    """Only a study with two sexes has columns for them."""

    def by_sex(table: Table, *names: str) -> Table:
        return with_sexes(table, *names) if any_sexes(settings.species) else table

    series = (with_samples(common.CATCH, dated=False), with_samples(common.INDICES))
    compositions = (by_sex(with_samples(x)) for x in (common.AGE_COMPOSITIONS, common.LENGTH_COMPOSITIONS))
    feeding = (by_sex(x, "predator_sex", "prey_sex") for x in (DIET, SUITABILITY))
    given = (OUTSIDE_PREDATORS, COVARIATES, *map(by_sex, (SELECTIVITY, FLEET_WEIGHTS, AGE_LENGTH)), AGEING_ERROR)
    return [by_sex(_biology(settings)), *series, *compositions, *feeding, *given, LANDED]
