"""One stock's Lowestoft files as a single-species `msvpa` study."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.errors import InputError, Problem, listed
from msm_jax.study.importers import Imported
from msm_jax.study.importers.lowestoft.files import KINDS, Tuning, find_files, read_matrix, read_tuning
from msm_jax.study.study import Study

STOCK = "stock"
ASSUMED_F = 0.5
# An index needs more values than its catchability and its error take up.
FEWEST_VALUES = 3


def _long(**matrices: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: matrix.stack() for name, matrix in matrices.items()})
    return table.rename_axis(["year", "age"]).reset_index().assign(species=STOCK)[["species", "year", "age", *matrices]]


def _like(catch: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """A file's values in the years and at the ages of the catch."""
    matrix = read_matrix(path)
    for what, wanted, held in (("years", catch.index, matrix.index), ("ages", catch.columns, matrix.columns)):
        if len(lacking := wanted.difference(held)):
            raise InputError(Problem(f"it lacks the {what} {listed(lacking)}, which the catch has.", str(path)))
        if len(extra := held.difference(wanted)):
            notes.append(f"{path.name}: the {what} {listed(extra)} have no catch, and are left out.")
    return matrix.loc[catch.index, catch.columns]


def _biology(catch: pd.DataFrame, files: dict[str, Path], notes: list[str]) -> pd.DataFrame:
    columns = {x: _like(catch, files[x], notes) for x in ("weight", "catch_weight", "maturity", "m1") if x in files}
    if columns["maturity"].to_numpy().max() > 1:
        raise InputError(Problem("maturity must be a share from 0 to 1, not a percentage.", str(files["maturity"])))
    if "weight" not in columns:
        notes.append("There is no file of stock weights, so the catch weights stand in.")
    weight, source = (columns.get("weight", columns.get("catch_weight")), files.get("weight") or files["catch_weight"])
    assert weight is not None
    if zeros := int((weight.to_numpy() == 0).sum()):
        weight = weight.where(weight > 0)
        weight = weight.fillna(weight.mean()).fillna(weight.min(axis=None))
        notes.append(f"{source.name}: {zeros} weights of 0 became their age's mean, or else the least weight.")
    return _long(**(columns | {"weight": weight}))


def _spawning_time(catch: pd.DataFrame, files: dict[str, Path], notes: list[str]) -> float:
    shares = [_like(catch, files[x], []).stack() for x in ("f_before_spawning", "m_before_spawning") if x in files]
    if not shares:
        notes.append("No file gives the mortality before spawning, so spawning is taken to be on 1 January.")
        return 0.0
    values = pd.concat(shares)
    if values.nunique() > 1:
        notes.append(f"The shares of F and M before spawning differ; their mean, {values.mean():.3g}, is used for all.")
    return round(float(values.mean()), 6)


def _series(tuning: Tuning, catch: pd.DataFrame, notes: list[str]) -> Iterator[tuple[str, dict[str, Any], pd.Series]]:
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
            notes.append(f"{tuning.name}: an age of {age} is read as an index of spawning biomass.")
            yield name, survey | {"measures": "spawning_biomass"}, values
        else:
            yield f"{name}_age{age}", survey | {"measures": "numbers", "min_age": age, "max_age": age}, values


def _surveys(catch: pd.DataFrame, path: Path, notes: list[str]) -> tuple[dict[str, Any], list[pd.DataFrame]]:
    fleets: dict[str, Any] = {}
    rows = []
    for tuning in read_tuning(path):
        for name, survey, values in _series(tuning, catch, notes):
            while name.casefold() in map(str.casefold, [STOCK, "other", *fleets]):
                name += "_again"
            fleets[name] = survey
            rows.append(pd.DataFrame({"fleet": name, "year": values.index, "value": values.to_numpy()}))
    return fleets, rows


