"""The stomach contents of a workbook."""

from typing import Any

import numpy as np

from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Stock, Translation

WEIGHTED_BY_NUMBERS = -500
Cells = dict[tuple[Any, ...], tuple[Record, dict[str, Any]]]
KEY = ("year", "predator", "predator_sex", "predator_age", "prey", "prey_sex", "prey_age")


def _is_estimated(to: Translation) -> bool:
    return to.predation not in ("none", "stomachs", "given")


def _sexes(to: Translation, stock: Stock, row: Record, column: str, age: int) -> list[str | None]:
    """Rceattle copies a row of sex 0 to each sex. As an observation, or without an age, it is of both together."""
    sexes = [stock.sexes[at] for at in stock.sexes_of(row, column)]
    return [None] if len(sexes) > 1 and (age < 0 or _is_estimated(to)) else sexes


def _read(to: Translation, row: Record, cells: Cells) -> None:
    if row.has("Pred") and not (row.text("Pred") or row.text("Prey")):
        return to.note("this row has no predator and no prey, so it is passed over.", row)
    if not {row.whole("Pred"), row.whole("Prey")} <= set(to.stocks):
        return to.note("Rows of diet_data for species beyond nspp are left out; such prey count as other food.")
    predator, prey, year = to.stock_of(row, "Pred"), to.stock_of(row, "Prey"), row.whole("Year", 0)
    ages, share = (row.whole("Pred_age"), row.whole("Prey_age")), row.number("Stomach_proportion_by_weight")
    if year and year not in to.years:
        return to.note("Rows of diet_data outside the years are left out.")
    if not share and any(age >= 0 and age not in x.ages for age, x in zip(ages, (predator, prey), strict=True)):
        return None
    if ages[0] < 0 and to.predation != "stomachs":
        how = "by their numbers" if ages[0] < WEIGHTED_BY_NUMBERS else "equally"
        to.assume(f"A diet pooled over predator ages weights them by what they eat, and in Rceattle {how}.")
    prey_sexes = _sexes(to, prey, row, "Prey_sex", ages[1])
    if len(prey_sexes) > 1 and share:
        to.assume(f"As in Rceattle, a diet row of Prey_sex 0 gives its whole share to each sex of {prey.name}.")
    for eater in _sexes(to, predator, row, "Pred_sex", ages[0]):
        for eaten in prey_sexes:
            at = [age if age >= 0 else None for age in ages]
            labels = (year or None, predator.name, eater, at[0], prey.name, eaten, at[1])
            if labels in cells and cells[labels][1]["proportion"] != share:
                to.note(f"Where diet_data repeats a row for {predator.name} eating {prey.name}, the last is used.")
            size = row.number("Sample_size", np.nan) * _weight(to, predator)
            cells[labels] = row, dict(zip(KEY, labels, strict=True)) | {"proportion": share, "sample_size": size}
    return None


def _control(to: Translation, stock: Stock) -> Record | None:
    controls = to.book.records("bioenergetics_control")
    return controls[stock.code - 1] if stock.code <= len(controls) else None


def _weight(to: Translation, stock: Stock) -> float:
    control = _control(to, stock)
    return control.number("Diet_comp_weights", 1.0) if control and not control.switch("Diet_loglike", 0) else 1.0


def _add_likelihood(to: Translation, predators: set[str]) -> None:
    controls = [x for stock in to.stocks.values() if stock.name in predators and (x := _control(to, stock))]
    codes = [control.switch("Diet_loglike", 0) for control in controls]
    for control, code in zip(controls, codes, strict=True):
        if code not in (0, 1):
            to.lose(control, "Diet_loglike", f"the code {code} is not known.", "It is passed over.")
        elif code == 0 and 1 in codes and _is_estimated(to):
            to.lose(control, "Diet_loglike", "all predators share one likelihood here.", "It is the Dirichlet one.")
    if 1 in codes:
        to.settings["predation"]["diet_likelihood"] = "dirichlet_multinomial"


def _as_exact(to: Translation, cells: Cells) -> Cells:
    """The rows from which Rceattle works suitability out, each predator's all with a year or all without."""
    by_age = {labels: x for labels, x in cells.items() if labels[3] is not None and labels[6] is not None}
    if by_age and len(by_age) < len(cells):
        to.note(
            f"{len(cells) - len(by_age)} rows of diet_data with a negative age are left out, as Rceattle does under "
            "suitMode 0. To keep them, import with --set predation.suitability=lognormal."
        )
    cells, dated = by_age or cells, {labels[1] for labels in by_age if labels[0]}
    for labels in [labels for labels in cells if labels[0] is None and labels[1] in dated]:
        row, values = cells.pop(labels)
        for year in to.years:
            cells.setdefault((year, *labels[1:]), (row, values | {"year": year}))
    stomachs = {labels[:4] for labels in by_age and cells if labels[0]}
    if len(stomachs) < len(to.years) * len({stomach[1:] for stomach in stomachs}):
        to.settings["predation"]["unsampled_years"] = "other_food"
        (to.note if to.predation == "none" else to.assume)(
            "diet_data has only some years. As in Rceattle 3.3.1, suitability is averaged over all years, as if only "
            'other food was eaten in the rest. That lowers M2; predation.unsampled_years = "skip" leaves them out.'
        )
    return cells


def add_diet(to: Translation) -> None:
    cells: Cells = {}
    for row in to.book.records("diet_data"):
        with to.gathering():
            _read(to, row, cells)
    if not cells:
        return to.note("The workbook has no diet rows, so the study has no predation.")
    _add_likelihood(to, {labels[1] for labels in cells})
    for row, values in (cells if _is_estimated(to) else _as_exact(to, cells)).values():
        to.add("diet", row, **values)
    if to.predation != "none":
        to.note("Predation is on. The sheet M1_base must leave it out, or it is counted twice.")
    elif to.asked & {"msmMode", "predation.suitability"}:
        to.note("Predation is off, as --set asked, so the diet rows are not used.")
    else:
        pooled = any(None in (values["predator_age"], values["prey_age"]) for values in to.rows["diet"])
        switch = "predation.suitability=lognormal" if pooled else "msmMode=1"
        to.note(
            "A workbook does not say whether predation is on, so it is off. To turn it on, import again with "
            f"--set {switch}, and see that M1 leaves predation out."
        )
    return None
