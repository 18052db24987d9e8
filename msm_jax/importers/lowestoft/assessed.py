"""A stock's files as statistical models take them: any catch may be missing, and surveys may outlast the catches."""

import re
from typing import NamedTuple

import pandas as pd

from msm_jax.errors import Problem, listed
from msm_jax.importers.lowestoft.files import Tuning
from msm_jax.importers.lowestoft.model_cfg import Config
from msm_jax.importers.lowestoft.several import STOCK
from msm_jax.importers.lowestoft.stock import Stock

FISHERY = "fishery"
UNITS = "The files state no units: catches are read as thousands and weights as kg."
OF_STOCK = ("weight", "maturity", "m1", "f_before_spawning", "m_before_spawning")
OF_LANDINGS = ("landed_share", "landings", "landings_weight")


class Assessed(NamedTuple):
    """Tables are years by ages. `surveys` are named in the file's order, and may hold nothing in these years."""

    catch: pd.DataFrame
    biology: dict[str, pd.DataFrame]
    surveys: dict[str, Tuning]
    assumed: list[str]


def long_table(labels: dict[str, str], **matrices: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: matrix.stack() for name, matrix in matrices.items()})
    return table.rename_axis(["year", "age"]).reset_index().assign(**labels)[[*labels, "year", "age", *matrices]]


def _years(stock: Stock) -> pd.Index:
    """From the first year with any observation to the last year of any fleet."""
    tables = [stock.matrices["catch"].values, *(survey.index for survey in stock.surveys)]
    if not (tables[0] > 0).any(axis=None):
        stock.problems.append(Problem("it has no catch above 0.", str(stock.matrices["catch"].path)))
        stock.stop_on_problems()
    first = min(table.index[(table > 0).any(axis=1)][0] for table in tables if (table > 0).any(axis=None))
    return pd.RangeIndex(first, max(table.index[-1] for table in tables if len(table)) + 1)


def _ages(stock: Stock) -> pd.Index:
    """Those of the catch, and as far beyond them as a survey sees and the stock's own tables go."""
    ages = stock.matrices["catch"].values.columns
    seen = {age for survey in stock.surveys for age in survey.index.dropna(axis=1, how="all") if age >= 0}
    for kind in (kind for kind in OF_STOCK if kind in stock.matrices):
        seen &= set(stock.matrices[kind].values.columns)
    return pd.RangeIndex(min([ages[0], *seen]), max([ages[-1], *seen]) + 1)