def _given_terminal_f(catch: pd.DataFrame, files: dict[str, Path]) -> pd.DataFrame:
    """The cells of terminal_f that the files of F at the oldest age and in the last year give."""
    f = catch * float("nan")
    if "oldest_f" in files:
        for age in catch.columns[-2:]:
            f[age] = read_matrix(files["oldest_f"]).iloc[:, -1]
    if "last_f" in files:
        f.iloc[-1] = read_matrix(files["last_f"]).iloc[-1].reindex(catch.columns).fillna(f.iloc[-1])
    return _long(f=f.where(f > 0)).dropna()


def _terminal_settings(
    catch: pd.DataFrame, files: dict[str, Path], fleets: dict[str, Any]
) -> tuple[dict[str, Any], str]:
    """The species' keys for terminal F, and what they assume."""
    ages = catch.columns.tolist()
    if "last_f" in files and "oldest_f" in files:
        return {"terminal_f": ASSUMED_F}, f"Terminal F is that of the files, and {ASSUMED_F} wherever they give none."
    tie = ages[-4:-2] if "oldest_f" not in files else []
    keys: dict[str, Any] = {"oldest_f_from": [tie[0], tie[-1]]} if tie else {}
    oldest = f" F at the two oldest ages is the mean over ages {listed(tie)}." if tie else ""
    if "last_f" in files or "oldest_f" in files or not fleets:
        text = f"Terminal F is {ASSUMED_F} wherever no file gives it; set your own before using the recent years."
        return keys | {"terminal_f": ASSUMED_F}, text + oldest
    surveyed = {fleet.get("min_age") for fleet in fleets.values()}
    if set(ages[:-2]) <= surveyed:
        return keys | {
            "terminal_f": "estimate_by_age"
        }, f"Terminal F is estimated at each age from the surveys.{oldest}"
    text = "The surveys miss some ages, so one terminal F is estimated for all; add a terminal_f table for its pattern."
    return keys | {"terminal_f": "estimate"}, text + oldest


def convert(path: Path) -> Imported:
    """`path` is the folder, or any file in it, such as the index file."""
    folder = path if path.is_dir() else path.parent
    files, unused = find_files(folder)
    needed = ["catch", "m1", "maturity"] + ["weight"] * ("catch_weight" not in files)
    if lacking := [kind for kind in needed if kind not in files]:
        names = {kind: " or ".join(f"{name}.dat" for name in KINDS[kind][1]) for kind in lacking}
        raise InputError(
            *(Problem(f"no Lowestoft file of {x} was found, such as {names[x]}.", str(folder)) for x in names)
        )
    catch = read_matrix(files["catch"])
    notes = ["The files state no units: catches are read as thousands and weights as kg. The last age is a plus group."]
    tables = {"catch_at_age": _long(catch=catch), "biology": _biology(catch, files, notes)}
    fleets, indices = _surveys(catch, files["surveys"], notes) if "surveys" in files else ({}, [])
    if indices:
        tables["indices"] = pd.concat(indices, ignore_index=True)
    if len(terminal_f := _given_terminal_f(catch, files)):
        tables["terminal_f"] = terminal_f
    keys, assumed = _terminal_settings(catch, files, fleets)
    species = {"ages": catch.columns[[0, -1]].tolist(), "spawning_time": _spawning_time(catch, files, notes), **keys}
    settings = {
        "format": 1,
        "title": f"Single-species VPA of {folder.resolve().name}",
        "model": "msvpa",
        "years": catch.index[[0, -1]].tolist(),
        "provenance": {
            "source": f"Lowestoft files: {listed((x.name for x in files.values()), 12)}.",
            "assumed": assumed,
        },
        "species": {STOCK: species},
        "fleets": fleets,
        "predation": {"suitability": "none"},
    }
    notes += [assumed, "M1 holds all natural mortality. Lower it, or set iterate_m1, before adding predators."]
    if unused:
        notes.append(
            f"Not carried over: {listed((x.name for x in unused), 20)}. Landings and discards are one catch here."
        )
    return Imported(Study(settings, tables), notes)
