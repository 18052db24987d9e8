"""The tables of `state_space`."""

from dataclasses import replace

from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.landed import LANDED
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.models.parts.inputs.tables import AGE, FLEET, YEAR
from msm_jax.models.parts.predation.inputs.tables import COVARIATES, DIET, OUTSIDE_PREDATORS, SUITABILITY
from msm_jax.models.state_space.inputs.settings import StateSpaceSettings
from msm_jax.sheets.schema import Column, Table, optional

BIOLOGY = replace(
    common.BIOLOGY,
    columns=(
        # Stock weights of 0 are usual for the fish of age 0 on 1 January.
        *(replace(x, positive=False) if x.name == "weight" else x for x in common.BIOLOGY.columns),
        optional("catch_weight", "Weight in the catch in kg, if it differs from `weight`.", unit="weight"),
        optional("landed_share", "Share of the fish caught that are landed; 1 if absent.", highest=1),
        optional("landings_weight", "Weight in the landings in kg, if it differs from the catch's.", unit="weight"),
        optional("f_before_spawning", "Share of F that acts before spawning, if not spawning_time.", highest=1),
        optional("m_before_spawning", "Share of M that acts before spawning, if not spawning_time.", highest=1),
        optional("foraging_days", "For a ration from bioenergetics: days of feeding in a year; 365 if absent."),
    ),
)

CATCH_AT_AGE = Table(
    "catch_at_age",
    "Numbers caught by each fishery. A year of nothing but zeros had no fishing.",
    (FLEET, YEAR, AGE, Column("catch", "number", "Thousands; blank if unknown.", may_be_blank=True, unit="numbers")),
    key=("fleet", "year", "age"),
    observations=True,
    across="age",
    cells="catch",
)

VALUE = Column("value", "number", "The index; blank if there was none.", may_be_blank=True)

INDICES_AT_AGE = Table(
    "indices_at_age",
    "Survey indices of numbers at age.",
    (FLEET, YEAR, AGE, replace(VALUE, unit="numbers")),
    key=("fleet", "year", "age"),
    observations=True,
    across="age",
    cells="value",
)

INDICES = replace(
    common.INDICES,
    note="Survey indices of biomass or spawning biomass.",
    columns=(FLEET, YEAR, replace(VALUE, unit="biomass")),
)

# The column of each table of observations.
OBSERVED = {"catch_at_age": "catch", "indices_at_age": "value", "indices": "value"}


def tables(settings: StateSpaceSettings) -> list[Table]:
    feeding = (DIET, SUITABILITY, OUTSIDE_PREDATORS, COVARIATES)
    return [biology_table(settings.species, BIOLOGY), CATCH_AT_AGE, INDICES_AT_AGE, INDICES, LANDED, *feeding]