def _landed(stock: Stock, catch: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The share landed, from its own file or from the numbers landed, with the weight of those fish."""
    held = {x: stock.matrices[x].values.reindex_like(catch) for x in OF_LANDINGS if x in stock.matrices}
    source = "landed_share" if "landed_share" in held else "landings"
    if source not in held or stock.matrices[source] is stock.matrices["catch"]:
        return {}
    share = held[source] if source == "landed_share" else held[source] / catch.where(catch > 0)
    # Rounded numbers of landings may lie a little above those of the catch.
    if (above := (share > 1.02).any(axis=1)).any():
        path, _, rows = stock.matrices[source]
        cause = f"year {above.idxmax()} has more fish landed than caught. A landed share lies from 0 to 1."
        stock.problems.append(Problem(cause, str(path), int(rows[above.idxmax()])))
    return {"landed_share": share.clip(upper=1)} | {x: held[x] for x in held if x == "landings_weight"}


def _of_stock(stock: Stock, kind: str, catch: pd.DataFrame, assumed: list[str]) -> pd.DataFrame:
    """A year without a catch may lack its row, and then takes that of the nearest year."""
    path, values, _ = stock.matrices[kind]
    caught = catch.index[catch.notna().any(axis=1)]
    if len(lacking := caught.difference(values.index)):
        stock.problems.append(Problem(f"it lacks the years {listed(lacking)}, which the catch has.", str(path)))
    if len(lacking := catch.columns.difference(values.columns)):
        stock.problems.append(Problem(f"it lacks the ages {listed(lacking)}, which the catch has.", str(path)))
    if len(extra := values.index.difference(catch.index)):
        stock.notes.append(f"{path.name}: the years {listed(extra)} have no catch or survey, and are left out.")
    if len(extra := values.columns.difference(catch.columns)):
        stock.notes.append(f"{path.name}: the ages {listed(extra)} are not in the catch, and are left out.")
    if len(held := catch.index.difference(values.index)):
        assumed.append(f"{path.name} lacks {listed(held)}, so its nearest year stands in.")
    table = values.reindex(index=catch.index, method="nearest").reindex(columns=catch.columns)
    if not kind.endswith("weight"):
        stock.require_values(kind, catch.index, catch.columns, "the model needs every one.")
    elif gaps := int(table.isna().to_numpy().sum()):
        assumed.append(f"{path.name}: {gaps} missing weights became their age's mean, or else 0.")
        return table.fillna(table.mean()).fillna(0.0)
    return table


def _gathered(survey: Tuning, oldest: int, notes: list[str]) -> Tuning:
    """A survey's ages beyond the stock's plus group belong in it. The sum is missing if any part is."""
    counted = survey.index if survey.zeros is None else survey.index.mask(survey.zeros, 0.0)
    old = counted.loc[:, oldest:].dropna(axis=1, how="all")
    if oldest not in old or len(old.columns) == 1:
        return survey
    notes.append(f"{survey.name}: the ages {listed(old.columns[1:])} are added to the plus group, age {oldest}.")
    counted = counted.loc[:, :oldest].copy()
    counted[oldest] = old.sum(axis=1, skipna=False)
    return survey._replace(index=counted.where(counted > 0), zeros=counted == 0)


def _surveys(stock: Stock, catch: pd.DataFrame, plus_group: bool, zeros_unknown: bool) -> dict[str, Tuning]:
    named: dict[str, Tuning] = {}
    for survey in [_gathered(x, catch.columns[-1], stock.notes) if plus_group else x for x in stock.surveys]:
        name = re.sub(r"\W+", "_", survey.name).strip("_") or "survey"
        while name.casefold() in map(str.casefold, [STOCK, FISHERY, "other", "shared", *named]):
            name += "_again"
        index = survey.index.loc[survey.index.index.intersection(catch.index)]
        if index.columns[0] < 0:
            stock.notes.append(f"{survey.name}: an age of {index.columns[0]} is read as an index of spawning biomass.")
            index = index.iloc[:, :1].set_axis([-1], axis=1)
        elif len(beyond := index.columns.difference(catch.columns)):
            stock.notes.append(f"{survey.name}: the ages {listed(beyond)} are not in the catch, and are left out.")
            index = index.drop(columns=beyond)
        if not index.notna().any(axis=None):
            stock.notes.append(f"{survey.name} has no value in these years and ages, and is left out.")
        elif zeros_unknown and (gaps := int(index.isna().to_numpy().sum())):
            stock.notes.append(f"{survey.name}: {gaps} values that are 0 or missing are taken as unknown.")
        named[name] = survey._replace(index=index)
    return named


def assessed(stock: Stock, config: Config, *, zeros_unknown: bool = True) -> Assessed:
    if "catch" not in stock.matrices or ("surveys" in stock.files and not stock.surveys):
        stock.stop_on_problems()
    catch, assumed = stock.matrices["catch"].values.reindex(index=_years(stock), columns=_ages(stock)), list[str]()
    biology = {kind: _of_stock(stock, kind, catch, assumed) for kind in OF_STOCK if kind in stock.matrices}
    if "weight" not in stock.matrices and "catch_weight" in stock.matrices:
        biology = {"weight": _of_stock(stock, "catch_weight", catch, assumed), **biology}
        assumed.append("There is no file of stock weights, so the catch weights stand in.")
    for rate in (rate for rate in "fm" if f"{rate}_before_spawning" not in biology):
        assumed.append(f"No file gives the share of {rate.upper()} before spawning, so it is 0.")
    if "catch_weight" in stock.matrices:
        biology["catch_weight"] = stock.matrices["catch_weight"].values.reindex_like(catch)
    plus_group = config.has_plus_group(catch.columns[-1] in stock.matrices["catch"].values)
    surveys = _surveys(stock, catch, plus_group, zeros_unknown)
    return Assessed(catch, biology | _landed(stock, catch), surveys, assumed)


def provenance(stock: Stock, assumed: list[str], *more_files: str) -> dict[str, str]:
    """Every note on what was assumed or left out stays with the study's results. It also closes the notes."""
    stock.notes[:] = dict.fromkeys([*stock.notes, *assumed])
    told = {"assumed": " ".join(stock.notes)} if stock.notes else {}
    stock.notes.append("M1 holds all natural mortality. Lower it before adding predators.")
    if stock.unused:
        stock.notes.append(f"Not carried over: {listed((x.name for x in stock.unused), 20)}.")
    return {"source": f"Lowestoft files: {listed([*(x.name for x in stock.files.values()), *more_files], 14)}."} | told
