"""A fleet's ages and lengths, and the matrices that predict them."""

from typing import Any

import numpy as np
from jaxtyping import Float

from msm_jax.errors import listed
from msm_jax.importers.rceattle.at_age import rows_with, shares
from msm_jax.importers.rceattle.fleets import own_time, samples
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Fleet, Translation

ADDED_TO_SHARES = 1e-5
AFSC, MULTINOMIAL, DIRICHLET = range(-1, 2)
SEX_CODES: dict[int, tuple[str | None, ...]] = {0: (None,), 1: ("female",), 2: ("male",), 3: ("female", "male")}


def _sexes(fleet: Fleet, row: Record) -> tuple[str | None, ...]:
    code = row.whole("Sex", 0) if len(fleet.stock.sexes) > 1 else 0
    return SEX_CODES.get(code) or row.refuse(f"{code} is not one of 0 to 3.", "Sex")


def _kind(row: Record) -> str:
    code = row.whole("Age0_Length1")
    return {0: "age", 1: "length"}.get(code) or row.refuse(f"{code} is not 0 or 1.", "Age0_Length1")


def _options(to: Translation, fleet: Fleet) -> dict[str, Any] | None:
    control, likelihood = fleet.control, fleet.control.switch("Comp_loglike", AFSC)
    if likelihood == DIRICHLET:
        to.assume(f"{fleet.name}: its Dirichlet-multinomial was not compared with a fit by Rceattle.")
        both = len({_kind(row) for row in fleet.rows["comp_data"]}) > 1
        return {"form": "dirichlet_multinomial"} | ({"one_weight": True} if both else {})
    if likelihood not in (AFSC, MULTINOMIAL):
        to.lose(control, "Comp_loglike", f"the code {likelihood} is not known.", "A multinomial is used.")
    if not (weight := control.number("Comp_weights", 1.0)):
        to.note(f"{fleet.name}: Comp_weights is 0, so its {len(fleet.rows['comp_data'])} compositions are left out.")
        return None
    return {"form": "multinomial", "weight": weight}


def _labels(to: Translation, fleet: Fleet, kind: str) -> np.ndarray:
    """The bin that each column counts in."""
    control, stock = fleet.control, fleet.stock
    labels = np.array(stock.ages if kind == "age" else range(1, stock.control.whole("nlengths") + 1))
    if not len(labels):
        stock.control.refuse(f"{fleet.name} has lengths, so there must be bins for them.", "nlengths")
    low, high = control.whole("Comp_accum_young", 0), control.whole("Comp_accum_old", 0)
    if to.version >= 5:
        return labels[np.clip(np.arange(len(labels)), max(low, 1) - 1, (high if high > 0 else len(labels)) - 1)]
    if low > stock.ages[0] or 0 < high < stock.ages[-1]:
        to.note(
            f"{fleet.name}: Rceattle 3.3.1 does not use the accumulation ages, so no bins are pooled. Version 5 does: "
            "import with --set version=5 for its conventions."
        )
    return labels


def add_compositions(to: Translation, fleet: Fleet) -> None:
    rows = fleet.rows["comp_data"]
    if not rows or (options := _options(to, fleet)) is None:
        return
    fleet.settings["compositions"] = options | {"added": ADDED_TO_SHARES}
    labels = {kind: _labels(to, fleet, kind) for kind in dict.fromkeys(map(_kind, rows))}
    # Rows of one year that are by sex are told apart, or they would be read as one joint sample.
    keys = ((row.whole("Year"), _kind(row), _sexes(fleet, row) == (None,)) for row in rows)
    for row, sample in zip(rows, samples(keys), strict=True):
        with to.gathering():
            _add_row(to, fleet, row, labels[_kind(row)], sample)
    if _add_ageing_error(to, fleet) and "length" in labels:
        fleet.settings["compositions"]["misread_lengths"] = True
    if "length" in labels:
        _add_age_length(to, fleet, len(labels["length"]))


def _add_row(to: Translation, fleet: Fleet, row: Record, labels: np.ndarray, sample: str | None) -> None:
    kind, sexes = _kind(row), _sexes(fleet, row)
    count, size = len(labels) * len(sexes), row.number("Sample_size")
    values = row.series(max(count, len(row.header.numbered)), 0.0)
    if not row.header.numbered:
        row.refuse("the columns Comp_1, Comp_2 and so on are missing.")
    if values[count:].any():
        size *= values[:count].sum() / values.sum()
        to.assume(
            f"{fleet.name} has values past its {count} {kind} bins. They only take their share of the sample size."
        )
    cells = {"fleet": fleet.name, "year": row.whole("Year"), "sample": sample, "sample_size": size}
    cells["time"] = None if fleet.is_fishery else own_time(fleet, row)
    bins, inside = np.unique(labels, return_inverse=True)
    for sex, own in zip(sexes, values[:count].reshape(len(sexes), -1), strict=True):
        for label, value in zip(bins.tolist(), np.bincount(inside, own).tolist(), strict=True):
            to.add(f"{kind}_compositions", row, **cells, sex=sex, **{kind: label}, value=value)


