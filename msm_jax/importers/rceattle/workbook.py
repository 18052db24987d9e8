"""The sheets of an Rceattle workbook, under their current names."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from msm_jax.errors import InputError, Problem

OLDER_NAMES = {
    "srv_biom": "index_data",
    "fsh_biom": "catch_data",
    "wt": "weight",
    "pmature": "maturity",
    "propf": "sex_ratio",
    "pyrs": "ration_data",
    "uobswtage": "diet_data",
    "stom_prop_data": "diet_data",
    "estimate_survey_sd": "estimate_index_sd",
    "survey_sd_prior": "index_sd_prior",
    "accumatation_age_lower": "accumulation_age_lower",
    "accumatation_age_upper": "accumulation_age_upper",
    "n_sel_bins": "nselages",
    "cv": "log_sd",
}
# The header of a control sheet starts with "Object", or else is the row above these.
FIRST_SETTINGS = ("nspp", "ceq")


def _key(name: Any) -> str:
    key = str(name).strip().lower()
    return OLDER_NAMES.get(key, key)


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().upper() in ("", "NA"))


@dataclass
class Record:
    """One row of a sheet, or one species' column of a control sheet. `read` gathers the names that were looked at."""

    file: str
    row: int | None
    cells: dict[str, Any]
    read: set[str] = field(default_factory=set)

    def problem(self, cause: str, name: str | None = None) -> Problem:
        if self.row is None:
            return Problem(f"{name}: {cause}" if name else cause, self.file)
        return Problem(cause, self.file, self.row, name)

    def refuse(self, cause: str, name: str | None = None) -> NoReturn:
        raise InputError(self.problem(cause, name))

    def text(self, name: str) -> str:
        self.read.add(_key(name))
        cell = self.cells.get(_key(name))
        return "" if _is_blank(cell) else str(cell).strip()

    def number(self, name: str, default: float | None = None, *, signed: bool = False) -> float:
        if not (text := self.text(name)):
            return self.refuse("a number is needed here.", name) if default is None else default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.refuse(f"'{text}' is not a number.", name)
        return value if signed or value >= 0 else self.refuse(f"{value:g} cannot be negative.", name)

    def whole(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default, signed=True)
        return int(value) if value == int(value) else self.refuse(f"{value:g} is not a whole number.", name)

    def series(self, prefix: str, count: int, default: float | None = None) -> np.ndarray:
        """The columns numbered 1 to `count`."""
        return np.array([self.number(f"{prefix}{i}", default) for i in range(1, count + 1)])


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            book = CalamineWorkbook.from_path(str(path))
            self.sheets = {_key(x): (x, book.get_sheet_by_name(x).to_python(False)) for x in book.sheet_names}
        except (CalamineError, OSError):
            cause = "this is not a workbook that can be read; give the .xlsx file that Rceattle's write_data makes."
            raise InputError(Problem(cause, str(path))) from None
        self.read: dict[str, set[str]] = {}

    def _filled_rows(self, sheet: str, needed: bool) -> tuple[str, list[tuple[int, list[Any]]]]:
        name, rows = self.sheets.get(sheet, (sheet, []))
        filled = [(number, row) for number, row in enumerate(rows, 1) if not all(map(_is_blank, row))]
        margin = min((list(map(_is_blank, row)).index(False) for _, row in filled), default=0)
        filled = [(number, row[margin:]) for number, row in filled]
        if needed and len(filled) < 2:
            raise InputError(Problem(f"an Rceattle workbook needs rows in a sheet '{sheet}'.", str(self.path)))
        return f"{self.path}, sheet {name}", filled

    def rows(self, sheet: str, *, needed: bool = True) -> list[Record]:
        file, filled = self._filled_rows(sheet, needed)
        header = [re.sub(r"^(age|length|obs_age)_(?=\d+$)", r"\1", _key(x)) for x in filled[0][1]] if filled else []
        read = self.read.setdefault(sheet, set())
        return [Record(file, number, dict(zip(header, row, strict=True)), read) for number, row in filled[1:]]

    def columns(self, sheet: str) -> list[Record]:
        """A control sheet, which has a column for each species. The header is under the name `name`."""
        file, filled = self._filled_rows(sheet, True)
        rows, read = [row for _, row in filled], self.read.setdefault(sheet, {"name"})
        first = next((i for i, row in enumerate(rows) if _key(row[0]) in FIRST_SETTINGS), 1)
        rows = [next((row for row in rows[:first] if _key(row[0]) == "object"), rows[max(first - 1, 0)]), *rows[first:]]
        names = ["name", *(_key(row[0]) for row in rows[1:])]
        columns = list(zip(*rows, strict=True))[1:]
        return [Record(file, None, dict(zip(names, column, strict=True)), read) for column in columns]
