"""Rceattle's codes for selectivity, as named forms."""

from itertools import pairwise
from typing import Any

from msm_jax.importers.rceattle.translation import Stock, Translation
from msm_jax.importers.rceattle.workbook import Record

GIVEN, LOGISTIC, PENALISED, DOUBLE_LOGISTIC, DESCENDING, HAKE = range(6)
DEVIATIONS, RANDOM_EFFECTS, BLOCKS, WALK, ASCENDING_WALK = range(1, 6)
NO_PENALTY_SD = 1e3


def selectivity_of(to: Translation, name: str, stock: Stock, control: Record, own: dict[str, list[Record]]) -> Any:
    code = control.whole("Selectivity")
    if code == GIVEN:
        return _given(to, name, stock, control, own["emp_sel"])
    if code not in range(6):
        control.refuse(f"{code} is not a selectivity that can be carried over; those are 0 to 5.", "Selectivity")
    if control.text("Age_max_selected"):
        to.notes.append(
            f"{name}: rescaling selectivity by Age_max_selected is not carried over. It matters if q is fixed."
        )
    if code == PENALISED and not control.text("Sel_curve_pen1"):
        # The older layout keeps the two penalties in the columns for variation over time.
        return _free(stock, control, "Time_varying_sel", "Sel_sd_prior")
    if code == HAKE:
        to.notes.append(f"{name}: selectivity 5 becomes free by age, scaled to a mean of 1 and not a maximum.")
    if code == DESCENDING:
        to.set_parameter(f"{name}.a50", fixed=stock.ages[0] - 50.0)
        to.set_parameter(f"{name}.slope", fixed=1.0)
    form = {"form": "logistic" if code == LOGISTIC else "double_logistic"}
    if code in (PENALISED, HAKE):
        form = _free(stock, control, "Sel_curve_pen1", "Sel_curve_pen2")
    return form | _over_time(to, name, control, own["catch_data"] or own["index_data"])


def _given(to: Translation, name: str, stock: Stock, control: Record, rows: list[Record]) -> str:
    if not rows:
        control.refuse(f"{name} has a given selectivity, and the sheet emp_sel has no rows for it.", "Selectivity")
    for row in rows:
        for age, value in zip(stock.ages, row.series("Comp_", len(stock.ages)), strict=True):
            cell = {"year": row.whole("Year") or None, "age": age, "selectivity": value}
            to.rows["selectivity"].append({"fleet": name} | cell)
    return "given"


def _free(stock: Stock, control: Record, falls: str, bends: str) -> dict[str, Any]:
    """A penalty of w x^2 is a normal density with an sd of 1 / sqrt(2 w)."""
    decrease, curvature = control.number(falls, 0.0), control.number(bends, 0.0)
    return {
        "form": "free",
        "flat_from": stock.ages[0] + control.whole("Nselages") - 1,
        "curvature_sd": (2 * curvature) ** -0.5 if curvature else NO_PENALTY_SD,
    } | ({"decrease_sd": (2 * decrease) ** -0.5} if decrease else {})


def _over_time(to: Translation, name: str, control: Record, rows: list[Record]) -> dict[str, Any]:
    mode = control.whole("Time_varying_sel", 0)
    if mode == 0:
        return {}
    if mode == BLOCKS:
        blocks = sorted((row.whole("Year"), row.whole("Selectivity_block")) for row in rows)
        starts = [year for (_, before), (year, block) in pairwise(blocks) if block != before]
        if len(starts) >= len({block for _, block in blocks}):
            to.notes.append(f"{name}: a selectivity block that comes back later is given a curve of its own each time.")
        return {"blocks": starts}
    if mode not in (DEVIATIONS, RANDOM_EFFECTS, WALK, ASCENDING_WALK):
        control.refuse(f"{mode} is not one of 0 to 5.", "Time_varying_sel")
    theirs = {DEVIATIONS: "yearly deviations", RANDOM_EFFECTS: "random effects"}.get(mode, "random walk")
    to.notes.append(
        f"{name}: Rceattle's {theirs} in selectivity cannot be carried over exactly. Each of the curve's parameters "
        "takes a penalised random walk with the sd Sel_sd_prior."
    )
    return {"walk_sd": control.number("Sel_sd_prior")}
