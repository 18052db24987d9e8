"""The tables of `functional_response`."""

from dataclasses import replace

from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.landed import LANDED
from msm_jax.models.parts.inputs.species import biology_table
from msm_jax.sheets.schema import Column, Table

SAMPLED = Column(
    "year", "whole", "Calendar year; leave it out for data pooled over predation.diet_years.", False, may_be_blank=True
)
PREDATOR = Column("predator", "name", "The species whose stomachs were sampled.", names="species")
PREY = Column("prey", "name", "A species that this predator eats.", names="species")

# Catches drive this model and are not fitted, so a peel holds them at their last value.
KNOWN_CATCH = replace(common.CATCH, observations=False)

DIET_BY_LENGTH = Table(
    "diet_by_length",
    "Each modelled prey's share by weight of the diet, by the predator's length class.",
    (
        SAMPLED,
        PREDATOR,
        Column("length", "number", "Lower edge of the predator's length class, in cm.", unit="length"),
        PREY,
        Column("proportion", "number", "Share of all food eaten, from 0 to 1.", may_be_blank=True, highest=1),
        Column("se", "number", "Standard error of the share.", may_be_blank=True, positive=True, highest=1),
    ),
    key=("year", "predator", "length", "prey"),
    observations=True,
)

PREY_COUNTS = Table(
    "prey_counts",
    "Prey found in stomachs, by the ages of predator and prey.",
    (
        SAMPLED,
        PREDATOR,
        Column("predator_age", "whole", "The predator's true age."),
        PREY,
        Column("prey_age", "whole", "The prey's true age."),
        Column("count", "number", "Number of prey; it is also the sample size.", may_be_blank=True),
    ),
    key=("year", "predator", "predator_age", "prey", "prey_age"),
    observations=True,
    bins=("predator_age", "prey_age"),
)

PREDATOR_ABUNDANCE = Table(
    "predator_abundance",
    "The relative abundance of predators that are not modelled, such as seals.",
    (
        Column("predator", "name", "One of outside_predators.", names="outside_predators"),
        common.YEAR,
        Column("abundance", "number", "Multiplies the predator's m2; years in between are interpolated."),
    ),
    key=("predator", "year"),
    across="predator",
    cells="abundance",
)


def tables(settings: FunctionalResponseSettings) -> list[Table]:
    fleets = [KNOWN_CATCH, common.INDICES, common.AGE_COMPOSITIONS, common.LENGTH_COMPOSITIONS]
    return [biology_table(settings.species), *fleets, DIET_BY_LENGTH, PREY_COUNTS, PREDATOR_ABUNDANCE, LANDED]
