"""The species of a workbook, with their biology and ageing error."""

import numpy as np

from msm_jax.errors import InputError, Problem
from msm_jax.importers.rceattle.translation import Stock, Translation, usable_name
from msm_jax.study.settings import MOST_AGES


def add_species(to: Translation) -> None:
    count = to.controls[0].whole("nspp")
    if not 0 < count <= len(to.controls):
        to.controls[0].refuse(f"there are columns for {len(to.controls)} species, not {count}.", "nspp")
    for code, control in enumerate(to.controls[:count], 1):
        name = usable_name(control.text("name"), [stock.name for stock in to.stocks.values()], f"species{code}")
        first, ages = control.whole("minage"), control.whole("nages")
        if not 2 <= ages <= MOST_AGES:
            control.refuse(f"{name} needs from 2 to {MOST_AGES} ages.", "nages")
        to.stocks[code] = Stock(name, list(range(first, first + ages)), control)
        if control.whole("nsex", 1) != 1:
            cause = f"{name} has two sexes, which msm_jax does not model. Pool them in the workbook, and set nsex to 1."
            to.problems.append(control.problem(cause, "nsex"))
        if control.whole("estDynamics", 0) != 0:
            cause = f"{name} has fixed numbers at age, which are not carried over. Import the workbook without it, "
            to.problems.append(control.problem(f"{cause}and add it to the study's outside_predators.", "estDynamics"))
    to.stop_on_problems()
    for code, stock in to.stocks.items():
        _add_settings(to, stock)
        _add_biology(to, code, stock)
        _add_ageing_error(to, stock)


def _add_settings(to: Translation, stock: Stock) -> None:
    control = stock.control
    settings = to.settings["species"][stock.name] = {
        "ages": [stock.ages[0], stock.ages[-1]],
        "other_food": control.number("other_food", 0.0),
        "spawning_time": control.number("spawn_month", 0.0) / 12,
        "recruitment": {"form": "mean", "sigma": control.number("sigma_rec_prior")},
        "initial": "unfished",
    }
    if (estimate := control.whole("est_M1", 0)) in (1, 2):
        settings["estimate_m1"] = True
    elif estimate:
        settings["m1_terms"] = {f"age{age}": {"ages": [age, age]} for age in stock.ages}


def _at_age(to: Translation, sheet: str, code: int, stock: Stock) -> np.ndarray:
    rows = [row for row in to.book.rows(sheet) if row.whole("Species") == code]
    if len(rows) != 1:
        cause = f"the sheet '{sheet}' needs one row for species {code}, {stock.name}, and has {len(rows)}."
        raise InputError(Problem(cause, str(to.book.path)))
    values = rows[0].series("Age", len(stock.ages))
    if sheet != "m1_base" and values.max() > 1:
        rows[0].refuse(f"{values.max():g} is not a share from 0 to 1.", f"Age{values.argmax() + 1}")
    return values


def weight_at_age(to: Translation, stock: Stock, index: int) -> np.ndarray:
    weight = to.by_year("weight", "Wt_index", index, len(stock.ages))
    assert weight is not None
    return weight


def _add_biology(to: Translation, code: int, stock: Stock) -> None:
    of_stock, of_spawners = (stock.control.whole(name) for name in ("pop_wt_index", "ssb_wt_index"))
    biology = to.biology[stock.name] = {
        "weight": weight_at_age(to, stock, of_stock),
        "maturity": _at_age(to, "maturity", code, stock) * _at_age(to, "sex_ratio", code, stock),
        "m1": _at_age(to, "m1_base", code, stock),
    }
    if of_spawners != of_stock:
        biology["spawning_weight"] = weight_at_age(to, stock, of_spawners)
    to.notes.append("Maturity is multiplied by the share of females, so that SSB is of females, as in Rceattle.")


def ageing_error(to: Translation, stock: Stock) -> np.ndarray | None:
    """True ages by read ages, or None where ages are read without error."""
    rows = [row for row in to.book.rows("age_error", needed=False) if to.stock_of(row) is stock]
    matrix = np.eye(len(stock.ages))
    for row in rows:
        if (age := row.whole("True_age")) in stock.ages:
            matrix[stock.ages.index(age)] = row.series("Obs_age", len(stock.ages), 0.0)
    return None if np.array_equal(matrix, np.eye(len(matrix))) else matrix


def _add_ageing_error(to: Translation, stock: Stock) -> None:
    matrix = ageing_error(to, stock)
    for true, read in np.argwhere(matrix) if matrix is not None else ():
        cell = {"age": stock.ages[true], "read_age": stock.ages[read], "probability": matrix[true, read]}  # type: ignore[index]
        to.rows["ageing_error"].append({"species": stock.name} | cell)
