"""The table of plans, read as forgivingly as a study's own."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from msm_jax.errors import InputError, Problem, suggest
from msm_jax.models.base import Setup
from msm_jax.results.named_points import USUAL_NAMES, point_name
from msm_jax.sheets.files.cells import Sheet, frame_sheet
from msm_jax.sheets.numerals import Notation, is_missing, is_number, notation_of
from msm_jax.sheets.parsing import ColumnParser, refuse_artefact
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Table, optional
from msm_jax.sheets.spelling import fold, fold_label, match_name, shown, tidy
from msm_jax.sheets.tables.naming import Role
from msm_jax.sheets.tables.shapes import expected_headers, reshape
from msm_jax.study.load import read_table_file
from msm_jax.study.settings import Units

Plans: TypeAlias = str | Path | pd.DataFrame | Sequence[Mapping[str, Any]]

ALL = "all"
TARGETS = ("f", "f_multiplier", "catch", "landings", "ssb", "catch_change", "ssb_change", "rule")
SPELLINGS = {"fbar": "f", "annual_f": "f", "multiplier": "f_multiplier", "fmult": "f_multiplier", "hcr": "rule"}
SPELLINGS |= {"change": "catch_change", "change_in_catch": "catch_change", "yield": "landings", "biomass": "ssb"}
PLANS = Table(
    "plans",
    "How each option fishes.",
    (
        Column("option", "name", f"The option's name, or '{ALL}' for a row that every option shares.", False),
        Column("fleet", "name", f"A fishery, a species, or '{ALL}' for each species.", False),
        Column("species", "name", "In place of fleet.", False, may_be_blank=True),
        Column("year", "whole", "Calendar year; blank for every year.", False, may_be_blank=True),
        Column("target", "name", f"One of {', '.join(TARGETS)}."),
        Column("value", "number", "A number, or the name of a reference point.", lowest=None),
        optional("trigger", "For a rule: the SSB under which F is cut; Btrigger if blank."),
        optional("limit", "For a rule: the SSB at which F reaches 0; 0 if blank."),
    ),
    key=("option", "fleet", "year"),
    across="year",
    cells="value",
)


class Amount(NamedTuple):
    """A number, which multiplies a reference point if there is one."""

    number: float = 1.0
    point: str = ""


class Row(NamedTuple):
    """`option` and `owner` may be `ALL`. A rule has three `amounts`: its F, its trigger and its limit."""

    option: str
    owner: str
    year: int | None
    target: str
    amounts: tuple[Amount, ...]
    file: str | None = None
    number: int | None = None

    def problem(self, cause: str, column: str | None = None) -> Problem:
        return Problem(cause, self.file, self.number, column)


def _pieces(cell: Any) -> list[Any]:
    """A rule may be written in one cell, as `0.3 150000` or `Fmsy, Btrigger, Blim`."""
    if not isinstance(cell, str) or is_number(cell) or point_name(cell):
        return [cell]
    text = re.sub(r"(?i)msy[ _]?btrigger", "Btrigger", re.sub(r"\s*[*\u00d7]\s*|(?<=[\d%]) x ", "*", tidy(cell)))
    spaced = re.split(r"\s*[;/|]\s*|,?\s+", text)
    return spaced if spaced[1:] else text.split(",")


def amount_of(cell: Any, notation: Notation) -> Amount:
    """A number, a reference point, or their product. Raises ValueError."""
    refuse_artefact(cell)
    if is_missing(cell):
        raise ValueError("the cell is blank; give a number or a reference point.")
    if is_number(cell):
        amount = Amount(notation.number(cell) if isinstance(cell, str) else float(cell))
    elif (product := re.fullmatch(r"([\d.,]+ ?%?) ?[*x\u00d7]? ?(\D.*)", tidy(cell))) and point_name(product[2]):
        amount = Amount(notation.number(product[1].strip()), product[2])
    elif point_name(tidy(cell)):
        amount = Amount(point=tidy(cell))
    else:
        raise ValueError(f"{shown(cell)} is neither a number nor a reference point, such as {USUAL_NAMES}.")
    if not math.isfinite(amount.number):
        raise ValueError(f"{shown(cell)} is not a finite number.")
    return amount


def _check(target: str, amount: Amount, cell: Any) -> None:
    changes = target.endswith("_change")
    if amount.point and (changes or target == "f_multiplier"):
        raise ValueError(f"{target} needs a number, not the reference point {amount.point}.")
    if changes and (amount.number < -1 or amount.number >= 5):
        raise ValueError(
            f"a change is a fraction or has a % sign; write {amount.number:g}% or {amount.number / 100:g}."
        )
    if not changes and amount.number < 0:
        raise ValueError(f"{amount.number:g} must be at least 0.")
    if amount.number == {"ssb": 0, "ssb_change": -1}.get(target):
        raise ValueError("no fishing takes the last spawner; give an SSB above 0.")
    if "%" in str(cell) and not amount.point and not (changes or target == "f_multiplier"):
        raise ValueError(f"{shown(cell)} is a percentage. For a change from the year before, use catch_change.")


def _amounts(target: str, cells: Mapping[str, Any], notation: Notation) -> tuple[Amount, ...]:
    extra = [None if is_missing(cells.get(name)) else cells[name] for name in ("trigger", "limit")]
    given = _pieces(cells["value"]) if target == "rule" else [cells["value"]]
    if target != "rule" and extra != [None, None]:
        raise ValueError("only a rule has a trigger and a limit; leave them blank.")
    if len(given) > 3 or any(x is not None for x in extra[: len(given) - 1]):
        raise ValueError("a rule is an F, a trigger and a limit, each given once, as in: Fmsy Btrigger 0.")
    if target == "rule":
        given += [usual if x is None else x for x, usual in zip(extra, ("Btrigger", 0), strict=True)][len(given) - 1 :]
    amounts = tuple(amount_of(cell, notation) for cell in given)
    for amount, cell in zip(amounts, given, strict=True):
        _check(target, amount, cell)
    return amounts


def _target(cell: Any) -> str:
    if (word := SPELLINGS.get(fold_label(cell), fold_label(cell))) not in TARGETS:
        fault = "the cell is blank." if is_missing(cell) else f"{shown(cell)} is not a target."
        raise ValueError(f"{fault} {suggest(word, TARGETS)}")
    return word


def owner_of(cell: Any, setup: Setup) -> str:
    """A fishery, a fished species or `ALL`. Raises ValueError."""
    names = list(dict.fromkeys(name for fishery in setup.fisheries for name in fishery))
    if name := match_name(cell, names):
        return name
    if fold(cell) == ALL or (is_missing(cell) and len({species for _, species in setup.fisheries}) == 1):
        return ALL
    if is_missing(cell):
        raise ValueError(f"the cell is blank; name a fishery or a species, or write '{ALL}' for each species.")
    raise ValueError(f"{shown(cell)} is no fishery or fished species. {suggest(tidy(cell), names)}")


def _sheet(plans: Plans) -> Sheet:
    if isinstance(plans, str | Path):
        return read_table_file(Path(plans).expanduser(), expected_headers(Role(PLANS)))
    try:
        frame = pd.DataFrame(plans)
    except (TypeError, ValueError):
        raise InputError(f"plans must be a file, a DataFrame or a list of rows, not {plans!r}.") from None
    return frame_sheet(frame, "table plans", numbered=False)


def _rows(
    file: str, numbers: list[int], cells: dict[str, list[Any]], setup: Setup, notation: Notation, review: Review
) -> Iterator[Row]:
    columns, blank = {column.name: column for column in PLANS.columns}, [None] * len(numbers)
    named = not all(map(is_missing, cells.get("option", blank)))
    parsers = {x: ColumnParser(columns[x], None, notation, may_be_blank=x == "year") for x in ("option", "year")}

    def parsed(name: str, cell: Any) -> Any:
        (value,), faults = parsers[name].parse([cell])
        for cause in faults:
            raise ValueError(cause)
        if name == "year":
            return None if value is None else int(value)
        return ALL if fold(value) == ALL else value

    for at, number in enumerate(numbers):
        row, found = {name: own[at] for name, own in cells.items()}, dict[str, Any]()
        owner = "species" if is_missing(row.get("fleet")) and "species" in row else "fleet"
        for name in ("option", owner, "year", "target", "value"):
            try:
                if name == "option":
                    found[name] = parsed(name, row[name]) if named else ALL
                elif name == "year":
                    found[name] = None if fold(row.get(name)) == ALL else parsed(name, row.get(name))
                elif name != "value":
                    found[name] = _target(row[name]) if name == "target" else owner_of(row.get(name), setup)
                elif "target" in found:
                    found[name] = _amounts(found["target"], row, notation)
            except ValueError as fault:
                review.problems.append(Problem(str(fault), file, number, name))
        if len(found) == 5:
            yield Row(found["option"], found[owner], found["year"], found["target"], found["value"], file, number)


def read_plans(plans: Plans, setup: Setup) -> tuple[list[Row], list[str]]:
    """The rows, and any doubts about them. Amounts are in tonnes, whatever the study's units."""
    sheet, review, settings = _sheet(plans), Review({}), setup.study.checked.model_copy(update={"units": Units()})
    parts, body = reshape(sheet, Role(PLANS), settings, review, wordy=True)
    review.problems += body.faults
    if not parts and not review.problems:
        wanted = "option, fleet, year, target and value"
        raise InputError(Problem(f"there are no plans here. Give rows under the headers {wanted}.", sheet.file))
    rows: list[Row] = []
    for part in parts:
        if missing := [column for column in PLANS.columns if column.required and column.name not in part.cells]:
            raise InputError(*(Problem(f"the column '{x.name}' is missing. {x.note}", part.file) for x in missing))
        cells = [
            x for name in ("value", "trigger", "limit") for cell in part.cells.get(name, ()) for x in _pieces(cell)
        ]
        usual = sheet.is_frame or sheet.separator == ","
        notation = notation_of(cells, part.cells.get("year", ()), settings.files.decimal, points_usual=usual)
        rows += _rows(part.file, part.rows, part.cells, setup, notation, review)
    review.stop_on_problems()
    for row in rows:
        if row.target.endswith("_change") and (change := row.amounts[0].number) > 0.5:
            cause = f"{change:g} is read as a rise of {change:.0%}. For a fall of 15%, write -15% or -0.15."
            review.doubt(row.problem(cause, "value"))
    return rows, review.warnings
