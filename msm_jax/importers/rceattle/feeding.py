"""The rations and the diet of a workbook."""

from typing import Any

import numpy as np

from msm_jax.errors import listed
from msm_jax.importers.rceattle.translation import Stock, Translation
from msm_jax.importers.rceattle.workbook import Record

EXPONENTIAL, KITCHELL, THORNTON_LESSEM, NO_TEMPERATURE = range(1, 5)
WEIGHTED_BY_NUMBERS = -500


def add_feeding(to: Translation) -> None:
    _add_covariates(to)
    controls = to.book.columns("bioenergetics_control") if "bioenergetics_control" in to.book.sheets else []
    for (code, stock), control in zip(to.stocks.items(), controls, strict=False):
        days = to.by_year("ration_data", "Species", code, len(stock.ages), needed=False)
        if days is not None:
            _add_ration(to, stock, control, days)
    _add_diet(to)


def _series_names(to: Translation) -> list[str]:
    rows = to.book.rows("env_data", needed=False)
    return [name for name in rows[0].cells if name not in ("", "year")] if rows else []


def _add_covariates(to: Translation) -> None:
    """Rceattle gives a year without a value the mean of those with one."""
    for name in _series_names(to):
        rows = [row for row in to.book.rows("env_data") if row.text(name)]
        given = {row.whole("Year"): row.number(name, signed=True) for row in rows}
        if given and (missing := [year for year in to.years if year not in given]):
            to.notes.append(f"env_data has no {name} for {listed(missing)}; its mean is used, as in Rceattle.")
        for year in to.years if given else ():
            value = given.get(year, np.mean(list(given.values())))
            to.rows["covariates"].append({"covariate": name, "year": year, "value": value})


def _temperature(to: Translation, control: Record, equation: int) -> dict[str, Any]:
    names, index = _series_names(to), control.whole("Cindex", 1)
    if not 0 < index <= len(names):
        control.refuse(f"env_data has no series number {index}.", "Cindex")

    def numbers(*keys: str) -> list[float]:
        return [control.number(key, signed=True) for key in keys]

    curve: dict[str, Any] = {"form": "exponential", "rate": numbers("Qc")[0]}
    if equation == KITCHELL:
        curve = {"form": "kitchell"} | dict(
            zip(("q10", "optimum", "maximum"), numbers("Qc", "Tco", "Tcm"), strict=True)
        )
    elif equation == THORNTON_LESSEM:
        curve = {
            "form": "thornton_lessem",
            "temperatures": numbers("Qc", "Tco", "Tcm", "Tcl"),
            "ends": numbers("CK1", "CK4"),
        }
    return curve | {"covariate": names[index - 1]}


def _add_ration(to: Translation, stock: Stock, control: Record, days: np.ndarray) -> None:
    equation, biology = control.whole("Ceq"), to.biology[stock.name]
    if equation == NO_TEMPERATURE:
        biology["ration"] = biology["weight"] * days * control.number("Pvalue", 1.0)
    elif equation in (EXPONENTIAL, KITCHELL, THORNTON_LESSEM):
        biology["foraging_days"] = days * control.number("fday", 1.0)
        to.settings["species"][stock.name]["ration"] = {
            "form": "bioenergetics",
            "ca": control.number("CA"),
            "cb": control.number("CB", signed=True),
            "p_value": control.number("Pvalue", 1.0),
            "temperature": _temperature(to, control, equation),
        }
    else:
        control.refuse(f"{equation} is not one of 1 to 4.", "Ceq")
    if control.number("Diet_comp_weights", 1.0, signed=True) != 1:
        to.notes.append(f"{stock.name}: Diet_comp_weights is not carried over; see predation.diet_weight.")


def _add_diet(to: Translation) -> None:
    pooled = False
    for row in to.book.rows("diet_data", needed=False):
        predator_age, prey_age = row.whole("Pred_age"), row.whole("Prey_age")
        pooled |= min(predator_age, prey_age) < 0
        if predator_age < 0:
            how = "by their numbers" if predator_age < WEIGHTED_BY_NUMBERS else "equally"
            to.notes.append(f"A diet pooled over predator ages weights them by what they eat, and in Rceattle {how}.")
        to.rows["diet"].append(
            {
                "year": row.whole("Year", 0) or None,
                "predator": to.stock_of(row, "Pred").name,
                "predator_age": predator_age if predator_age >= 0 else None,
                "prey": to.stock_of(row, "Prey").name,
                "prey_age": prey_age if prey_age >= 0 else None,
                "proportion": row.number("Stomach_proportion_by_weight"),
                "sample_size": row.number("Sample_size", np.nan),
            }
        )
    if not to.rows["diet"]:
        to.notes.append("The workbook has no diet rows, so the study has no predation.")
        return
    to.notes.append(
        "A workbook does not say whether predation is on, so it is off. To turn it on, set predation.suitability = "
        f'"{"lognormal" if pooled else "stomachs"}", and see that m1 in biology.csv leaves predation out.'
    )
