"""A stock's Lowestoft files as a `catch_at_age` study: each fleet's numbers at age become a total and its shares."""

from typing import Any

import pandas as pd

from msm_jax.errors import Problem, listed
from msm_jax.importers.lowestoft.assessed import FISHERY, UNITS, assessed, long_table, provenance
from msm_jax.importers.lowestoft.files import Tuning
from msm_jax.importers.lowestoft.model_cfg import read_config
from msm_jax.importers.lowestoft.sam_keys import Keys, default_f_ages
from msm_jax.importers.lowestoft.several import STOCK, Part, folder_name
from msm_jax.importers.lowestoft.stock import Stock

CATCH_CV = 0.05
CATCH_SAMPLE, SURVEY_SAMPLE = 100, 50
LEAST_SURVEY_SD = 0.1
# An index needs more values than its catchability and its error take up.
FEWEST_VALUES = 3
ERRORS = (
    f"The files state no errors. The total catch is given a cv of {CATCH_CV}, each year's ages count as "
    f"{CATCH_SAMPLE} fish in the catch and {SURVEY_SAMPLE} in a survey, and each survey's sd is estimated. "
    "Selectivity is free by age and the same in all years."
)

Rows = dict[str, list[pd.DataFrame]]


def _whole_years(name: str, numbers: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A year that lacks an age has no total and no shares."""
    known = numbers.notna()
    if len(partial := numbers.index[known.any(axis=1) & ~known.all(axis=1)]):
        notes.append(f"{name}: some ages are missing in {listed(partial)}, so those years are taken as unknown.")
    whole = numbers.dropna()
    if len(empty := whole.index[whole.sum(axis=1) == 0]):
        notes.append(f"{name}: every age is 0 in {listed(empty)}, so those years are taken as unknown.")
    return whole.drop(empty)


def _positive(weight: pd.DataFrame, what: str, assumed: list[str]) -> pd.DataFrame:
    known = weight.where(weight > 0)
    if gaps := int(known.isna().to_numpy().sum()):
        assumed.append(f"{gaps} {what} of 0 or missing became the year before's, the year after's or the least.")
    return known.ffill().bfill().fillna(known.min(axis=None))


def _spawning_time(biology: dict[str, pd.DataFrame], assumed: list[str]) -> float:
    shares = [biology.pop(x) for x in ("f_before_spawning", "m_before_spawning") if x in biology]
    time = round(float(shares[-1].mean(axis=None)), 6) if shares else 0.0
    if any(((share - time).abs() > 1e-6).any(axis=None) for share in shares):
        assumed.append(f"This model has one spawning time, so the shares of F and M before it are all {time:.3g}.")
    return time


def _by_age(
    name: str, numbers: pd.DataFrame, ages: list[int], sample_size: int, plus_group: bool, rows: Rows
) -> dict[str, Any]:
    """Adds the fleet's compositions, and returns its keys for ages and selectivity."""
    first, last = numbers.columns[[0, -1]].tolist()
    keys = {"min_age": first} | ({} if plus_group else {"max_age": last})
    if first == last:
        return keys | _flat(name, ages, rows)
    rows["age_compositions"].append(long_table({"fleet": name}, value=numbers).assign(sample_size=sample_size))
    return keys | {"selectivity": {"form": "free", "flat_from": max(last - 1, first + 1)}}


def _flat(name: str, ages: list[int], rows: Rows) -> dict[str, Any]:
    """Every age within the fleet's min_age and max_age is fully selected."""
    rows["selectivity"].append(pd.DataFrame({"fleet": name, "age": ages, "selectivity": 1.0}))
    return {"selectivity": "given"}


def _survey_numbers(survey: Tuning, notes: list[str]) -> pd.DataFrame:
    """Over the ages that it ever saw. A 0 among them is no fish, as it is in any sample of ages."""
    index = survey.index.dropna(axis=1, how="all")
    if index.empty or index.columns[0] < 0:
        return index.dropna()
    index = survey.index.loc[:, index.columns[0] : index.columns[-1]]
    counted = index if survey.zeros is None else index.mask(survey.zeros.reindex_like(index), 0.0)
    return _whole_years(survey.name, counted, notes)


def as_catch_at_age(stock: Stock) -> Part:
    config = read_config(stock.folder)
    catch, biology, surveys, assumed = assessed(stock, config, zeros_unknown=False)
    ages, notes = catch.columns.tolist(), stock.notes
    # Only the plus groups and the ages of F are read, so SAM's other options need not be ours.
    config.problems.clear()
    keys = Keys(config, ages, [ages] * (1 + len(surveys)), ages[-1] in stock.matrices["catch"].values)
    plus_groups = keys.plus_groups
    f_ages = keys.f_ages(default_f_ages(catch, biology.get("catch_weight", biology.get("weight", catch))))
    stock.problems += config.problems
    fished = catch.columns[(catch > 0).any()]
    caught = _whole_years("The catch", catch.loc[:, fished[0] : fished[-1]], notes)
    if caught.empty:
        stock.problems.append(Problem("no year has a catch at every age.", str(stock.matrices["catch"].path)))
    if "weight" in biology and not (biology["weight"] > 0).any(axis=None):
        stock.problems.append(Problem("no stock weight is above 0.", str(stock.folder)))
    stock.stop_on_problems()

    rows: Rows = {"indices": [], "age_compositions": [], "selectivity": []}
    spawning_time = _spawning_time(biology, assumed)
    biology["weight"] = _positive(biology["weight"], "stock weights", assumed)
    landed = biology.pop("catch_weight", biology["weight"])
    weight = _positive(landed if (landed > 0).any(axis=None) else biology["weight"], "catch weights", assumed)
    tonnes = (caught * weight.reindex_like(caught)).sum(axis=1)
    tables = {
        "catch": pd.DataFrame({"fleet": FISHERY, "year": tonnes.index, "catch": tonnes.array, "cv": CATCH_CV}),
        "fleet_weights": long_table({"fleet": FISHERY}, weight=weight),
    }
    share, kept = biology.pop("landed_share", None), biology.pop("landings_weight", None)
    if share is not None:
        # A cell with no catch has no share, and takes that of the nearest year or age.
        share = share.dropna(how="all").ffill().bfill().ffill(axis=1).bfill(axis=1)
        weights = {} if kept is None else {"weight": kept.where(kept > 0).reindex_like(share)}
        tables["landed"] = long_table({"fleet": FISHERY}, share=share, **weights)
    fleets = {
        FISHERY: {"species": STOCK, "kind": "fishery", **_by_age(FISHERY, caught, ages, CATCH_SAMPLE, False, rows)}
    }
    for (name, survey), plus_group in zip(surveys.items(), plus_groups[1:], strict=True):
        if len(numbers := _survey_numbers(survey, notes)) < FEWEST_VALUES:
            notes.append(f"{survey.name} has fewer than {FEWEST_VALUES} whole years, and is left out.")
            continue
        if numbers.columns[0] < 0:
            sees = {"measures": "spawning_biomass", "time": spawning_time}
            sees |= _flat(name, ages, rows)
        else:
            sees = {"measures": "numbers", "time": survey.time}
            sees |= _by_age(name, numbers, ages, SURVEY_SAMPLE, plus_group, rows)
        fleets[name] = {"species": STOCK, "kind": "survey", "sd": "estimate", "min_sd": LEAST_SURVEY_SD, **sees}
        rows["indices"].append(pd.DataFrame({"fleet": name, "year": numbers.index, "value": numbers.sum(axis=1).array}))
    tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in rows.items() if parts}
    if config.path:
        notes.append(f"Of {config.path.name}, only fbarRange and maxAgePlusGroup apply to this model.")
    species = {"ages": [ages[0], ages[-1]], "plus_group": plus_groups[0], "f_ages": f_ages}
    settings = {
        "format": 1,
        "title": f"Catch-at-age assessment of {folder_name(stock.folder)}",
        "model": "catch_at_age",
        "years": catch.index[[0, -1]].tolist(),
        "provenance": provenance(stock, [*assumed, ERRORS]),
        "species": {STOCK: species | {"spawning_time": spawning_time}},
        "fleets": fleets,
        "predation": {"suitability": "none"},
    }
    return Part(settings, {"biology": long_table({"species": STOCK}, **biology), **tables}, [UNITS, *notes])
