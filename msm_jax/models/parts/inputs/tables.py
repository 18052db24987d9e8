"""The tables that several models share."""

from msm_jax.sheets.schema import Column, Table, optional

YEAR = Column("year", "whole", "Calendar year.")
ANY_YEAR = Column("year", "whole", "Calendar year; leave it out if all years are alike.", False, may_be_blank=True)
AGE = Column("age", "whole", "True age in years.")
SPECIES = Column("species", "name", "A species of the study.", names="species")
FLEET = Column("fleet", "name", "A fleet of the study.", names="fleets")
CV = optional("cv", "Coefficient of variation, as a fraction: 0.2, not 20.", positive=True, highest=10)
LOG_SD = optional("log_sd", "Standard deviation on the log scale, in place of cv.", positive=True, highest=10)
SHARE = Column("value", "number", "A count or a share; each year is rescaled.", may_be_blank=True)
SAMPLE_SIZE = optional("sample_size", "Effective number of fish in the year's sample; 1 if the column is absent.")
_PLUS_NOTE = "The bin that takes in all above it, where a year's sample ends early. Writing a bin as 3+ does the same."
PLUS_AGE = Column("plus_bin", "whole", _PLUS_NOTE, required=False, may_be_blank=True)
PLUS_LENGTH = optional("plus_bin", _PLUS_NOTE, unit="length")

BIOLOGY = Table(
    "biology",
    "Weight, maturity and ration at age.",
    (
        SPECIES,
        ANY_YEAR,
        AGE,
        Column("weight", "number", "Body weight in kg.", positive=True, unit="weight"),
        Column("maturity", "number", "Share mature, from 0 to 1.", highest=1),
        optional("ration", "Food eaten by one fish in a year, in kg.", unit="weight"),
        optional("m1", "Residual mortality per year, where it is not one number for the species."),
    ),
    key=("species", "year", "age"),
    required=True,
    across="age",
)

CATCH = Table(
    "catch",
    "Total catch of each fishery.",
    (
        FLEET,
        YEAR,
        Column("catch", "number", "Tonnes; 0 means no fishing and blank unknown.", may_be_blank=True, unit="biomass"),
        CV,
        LOG_SD,
    ),
    key=("fleet", "year"),
    observations=True,
    across="fleet",
    cells="catch",
)

INDICES = Table(
    "indices",
    "Survey or CPUE indices of abundance.",
    (FLEET, YEAR, Column("value", "number", "The index; blank if there was none.", may_be_blank=True), CV, LOG_SD),
    key=("fleet", "year"),
    observations=True,
    across="fleet",
    cells="value",
)

AGE_COMPOSITIONS = Table(
    "age_compositions",
    "Ages in the catch or the survey.",
    (FLEET, YEAR, AGE, SHARE, SAMPLE_SIZE, PLUS_AGE),
    key=("fleet", "year", "age"),
    observations=True,
    across="age",
    cells="value",
    bins=("age",),
)

LENGTH_COMPOSITIONS = Table(
    "length_compositions",
    "Lengths in the catch or the survey.",
    (
        FLEET,
        YEAR,
        Column("length", "number", "Lower edge of the bin, in cm.", unit="length"),
        SHARE,
        SAMPLE_SIZE,
        PLUS_LENGTH,
    ),
    key=("fleet", "year", "length"),
    observations=True,
    across="length",
    cells="value",
    bins=("length",),
)

DIET = Table(
    "diet",
    "Stomach contents, as shares by weight.",
    (
        ANY_YEAR,
        Column("predator", "name", "The species whose stomachs were sampled.", names="predators"),
        Column("predator_age", "whole", "The predator's true age."),
        Column("prey", "name", "A species of the study, or 'other' for other food.", names="prey"),
        Column("prey_age", "whole", "The prey's true age; blank for other food.", False, may_be_blank=True),
        Column("proportion", "number", "Share of the stomach's weight.", may_be_blank=True, lowest=None),
        optional("sample_size", "Number of stomachs."),
    ),
    key=("year", "predator", "predator_age", "prey", "prey_age"),
    observations=True,
    bins=("prey", "prey_age"),
)
PREDATOR_AGE = Column("predator_age", "whole", "The predator's true age.")
