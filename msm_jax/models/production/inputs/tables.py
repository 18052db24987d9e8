"""The tables of `production`. Each has a row for a species and a year, and none has ages."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.tables import ANY_YEAR, CV, LOG_SD, SPECIES, YEAR
from msm_jax.sheets.schema import Column, Table, optional
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span


def _series(name: str, note: str, value: Column, *more: Column, year: Column = ANY_YEAR, **options: Any) -> Table:
    columns = (SPECIES, year, replace(value, may_be_blank=True), *more)
    return Table(name, note, columns, ("species", "year"), across="species", cells=value.name, **options)


TABLES = (
    _series(
        "biology",
        "Mean body weight in each stock.",
        Column("weight", "number", "Mean body weight in kg.", positive=True, unit="weight"),
        optional("adult_weight", "Mean weight in kg of those that eat their own kind.", positive=True, unit="weight"),
        required=True,
    ),
    _series(
        "biomass",
        "The biomass series that the model is fitted to.",
        Column(
            "biomass", "number", "Tonnes at the start of the year; blank if unknown.", positive=True, unit="biomass"
        ),
        CV,
        LOG_SD,
        year=YEAR,
        required=True,
        observations=True,
    ),
    _series(
        "given_biomass",
        "The biomass of each predator that is not modelled; of its adults, if it has modelled juveniles.",
        Column("biomass", "number", "Tonnes.", positive=True, unit="biomass"),
    ),
    _series("recruitment", "An index of recruitment.", Column("index", "number", "In any one unit for a species.")),
    _series("fishing", "Fishing mortality or effort.", Column("f", "number", "F per year, or an index of it.")),
    _series("landings", "Landings.", Column("landings", "number", "Tonnes.", unit="biomass"), year=YEAR),
    replace(
        common.DIET,
        columns=(
            *(x for x in common.DIET.columns if x.name in ("year", "predator", "prey", "proportion")),
            optional("sample_size", "Effective number of stomachs, which is far below the number opened."),
        ),
        key=("year", "predator", "prey"),
        bins=("prey",),
    ),
)
VALUE = {table.name: table.cells for table in TABLES if table.cells}


def tables(_: Any) -> tuple[Table, ...]:
    return TABLES


def series(settings: Any, data: Data, table: str, species: str, column: str = "", fill: float = np.nan) -> np.ndarray:
    """One species' values in each year of the study, from the table's main column unless another is named."""
    return grid(own_rows(data, table, species), column or VALUE[table], fill, year=span(settings.years))


def own_rows(data: Data, table: str, species: str) -> pd.DataFrame:
    return data[table][data[table]["predator" if table == "diet" else "species"] == species]


def given_biomass(settings: Any, data: Data, name: str) -> np.ndarray:
    """The part of a species' biomass that is data. With juveniles it is adults e^(-M) - landings, as in Eq. 7."""
    species, given = settings.species[name], series(settings, data, "given_biomass", name, fill=0.0)
    if species.juveniles is None:
        return given
    return given * np.exp(-species.m) - series(settings, data, "landings", name, fill=0.0)
