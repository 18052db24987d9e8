"""Pollock, cod and arrowtooth flounder in the eastern Bering Sea: Rceattle's own example, with predation on."""

from pathlib import Path

import pandas as pd

from benchmarks.cases import Case, reference_data
from benchmarks.tmb.catch_at_age import template_data
from msm_jax import Study
from msm_jax.importers import import_study

SPECIES = {"pollock": "Pollock", "cod": "Cod", "arrowtooth": "Arrowtooth_flounder"}


def single_species(folder: Path) -> Study:
    return import_study(folder / "workbooks" / "BS2017SS.xlsx", "rceattle").study


def multispecies(folder: Path) -> Study:
    """The workbook's M includes predation, so the residual M1 takes its place."""
    study, m1 = single_species(folder), pd.read_csv(folder / "inputs" / "natural_mortality.csv")
    m1 = m1.assign(species=m1["species"].map(SPECIES), m1=m1["m1_multispecies"])[["species", "age", "m1"]]
    biology = study.tables["biology"].drop(columns="m1").merge(m1, on=["species", "age"])
    return study.replace({"predation.suitability": "stomachs"}, tables={"biology": biology})


CASES = [
    Case("bering_sea", lambda: multispecies(reference_data() / "data" / "bering_sea"), "catch_at_age", template_data)
]
