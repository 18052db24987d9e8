"""A stock's Lowestoft files as a single-species `msvpa` study."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from msm_jax.errors import Problem, listed
from msm_jax.importers import Imported
from msm_jax.importers.lowestoft.files import Tuning
from msm_jax.importers.lowestoft.pattern import RECENT_YEARS, ages_to_tie, recent_pattern
from msm_jax.importers.lowestoft.stock import Stock
from msm_jax.study.study import Study

STOCK = "stock"
ASSUMED_F = 0.5
# An index needs more values than its catchability and its error take up.
FEWEST_VALUES = 3
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")
EVERY_VALUE = "a VPA needs every one. Fill it in, or keep only the years before or after it."

Columns = dict[str, pd.DataFrame]
Surveys = dict[str, tuple[dict[str, Any], pd.Series]]


def _long(**matrices: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: matrix.stack() for name, matrix in matrices.items()})
    return table.rename_axis(["year", "age"]).reset_index().assign(species=STOCK)[["species", "year", "age", *matrices]]


def _catch(stock: Stock) -> pd.DataFrame:
    """From the first year with a known catch to the last."""
    path, values, _ = stock.matrices["catch"]
    catch = values.loc[values.first_valid_index() : values.last_valid_index()]
    if len(unknown := values.index.difference(catch.index)):
        stock.notes.append(f"{path.name}: the catch of {listed(unknown)} is missing, so those years are left out.")
    stock.require_values("catch", catch.index, catch.columns, EVERY_VALUE)
    return catch


def _biology(stock: Stock, catch: pd.DataFrame) -> Columns:
    kinds = [x for x in ("weight", "catch_weight", "maturity", "m1", *BEFORE_SPAWNING) if x in stock.matrices]
    columns = {kind: stock.on(kind, catch.index, catch.columns) for kind in kinds}
    for kind in (kind for kind in kinds if not kind.endswith("weight")):
        stock.require_values(kind, catch.index, catch.columns, EVERY_VALUE)
    source = "weight" if "weight" in columns else "catch_weight"
    if source in columns and not (columns[source] > 0).any(axis=None):
        stock.problems.append(Problem("it has no weight above 0.", str(stock.matrices[source].path)))
    stock.stop_on_problems()
    if source != "weight":
        stock.notes.append("There is no file of stock weights, so the catch weights stand in.")
    weight = columns[source].where(columns[source] > 0)
    if gaps := int(weight.isna().to_numpy().sum()):
        name = stock.matrices[source].path.name
        stock.notes.append(f"{name}: {gaps} weights of 0 or missing became their age's mean, or else the least weight.")
    columns["weight"] = weight.fillna(weight.mean()).fillna(weight.min(axis=None))
    if "catch_weight" in columns:
        columns["catch_weight"] = columns["catch_weight"].where(columns["catch_weight"] > 0)
        if gaps := int((columns["catch_weight"].isna() & (catch > 0)).to_numpy().sum()):
            name = stock.matrices["catch_weight"].path.name
            stock.notes.append(f"{name}: {gaps} catches have a weight of 0 or none, and take the stock weight.")
    return columns


def _spawning_time(biology: Columns, notes: list[str]) -> float:
    """The mean share of M before spawning. Where that one number says all, the shares leave `biology`."""
    given = [kind for kind in BEFORE_SPAWNING if kind in biology]
    if not given:
        notes.append("No file gives the mortality before spawning, so spawning is taken to be on 1 January.")
        return 0.0
    time = round(float(biology[given[-1]].mean(axis=None)), 6)
    if len(given) == 1:
        notes.append(f"Only one file gives a share of mortality before spawning; the other is taken to be {time:.3g}.")
    if all((biology[kind] == time).all(axis=None) for kind in given):
        for kind in given:
            del biology[kind]
    return time


def _series(
    tuning: Tuning, catch: pd.DataFrame, spawning_time: float, notes: list[str]
) -> Iterator[tuple[str, dict[str, Any], pd.Series]]:
    """Each age of a tuning series, as a survey with its own catchability and error."""
    name, index = re.sub(r"\W+", "_", tuning.name).strip("_") or "survey", tuning.index
    if len(extra := index.index.difference(catch.index)):
        notes.append(f"{tuning.name}: the years {listed(extra)} have no catch, and are left out.")
    index = index.drop(extra)
    if gaps := int(index.isna().to_numpy().sum()):
        notes.append(f"{tuning.name}: {gaps} values that are 0 or missing are left out.")
    survey = {"species": STOCK, "time": tuning.time, "sd": "estimate", "min_sd": 0.1}
    for age in index:
        values = index[age].dropna()
        if len(values) < FEWEST_VALUES or (age >= 0 and age not in catch):
            notes.append(f"{tuning.name}: age {age} is left out, as it is outside the ages or has too few values.")
        elif age < 0:
            notes.append(f"{tuning.name}: an age of {age} is read as an index of spawning biomass, at spawning time.")
            yield name, survey | {"measures": "spawning_biomass", "time": spawning_time}, values
        else:
            yield f"{name}_age{age}", survey | {"measures": "numbers", "min_age": age, "max_age": age}, values


def _surveys(stock: Stock, catch: pd.DataFrame, spawning_time: float) -> Surveys:
    surveys: Surveys = {}
    for tuning in stock.surveys:
        for name, survey, values in _series(tuning, catch, spawning_time, stock.notes):
            while name.casefold() in map(str.casefold, [STOCK, "other", *surveys]):
                name += "_again"
            surveys[name] = survey, values
    return surveys


def _given_terminal_f(stock: Stock, catch: pd.DataFrame) -> pd.DataFrame:
    """The cells of terminal_f that the files of F at the oldest age and in the last year give."""
    f = catch * float("nan")
    if "oldest_f" in stock.matrices:
        for age in catch.columns[-2:]:
            f[age] = stock.matrices["oldest_f"].values.iloc[:, -1]
    if "last_f" in stock.matrices:
        f.iloc[-1] = stock.matrices["last_f"].values.iloc[-1].reindex(catch.columns).fillna(f.iloc[-1])
    return _long(f=f.where(f > 0)).dropna()


def _every_cohort_is_surveyed(catch: pd.DataFrame, surveys: Surveys) -> bool:
    """Whether each age below the two oldest has an index, and each cohort now of those ages was seen in one."""
    by_age = [(survey["min_age"], values) for survey, values in surveys.values() if "min_age" in survey]
    ages, born = {age for age, _ in by_age}, {year - age for age, values in by_age for year in values.index}
    return all(age in ages and catch.index[-1] - age in born for age in catch.columns[:-2])


def _terminal_f(
    stock: Stock, catch: pd.DataFrame, biology: Columns, surveys: Surveys
) -> tuple[dict[str, Any], pd.DataFrame, str]:
    """The species' keys for terminal F, its table, and what they assume."""
    given, files = _given_terminal_f(stock, catch), stock.matrices.keys() & {"last_f", "oldest_f"}
    tie = ages_to_tie(catch, biology["m1"], ASSUMED_F) if "oldest_f" not in files else []
    keys: dict[str, Any] = {"oldest_f_from": [tie[0], tie[-1]]} if tie else {}
    source = "the mean over ages" if len(tie) > 1 else "that of age"
    oldest = f" F at the two oldest ages is {source} {listed(tie)}." if tie else ""
    if "last_f" in files:
        text = f"Terminal F is that of the files, and {ASSUMED_F} wherever they give none."
        return keys | {"terminal_f": ASSUMED_F}, given, text + oldest
    estimated = bool(surveys) and not files
    if estimated and _every_cohort_is_surveyed(catch, surveys):
        text = "Terminal F is estimated at each age from the surveys."
        return keys | {"terminal_f": "estimate_by_age"}, given, text + oldest
    pattern = recent_pattern(catch, biology, tie, surveys.values() if estimated else (), ASSUMED_F)
    f = [float(f"{share * (1 if estimated else ASSUMED_F):.4g}") for share in pattern]
    by_age = pd.DataFrame({"species": STOCK, "age": pattern.index, "f": f})
    shape = f"Its pattern at age, in the table terminal_f, is the mean of up to {RECENT_YEARS} years before the last."
    if estimated:
        text = f"The surveys miss some ages, so one level of terminal F is estimated. {shape}"
        return keys | {"terminal_f": "estimate"}, by_age, text + oldest
    text = f"Terminal F is {ASSUMED_F} on the most fished age; set your own before using the recent years. {shape}"
    return keys | {"terminal_f": ASSUMED_F}, pd.concat([given, by_age], ignore_index=True), text + oldest


