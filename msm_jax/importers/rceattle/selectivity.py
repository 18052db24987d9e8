"""Rceattle's codes for selectivity, as named forms."""

from typing import Any

import numpy as np

from msm_jax.importers.rceattle.at_age import by_year, gaps
from msm_jax.importers.rceattle.fleets import blocks, joint_sd, sharing
from msm_jax.importers.rceattle.names import fold, words_of
from msm_jax.importers.rceattle.penalties import holds_penalties, smoothing
from msm_jax.importers.rceattle.translation import Fleet, Translation

GIVEN, LOGISTIC, FREE, DOUBLE_LOGISTIC, DESCENDING, HAKE = range(6)
CONSTANT, INDEPENDENT, RANDOM, BLOCKS, WALK, ASCENDING_WALK = range(6)
FORMS = {LOGISTIC: "logistic", FREE: "free", DOUBLE_LOGISTIC: "double_logistic", DESCENDING: "descending_logistic"}
FORMS |= {HAKE: "increments"}
LIMBS = {LOGISTIC: [""], DOUBLE_LOGISTIC: ["", "descending_"], DESCENDING: ["descending_"]}
BY_LENGTH = range(6, 11)


def _code(to: Translation, fleet: Fleet) -> int:
    control, code = fleet.control, fleet.control.switch("Selectivity")
    if to.version < 5 and code in BY_LENGTH:
        code -= len(BY_LENGTH)
        to.lose(control, "Selectivity", "selectivity by length is not modelled.", f"It is {FORMS[code]}, by age.")
    elif code not in (GIVEN, *FORMS):
        what = f"{words_of('Selectivity').get(code, f'The code {code}')} is not a selectivity here."
        code = LOGISTIC if code == 11 else DOUBLE_LOGISTIC
        to.lose(control, "Selectivity", what, f"It is {FORMS[code]}.")
    if control.switch("Selectivity_dimension", 0):
        to.lose(control, "Selectivity_dimension", "selectivity by length is not modelled.", "The curve is by age.")
    return code


def add_selectivity(to: Translation, fleet: Fleet) -> None:
    if (code := _code(to, fleet)) == GIVEN:
        return _add_given(to, fleet)
    if (first := _first_age(to, fleet)) > fleet.stock.ages[0]:
        fleet.settings["min_age"] = first
    kin = [x for x in sharing(to, fleet, "Selectivity_index") if x.control.switch("Selectivity") != GIVEN]
    owner, scale = next(x for x in kin if x.settings), {} if code == HAKE else _scale(to, fleet)
    if owner is not fleet and _alike(to, fleet, owner):
        inherited = "scale" in owner.settings.get("selectivity", {})
        fleet.settings["selectivity"] = {"form": "shared", "fleet": owner.name} | (
            scale or {"scale": "none"} if inherited else scale
        )
        return None
    if owner is not fleet:
        what = f"{fleet.name} shares a curve with {owner.name}, yet their species or their codes for it differ."
        to.lose(fleet.control, "Selectivity_index", what, "Each has its own.")
    # Before version 5, each fleet that shares a curve pays its penalties again.
    charged = [x for x in kin if _alike(to, x, fleet)] if owner is fleet and to.version < 5 else [fleet]
    form: dict[str, Any] = {"form": FORMS[code]} | scale | ({"by_sex": True} if len(fleet.stock.sexes) > 1 else {})
    if code in (FREE, HAKE):
        form["flat_from"] = _last_age(to, fleet, first if code == HAKE else fleet.stock.ages[0])
    if code == FREE:
        cut_off = any(_first_age(to, x) > x.stock.ages[0] for x in kin if x.settings and _alike(to, x, fleet))
        form |= smoothing(to, charged) | ({"smooth_from": fleet.stock.ages[0]} if cut_off else {})
    fleet.settings["selectivity"] = form | _over_time(to, fleet, code, charged)
    return None


def _alike(to: Translation, one: Fleet, other: Fleet) -> bool:
    def kind(fleet: Fleet) -> tuple[Any, ...]:
        control, code = fleet.control, fleet.control.switch("Selectivity")
        bins = control.text("Nselages") if code in (FREE, HAKE) else None
        # The first age settles which of a hake curve's increments are estimated.
        first = _first_age(to, fleet) if code == HAKE else None
        return fleet.stock.code, code, bins, first, _change(fleet) if _change(fleet) in range(6) else CONSTANT

    return kind(one) == kind(other)


def _add_given(to: Translation, fleet: Fleet) -> None:
    stock, rows = fleet.stock, fleet.rows["emp_sel"]
    values = by_year(to, stock, rows)
    if np.isnan(values).all(axis=(1, 2)).any():
        lacking = "has no rows for it" + (" of each sex" if len(stock.sexes) > 1 else "")
        fleet.control.refuse(f"{fleet.name} has a given selectivity, and the sheet emp_sel {lacking}.", "Selectivity")
    observed = [*fleet.rows["index_data"], *fleet.rows["comp_data"]]
    observed += [row for row in fleet.rows["catch_data"] if row.number("Catch", 0.0)]
    if missing := gaps(to, stock, values, [row.whole("Year") for row in observed]):
        what = f"{fleet.name} has data but no row of emp_sel for {missing}, so Rceattle would have it see no fish."
        to.lose(fleet.control, "Selectivity", what, "The last year that has a row is repeated.")
    timeless = bool((values == values[:, :1]).all())
    for sex, year, age in np.argwhere(~np.isnan(values[:, :1] if timeless else values)):
        cell = {"year": None if timeless else to.years[year], "sex": stock.sexes[sex], "age": stock.ages[age]}
        to.add("selectivity", rows[0], fleet=fleet.name, **cell, selectivity=values[sex, year, age])
    fleet.settings["selectivity"] = "given"


