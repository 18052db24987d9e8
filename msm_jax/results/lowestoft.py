"""Natural mortality in the Lowestoft form that single-species assessments read."""

import re

from msm_jax.errors import InputError
from msm_jax.results.data import ResultData
from msm_jax.results.text import cautions

NATURAL_MORTALITY = 5
BY_YEAR_AND_AGE = 1


def natural_mortality_files(result: ResultData) -> dict[str, bytes]:
    """M1 + M2 by year and age, as one file for each species and sex. Its title repeats the result's cautions."""
    rows, files = result.at_age.assign(m=result.at_age["m1"] + result.at_age["m2"]), dict[str, bytes]()
    if rows.empty or rows[["year", "age", "m"]].isna().any(axis=None):
        raise InputError("This result has no natural mortality by year and age, so there is nothing to export.")
    stocks = rows["species"].astype(str)
    if "sex" in rows:
        stocks = stocks.where(rows["sex"] == "both", stocks + " " + rows["sex"].astype(str))
    notes = cautions(result) + ["assumed inputs"] * bool(result.summary["provenance"].get("assumed"))
    for species, own in rows.groupby(stocks, sort=False):
        if own.duplicated(["year", "age"]).any():
            raise InputError(f"{species} has more than one M at each age, which the Lowestoft form cannot hold.")
        m = own.pivot(index="year", columns="age", values="m")
        title = "; ".join([f"{species}: M1 + M2 from {result.study.title}", *notes])
        lines = [
            " ".join(title.split()),
            f"1 {NATURAL_MORTALITY}",
            f"{m.index[0]:g} {m.index[-1]:g}",
            f"{m.columns[0]:g} {m.columns[-1]:g}",
            f"{BY_YEAR_AND_AGE}",
            *(" ".join(f"{value:.6f}" for value in year) for year in m.to_numpy()),
        ]
        name = re.sub(r"[^\w-]+", "_", str(species))
        while f"{name}_natmor.dat".casefold() in map(str.casefold, files):
            name += "_"
        files[f"{name}_natmor.dat"] = "".join(f"{line}\n" for line in lines).encode()
    return files