def _readings(to: Translation, fleet: Fleet) -> list[Record]:
    control, column = fleet.control, "Ageing_error_index"
    rows = rows_with(to, "age_error", "Species", fleet.stock.code)
    indices = {row.whole(column) for row in rows if row.text(column)}
    wanted = control.whole(column, min(indices) if len(indices) == 1 else fleet.stock.code)
    if not indices and wanted == fleet.stock.code:
        return rows
    found = [row for row in rows if row.whole(column, 0) == wanted] or rows_with(to, "age_error", column, wanted)
    return found or control.refuse(f"age_error has no matrix with the index {wanted}.", column)


def _add_ageing_error(to: Translation, fleet: Fleet) -> bool:
    """Whether the fleet misreads any age."""
    ages, rows = fleet.stock.ages, {row.whole("True_age"): row for row in _readings(to, fleet)}
    if missing := [age for age in ages if age not in rows]:
        (to.assume if rows else to.note)(
            f"age_error has no row for {fleet.stock.name} of age {listed(missing)}; such fish are read rightly."
        )
    matrix = np.array([shares(to, rows[age], len(ages)) if age in rows else np.equal(ages, age) * 1.0 for age in ages])
    if not (matrix * (1 - np.eye(len(ages)))).any():
        return False
    for true, read in np.argwhere(matrix):
        cell = {"age": ages[true], "read_age": ages[read], "probability": matrix[true, read]}
        to.add("ageing_error", rows.get(ages[true], fleet.control), species=fleet.stock.name, fleet=fleet.name, **cell)
    return True


def _transition(to: Translation, fleet: Fleet, bins: int) -> Float[np.ndarray, "sex age bin"]:
    stock, control, column = fleet.stock, fleet.control, "Age_transition_index"
    matrix = np.full((len(stock.sexes), len(stock.ages), bins), np.nan)
    for row in rows_with(to, "age_trans_matrix", column, control.whole(column), needed=True):
        if (age := row.whole("Age")) in stock.ages:
            matrix[stock.sexes_of(row), stock.ages.index(age)] = shares(to, row, bins)
    for sex, own in zip(stock.sexes, matrix, strict=True):
        known, ages = np.flatnonzero(~np.isnan(own[:, 0])), np.arange(len(own))
        if len(known) < len(own):
            whose = f"{stock.name}{f' {sex}s' if sex else ''} of age {listed(np.delete(stock.ages, known))}"
            if not len(known):
                control.refuse(f"age_trans_matrix has no rows with this index for {whose}.", column)
            to.lose(control, column, f"age_trans_matrix has no row for {whose}.", "The nearest age's is used.")
            own[:] = own[known[np.abs(known - ages[:, None]).argmin(axis=1)]]
    return matrix


def _add_age_length(to: Translation, fleet: Fleet, bins: int) -> None:
    stock, matrix = fleet.stock, _transition(to, fleet, bins)
    pooled = {_sexes(fleet, row) == (None,) for row in fleet.rows["comp_data"] if _kind(row) == "length"}
    if pooled == {True} and not (matrix == matrix[:1]).all():
        matrix = matrix[:1]
        to.note(f"{fleet.name}: its lengths pool the sexes, so as in Rceattle the females' matrix serves for both.")
    elif len(pooled) > 1 and not (matrix == matrix[:1]).all():
        what = f"{fleet.name} has lengths both by sex and pooled, and Rceattle gives pooled males the females' matrix."
        to.lose(fleet.control, "Age_transition_index", what, "Each sex keeps its own.")
    for (sex, age, length), share in np.ndenumerate(matrix):
        cell = {"sex": stock.sexes[sex] if len(matrix) > 1 else None, "age": stock.ages[age], "length": length + 1}
        if share or age == 0:
            to.add("age_length", fleet.control, species=stock.name, fleet=fleet.name, **cell, probability=share)
    to.note("A workbook has no edges for its length bins, so lengths are bin numbers, even where a plot says cm.")