def as_vpa(stock: Stock) -> Imported:
    """Every note on what was assumed or lost also goes into the study's provenance, and so stays with its results."""
    if "catch" not in stock.matrices:
        stock.stop_on_problems()
    catch, notes = _catch(stock), stock.notes
    biology = _biology(stock, catch)
    spawning_time = _spawning_time(biology, notes)
    surveys = _surveys(stock, catch, spawning_time)
    keys, terminal_f, assumed = _terminal_f(stock, catch, biology, surveys)
    tables = {"catch_at_age": _long(catch=catch), "biology": _long(**biology)}
    if surveys:
        rows = [pd.DataFrame({"fleet": name, "year": x.index, "value": x.array}) for name, (_, x) in surveys.items()]
        tables["indices"] = pd.concat(rows, ignore_index=True)
    if len(terminal_f):
        tables["terminal_f"] = terminal_f
    units = "The files state no units: catches are read as thousands and weights as kg. The last age is a plus group."
    notes = [units, *dict.fromkeys(notes), assumed]
    if stock.unused:
        unused = listed((x.name for x in stock.unused), 20)
        notes.append(f"Not carried over: {unused}. Landings and discards are one catch here.")
    settings = {
        "format": 1,
        "title": f"Single-species VPA of {stock.folder.resolve().name}",
        "model": "msvpa",
        "years": catch.index[[0, -1]].tolist(),
        "provenance": {
            "source": f"Lowestoft files: {listed((x.name for x in stock.files.values()), 16)}.",
            "assumed": " ".join(notes),
        },
        "species": {STOCK: {"ages": catch.columns[[0, -1]].tolist(), "spawning_time": spawning_time, **keys}},
        "fleets": {name: survey for name, (survey, _) in surveys.items()},
        "predation": {"suitability": "none"},
    }
    advice = "M1 holds all natural mortality. Lower it, or set iterate_m1, before adding predators."
    return Imported(Study(settings, tables), [*notes, advice])
