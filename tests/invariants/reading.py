"""A result's tables as arrays, and sums over them in NumPy."""

import numpy as np
import pandas as pd


def series(table, quantity, by="species"):
    """Years by species or fleets."""
    return table[table["quantity"] == quantity].pivot(index="year", columns=by, values="estimate")


def size_of(table):
    """Spawning biomass, or all biomass in a model without maturity."""
    return series(table, "ssb" if (table["quantity"] == "ssb").any() else "biomass")


def agree(found, expected, rtol=1e-7, label="", atol=1e-9):
    """Labelled values are matched by their labels. Nothing may be missing or blank."""
    if isinstance(expected, pd.Series | pd.DataFrame):
        found = found.reindex_like(expected)
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert found.size, label
    np.testing.assert_allclose(found, expected, rtol, atol, equal_nan=False, err_msg=label)


def same_estimates(found, expected, rtol=1e-7):
    """Every row of one table like annual.csv is in another."""
    agree(*(x.set_index(["species", "year", "quantity"])["estimate"] for x in (found, expected)), rtol)


def fish(result):
    """A row for each species, year, season and age, with its biology. Rates are per step, and `mean` is Nbar."""
    rows = result.tables.get("at_season", result.at_age.assign(season=1)).copy()
    rows["steps"] = rows["season"].max()
    rows[["f", "m1", "m2"]] /= rows["season"].max()
    biology = result.study.tables["biology"].drop(columns="m1", errors="ignore").dropna(axis=1, how="all")
    rows = rows.merge(biology, "left", on=[x for x in ("species", "sex", "year", "season", "age") if x in biology])
    if "sex" in rows:
        rows.loc[rows["sex"] == "male", "maturity"] = 0.0
    z = rows["f"] + rows["m1"] + rows["m2"]
    return rows.assign(z=z, mean=rows["numbers"] * -np.expm1(-z) / z)


def alive_at(rows, time):
    """Each row's survivors at a fraction of the year, or 0 if that falls in another season."""
    into = time * rows["steps"] - (rows["season"] - 1)
    return rows["numbers"] * np.exp(-into * rows["z"]) * ((into >= 0) & (into < 1))


def total(rows, values):
    """Years by species."""
    return values.groupby([rows["year"], rows["species"]]).sum().unstack()


def own(rows, column, otherwise="weight"):
    """An optional column of `biology`, with another where it is not given."""
    return rows[column].fillna(rows[otherwise]) if column in rows else rows[otherwise]


def eaten(result, by):
    """Tonnes in consumption.csv, as years by predator or by prey."""
    return result.consumption.groupby(["year", by])["biomass"].sum().unstack()
