"""Real assessment workbooks, imported as they are, with the arguments that Rceattle's fit_mod was given for them."""

from pathlib import Path

import pandas as pd

from msm_jax import Result, Study
from msm_jax.importers import import_study

ARGUMENTS: dict[str, dict[str, object]] = {
    "goa_pollock": {},
    "atka_mackerel": {},
    "goa_single_species": {},
    "hake_cannibalism": {"msmMode": 1, "M1_model": 1, "M1_use_prior": True, "M_prior": 0.2, "M_prior_sd": 0.1},
    "hake_sea_lion": {"msmMode": 1},
    "bering_random_recruits": {"random_rec": True},
    "goa_predation_unfitted": {"msmMode": 1},
}


def imported(gallery: Path, run: str) -> Study:
    return import_study(gallery / run / "workbook.xlsx", "rceattle", settings=ARGUMENTS[run]).study


def theirs(gallery: Path, run: str, table: str) -> pd.DataFrame:
    """A table of Rceattle's results, with names spelt as the importer does."""
    rows = pd.read_csv(gallery / run / f"{table}.csv", dtype=dict.fromkeys(("sex", "predator_sex", "prey_sex"), str))
    names = rows.columns.intersection(["species", "predator", "prey"])
    return rows.assign(**{name: rows[name].str.replace(" ", "_") for name in names})


def differences(fit: Result, gallery: Path, run: str) -> dict[str, float]:
    """The largest relative differences from Rceattle's SSB and its standard error, over all species and years."""
    series = theirs(gallery, run, "time_series")
    both = series.merge(fit.annual[fit.annual["quantity"] == "ssb"], "left", on=["species", "year"])
    estimated = both[both["ssb_se"].notna()]
    return {
        "ssb": float((both["estimate"] / both["ssb_t"] - 1).abs().max(skipna=False)),
        "se": float((estimated["se"] / estimated["ssb_se"] - 1).abs().max(skipna=False)),
    }
