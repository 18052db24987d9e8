"""What each species of a workbook eats in a year."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from msm_jax.errors import InputError
from msm_jax.importers.rceattle.at_age import by_year, gaps, rows_with
from msm_jax.importers.rceattle.environment import series_name
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Stock, Translation
from msm_jax.models.parts.predation.inputs.rations import Ration

EXPONENTIAL, KITCHELL, THORNTON_LESSEM, PER_ANIMAL = range(1, 5)


def add_rations(to: Translation) -> None:
    """Rceattle needs a ration only with predation on, so a faulty one stops the import only then."""
    predators = {row["predator"] for row in to.rows["diet"]}
    for stock in to.stocks.values():
        in_use = to.predation != "none" and stock.name in predators
        try:
            _add_ration(to, stock, in_use=in_use)
        except InputError as failure:
            to.problems += failure.problems if in_use else ()
            to.note(f"{stock.name} has no ration, which it would need to prey on others: {failure.problems[0].cause}")


def _temperature(to: Translation, control: Record, equation: int, in_use: bool) -> dict[str, Any]:
    def numbers(*keys: str) -> list[float]:
        return [control.number(key, signed=True) for key in keys]

    curve: dict[str, Any] = {"form": "exponential", "rate": numbers("Qc")[0]}
    if equation == KITCHELL:
        curve = {"form": "kitchell"} | dict(
            zip(("q10", "optimum", "maximum"), numbers("Qc", "Tco", "Tcm"), strict=True)
        )
    elif equation == THORNTON_LESSEM:
        curve = {"form": "thornton_lessem", "temperatures": numbers("Qc", "Tco", "Tcm", "Tcl")}
        curve["ends"] = numbers("CK1", "CK4")
    return curve | {"covariate": series_name(to, control.whole("Cindex", 1), control, "Cindex", in_use=in_use)}


def _bioenergetics(to: Translation, control: Record, equation: int, in_use: bool) -> dict[str, Any]:
    ration = {
        "form": "bioenergetics",
        "ca": control.positive("CA"),
        "cb": control.number("CB", signed=True),
        "p_value": control.positive("Pvalue", 1.0),
        "temperature": _temperature(to, control, equation, in_use),
    }
    try:
        TypeAdapter(Ration).validate_python(ration)
    except ValidationError as failure:
        fault = failure.errors()[0]
        cause = f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Value error, ')}"
        control.refuse(f"the constants do not suit equation {equation} ({cause}).", "Ceq")
    return ration


def _add_ration(to: Translation, stock: Stock, *, in_use: bool) -> None:
    given, biology = by_year(to, stock, rows_with(to, "ration_data", "Species", stock.code)), to.biology[stock.name]
    if np.isnan(given).all() and not in_use:
        return
    controls = to.book.records("bioenergetics_control", needed=True)
    if len(controls) < stock.code:
        controls[-1].refuse(f"this sheet has no column for species {stock.code}, {stock.name}.")
    control, days = controls[stock.code - 1], np.nan_to_num(given)
    if (equation := control.whole("Ceq")) == PER_ANIMAL:
        biology["ration"] = days * control.number("Pvalue", 1.0)
        to.note(
            f"{stock.name}: with Ceq 4, ration_data is read as kg for each animal in a year. Before December 2025, "
            "Rceattle multiplied it by weight."
        )
    elif equation in (EXPONENTIAL, KITCHELL, THORNTON_LESSEM):
        ration, scale = _bioenergetics(to, control, equation, in_use), control.number("fday", 1.0)
        to.settings["species"][stock.name]["ration"], biology["foraging_days"] = ration, days * scale
    else:
        control.refuse(f"{equation} is not one of 1 to 4.", "Ceq")
    if missing := gaps(to, stock, given):
        (to.assume if in_use else to.note)(
            f"ration_data has no row for {stock.name}, {missing}. As in Rceattle, it eats nothing then."
        )