def _first_age(to: Translation, fleet: Fleet) -> int:
    """A bin counts from 1. Version 5 reads Age_first_selected as one too, unless both columns are there."""
    control, ages = fleet.control, fleet.stock.ages
    column = "Age_first_selected" if control.text("Age_first_selected") else "Bin_first_selected"
    is_bin = column.startswith("Bin") or (to.version >= 5 and not control.has("Bin_first_selected"))
    first = control.whole(column, 1) + (ages[0] - 1) * is_bin
    if control.text("Bin_first_selected") and control.whole("Bin_first_selected") + ages[0] - 1 != first:
        to.lose(control, "Bin_first_selected", "this and Age_first_selected disagree.", "The age is used.")
    return max(first, ages[0]) if first <= ages[-1] else control.refuse("no fish is that old.", column)


def _last_age(to: Translation, fleet: Fleet, first: int) -> int:
    ages = fleet.stock.ages
    last = ages[0] + fleet.control.whole("Nselages") - 1
    return min(last, ages[-1]) if last > first else fleet.control.refuse("no age is left to estimate.", "Nselages")


def _scale(to: Translation, fleet: Fleet) -> dict[str, Any]:
    control, ages, word = fleet.control, fleet.stock.ages, fold(fleet.control.text("Age_max_selected"))
    if word in ("", "off", "none", "no"):
        return {}
    if word == "all":
        to.lose(control, "Age_max_selected", "this rescaling is not modelled.", "The curve is not rescaled.")
        return {}
    scale: Any = "maximum"
    if word not in ("max", "maximum") and (low := control.whole("Age_max_selected")) >= 0:
        high = control.whole("Age_max_selected_upper", low)
        if not ages[0] <= low <= high <= ages[-1]:
            control.refuse(f"the ages for rescaling must lie within {ages[0]} to {ages[-1]}.", "Age_max_selected")
        scale = low if low == high else [low, high]
        if to.version == 4 and ages[0] != 1:
            to.assume(f"{fleet.name}: {control.spelling('Age_max_selected')} is read as an age, and not as a bin.")
    together = control.switch("Sel_norm_scope", 1) if to.version >= 5 else scale == "maximum"
    return {"scale": scale} | ({} if together or len(fleet.stock.sexes) == 1 else {"scale_sexes": "apart"})


def _change(fleet: Fleet) -> float:
    control = fleet.control
    return (
        control.switch("Time_varying_sel")
        if control.is_word("Time_varying_sel")
        else control.number("Time_varying_sel", 0)
    )


def _over_time(to: Translation, fleet: Fleet, code: int, charged: list[Fleet]) -> dict[str, Any]:
    control, change = fleet.control, _change(fleet)
    if change == CONSTANT or (code == FREE and holds_penalties(to, control)):
        return {}
    if change > ASCENDING_WALK:
        to.note(
            f"{change:g} is a penalty that this form of curve does not use, so it is constant.",
            control,
            "Time_varying_sel",
        )
        return {}
    if control.whole("Sel_start_year", to.years[0]) > to.years[0]:
        to.lose(control, "Sel_start_year", "a later start to the changes is not modelled.", "They start in styr.")
    if change == BLOCKS and code in LIMBS:
        to.assume(f"{fleet.name}: each Selectivity_block has a curve. This was not compared with a fit by Rceattle.")
        return {"blocks": blocks(to, fleet, fleet.rows["catch_data"] or fleet.rows["index_data"])}
    known = {FREE: (INDEPENDENT, WALK), HAKE: (INDEPENDENT,), DESCENDING: (INDEPENDENT, WALK)}
    if change not in known.get(code, (INDEPENDENT, WALK, ASCENDING_WALK)):
        what = "random effects in selectivity, or AR1, are" if change == RANDOM else f"with this curve, {change:g} is"
        to.lose(control, "Time_varying_sel", f"{what} not carried over.", "The curve is constant.")
        return {}
    sd = joint_sd(charged, "Sel_sd_prior")
    if code == FREE:
        if change == INDEPENDENT and to.version >= 5:
            to.assume(
                f"{fleet.name}: its free curve walks, as code 1 has it in Rceattle 3.3.1, though version 5 calls the "
                "code IID. For independent deviations, change the form in the fleet's selectivity.deviations."
            )
        return {"deviations": {"selectivity": {"form": "walk", "sd": sd}}}
    if code == HAKE:
        return {"deviations": {"increments": {"form": "independent", "sd": sd}}}
    form, sds = ("independent", (sd, 4 * sd)) if change == INDEPENDENT else ("walk", (4 * sd, sd))
    limbs = [""] if change == ASCENDING_WALK else LIMBS[code]
    if change == INDEPENDENT or limbs != [""]:
        to.assume(
            f"{fleet.name}: each a50 of its curve deviates ({form}) with an sd of {sds[0]:g}, and each log slope with "
            f"{sds[1]:g}. This was not compared with a fit by Rceattle."
        )
    named = {f"{limb}{name}": x for limb in limbs for name, x in zip(("a50", "slope"), sds, strict=True)}
    return {"deviations": {name: {"form": form, "sd": x} for name, x in named.items()}}
