"""A result's tables, cut as several panels need them."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from msm_jax.results.data import ResultData


def known(result: ResultData, table: str, column: str) -> pd.DataFrame:
    """The rows that have a finite value in this column. There may be none, and then there may be no columns."""
    rows = result.tables.get(table, pd.DataFrame())
    return rows[rows[column].astype(float).abs() < float("inf")] if column in rows else rows.iloc[:0]


def annual_series(result: ResultData, *quantities: str) -> dict[tuple[str, str], pd.DataFrame]:
    """The rows of each species and quantity that is not blank or 0 throughout."""
    annual = result.annual[result.annual["quantity"].isin(quantities)]
    groups = dict(iter(annual.groupby(["species", "quantity"], sort=False)))
    ordered = [(name, quantity) for name in annual["species"].unique() for quantity in quantities]
    return {key: groups[key] for key in ordered if key in groups and groups[key]["estimate"].fillna(0).any()}


def eaten(result: ResultData, *, other_food: bool = False) -> pd.DataFrame:
    """Biomass by year, predator and prey, for the pairs in which anything is eaten; with intervals where they exist."""
    keys = ["year", "predator", "prey"]
    rows = known(result, "consumption_by_species", "biomass")
    if other_food or rows.empty or rows.duplicated(keys).any():
        rows = known(result, "consumption", "biomass").groupby(keys, sort=False, as_index=False)["biomass"].sum()
    rows = rows if other_food else rows[rows["prey"] != "other"]
    return rows[rows.groupby(["predator", "prey"])["biomass"].transform("max") > 0]


def only(result: ResultData, column: str, names: Iterable[str]) -> ResultData:
    """The result with only the rows of these names, in each table that has the column."""
    kept = list(names)
    cut = {name: rows[rows[column].isin(kept)] for name, rows in result.tables.items() if column in rows}
    return replace(result, tables=result.tables | cut)


def in_parts(
    column: str, names_in: Callable[[ResultData], Iterable[str]], size: int
) -> Callable[[ResultData], list[ResultData]]:
    """For `Panel.parts`: the result, cut between names. `names_in` gives a name for each plot, `size` to a part."""

    def parts(result: ResultData) -> list[ResultData]:
        groups: list[list[str]] = [[]]
        for name, plots in Counter(iter(names_in(result))).items():
            if groups[-1] and len(groups[-1]) + plots > size:
                groups.append([])
            groups[-1] += [name] * plots
        return [only(result, column, names) for names in groups]

    return parts


def has_predation(result: ResultData) -> bool:
    return bool(annual_series(result, "m2", "eaten")) or len(eaten(result)) > 0


def by_sex(rows: pd.DataFrame, name: str = "species", column: str = "sex") -> pd.DataFrame:
    """With a column `stock`: the species, or whatever `name` holds, and its sex where it has two."""
    sex = rows[column].astype("string").fillna("") if column in rows else pd.Series("", rows.index)
    return rows.assign(stock=rows[name].astype(str) + (", " + sex + "s").where(sex.isin(["female", "male"]), ""))
