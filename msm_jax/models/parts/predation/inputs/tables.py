"""The tables of annual predation, and the covariates that its rations may follow."""

from dataclasses import replace

from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.tables import AGE, ANY_YEAR, YEAR
from msm_jax.sheets.schema import Column, Table, optional

_OF_DIET = {column.name: column for column in common.DIET.columns}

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
