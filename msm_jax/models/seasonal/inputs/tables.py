"""The tables of `seasonal`. Rates are per year even in a row for one season, so they mean the same in any study."""

from dataclasses import replace

from msm_jax.models.parts.inputs.landed import LANDED
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, SPECIES, YEAR
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.sheets.schema import Column, Table, optional


def _any(column: Column, note: str) -> Column:
    return replace(column, note=note, required=False, may_be_blank=True)


SEASON = Column("season", "whole", "The season, from 1.", lowest=1)
ANY_SEASON = _any(SEASON, "The season, from 1; leave it out if all seasons are alike.")
FISHERY = Column("fleet", "name", "A fishery of the study.", names="fisheries")
PREDATOR = Column("predator", "name", "One of the study's predators.", names="predators")
FOOD = Column("prey", "name", "A species of the study, or 'other' for other food.", names="prey")
WEIGHT = Column("weight", "number", "Body weight in kg.", unit="weight")
RATION = optional("ration", "Food that one animal would eat in a year at this season's rate, in kg.", unit="weight")

BIOLOGY = Table(
    "biology",
    "Weight, maturity, mortality and ration at age.",
    (
        SPECIES,
        ANY_YEAR,
        ANY_SEASON,
        AGE,
        WEIGHT,
        Column("maturity", "number", "Share mature, from 0 to 1.", highest=1),
        optional("m1", "Residual mortality per year, where it is not one number for the species."),
        optional("m", "All natural mortality per year, for fitting without predation; M1 if blank."),
        RATION,
        optional("inside", "Share of the fish inside the area where the predators feed; 1 if blank.", highest=1),
    ),
    key=("species", "year", "season", "age"),
    required=True,
    across="age",
)

CATCH_AT_AGE = Table(
    "catch_at_age",
    "Numbers caught.",
    (
        FISHERY,
        YEAR,
        _any(SEASON, "The season, from 1; blank for the whole year's catch."),
        AGE,
        Column("numbers", "number", "Thousands; blank if unknown.", may_be_blank=True, unit="numbers"),
    ),
    key=("fleet", "year", "season", "age"),
    observations=True,
    across="age",
    cells="numbers",
)

SURVEY_AT_AGE = Table(
    "survey_at_age",
    "Survey indices of numbers at age.",
    (
        Column("fleet", "name", "A survey of the study.", names="surveys"),
        YEAR,
        AGE,
        Column("value", "number", "The index; blank if there was none.", may_be_blank=True),
    ),
    key=("fleet", "year", "age"),
    observations=True,
    across="age",
    cells="value",
    year_after=True,
)

FLEET_WEIGHTS = Table(
    "fleet_weights",
    "Weight at age in the catch, where it differs from the stock's.",
    (FISHERY, ANY_YEAR, ANY_SEASON, AGE, replace(WEIGHT, positive=True)),
    key=("fleet", "year", "season", "age"),
    across="age",
    cells="weight",
)

CLOSURES = Table(
    "closures",
    "When a fishery was closed, beside the seasons in which its catch is 0 at every age.",
    (FISHERY, _any(YEAR, "Calendar year; blank for every year."), _any(SEASON, "The season; blank for all year.")),
    key=("fleet", "year", "season"),
)

SEASON_EFFECTS = Table(
    "season_effects",
    "Relative F by season, where it is known and so not estimated.",
    (
        FISHERY,
        _any(replace(YEAR, name="block"), "The first year of a block; blank for every block."),
        _any(AGE, "The first age of a season group; blank for every group."),
        SEASON,
        Column("effect", "number", "F relative to the other seasons; 0 means no fishing."),
    ),
    key=("fleet", "block", "age", "season"),
)

OUTSIDE_PREDATORS = Table(
    "outside_predators",
    "Predators whose numbers are given. One is absent wherever it has no row.",
    (
        replace(PREDATOR, note="A predator that is not among the species.", names="outside_predators"),
        ANY_YEAR,
        ANY_SEASON,
        _any(AGE, "Age or size class; leave it out if there is one."),
        Column("numbers", "number", "Thousands inside the area.", unit="numbers"),
        WEIGHT,
        RATION,
    ),
    key=("predator", "year", "season", "age"),
)

STOMACHS = Table(
    "stomachs",
    "Stomach contents. A sample is one length class of a predator in one year and season.",
    (
        PREDATOR,
        YEAR,
        SEASON,
        Column("predator_length", "number", "The class's mean length, in cm.", positive=True, unit="length"),
        FOOD,
        optional("prey_length", "The prey's length class, as in age_length; blank for other food.", unit="length"),
        Column("proportion", "number", "Share of the sample's weight.", highest=100),
        optional("prey_weight", "Mean weight of one prey in kg, if not from its length.", positive=True, unit="weight"),
        optional("predator_weight", "Mean weight in kg, if not from its length.", positive=True, unit="weight"),
        optional("sample_size", "Hauls or stomachs in the sample; 1 if blank. With 0 it sets size limits alone."),
        optional("concentration", "The sample's Dirichlet concentration, if it is known.", positive=True),
    ),
    key=("predator", "year", "season", "predator_length", "prey", "prey_length"),
    observations=True,
)

AGE_LENGTH = Table(
    "age_length",
    "The share of each age of a prey in each length class.",
    (
        SPECIES,
        ANY_YEAR,
        ANY_SEASON,
        AGE,
        Column("length", "number", "The middle of the class, in cm.", unit="length"),
        Column("probability", "number", "Share of the fish of this age, from 0 to 1.", highest=1.001),
    ),
    key=("species", "year", "season", "age", "length"),
    observations=True,
)

OVERLAP = Table(
    "overlap",
    "How much a predator meets its food in each season; 1 wherever there is no row.",
    (
        PREDATOR,
        FOOD,
        SEASON,
        optional("overlap", "The overlap, if it is known."),
        Column("estimate", "name", "A name, to estimate it. Rows with one name share a value.", False, True),
    ),
    key=("predator", "prey", "season"),
)

SIZE_LIMITS = Table(
    "size_limits",
    'For size_limits = "given": limits to ln(predator weight / prey weight), as lines in ln(predator weight in kg).',
    (
        PREDATOR,
        replace(FOOD, note="A species of the study.", names="species"),
        Column("lowest", "number", "The lower limit for a predator of 1 kg.", lowest=None),
        Column("highest", "number", "The upper limit for a predator of 1 kg.", lowest=None),
        optional("lowest_slope", "The slope of the lower limit; 0 if blank.", lowest=None),
        optional("highest_slope", "The slope of the upper limit; 0 if blank.", lowest=None),
    ),
    key=("predator", "prey"),
)

FEEDING_TABLES = (OUTSIDE_PREDATORS, STOMACHS, AGE_LENGTH, OVERLAP, SIZE_LIMITS)


def tables(_: SeasonalSettings) -> list[Table]:
    return [BIOLOGY, CATCH_AT_AGE, SURVEY_AT_AGE, FLEET_WEIGHTS, CLOSURES, SEASON_EFFECTS, LANDED, *FEEDING_TABLES]
