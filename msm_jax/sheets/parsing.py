"""From cells to typed columns in which every value is in range."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from msm_jax.errors import suggest
from msm_jax.sheets.numerals import AmbiguousNumber, Notation, is_missing
from msm_jax.sheets.schema import Column, Table
from msm_jax.sheets.spelling import fold, from_inert, match_name, shown, tidy

DTYPES = {"name": object, "whole": "Int64", "number": float}
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "suma", "media", "promedio")
# A column with this many different faults is the wrong column, and listing more helps nobody.
MOST_FAULTS = 200
UNCOMPUTED = "#UNCOMPUTED!"
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|NAME\?|¿\w+\?|¡?[\w/]+!|#+)")


def has_plus(cell: Any, column: Column) -> bool:
    """Whether the cell is an open-ended age or length, as in 13+."""
    return isinstance(cell, str) and cell.rstrip().endswith("+") and column.name.endswith(("age", "length"))


def refuse_artefact(cell: Any) -> None:
    """Raise ValueError for what a spreadsheet leaves in place of a value."""
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(f"the spreadsheet holds a date here ({cell}); format the cell as text and type it again.")
    if cell == UNCOMPUTED:
        raise ValueError("this formula has no stored result; open the workbook in a spreadsheet program and save it.")
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell.strip()):
        raise ValueError(f"{shown(cell)} is a spreadsheet error; mend its formula, or leave the cell blank.")


def _number(cell: Any, column: Column, notation: Notation) -> float:
    if isinstance(cell, bool):
        raise ValueError(f"'{cell}' is not a number; write 1 or 0.")
    if not isinstance(cell, str):
        return float(cell) if abs(cell) < 1e308 else math.inf
    if cell.strip() in ("-", "\u2013", "\u2014"):
        raise ValueError("a dash may mean zero or unknown; write 0, or leave the cell blank.")
    if "%" in cell and (column.unit or column.kind == "whole"):
        raise ValueError(f"{shown(cell)} is a percentage, and {column.name} is not a share. {column.note}")
    return notation.number(cell.rstrip()[:-1] if has_plus(cell, column) else cell)


def _in_range(number: float, column: Column) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{number} is not a finite number.")
    if column.kind == "whole" and (number != round(number) or abs(number) > 1e9):
        raise ValueError(f"{number:g} is not a whole {column.name}.")
    if number in (-999, -9999, -99):
        raise ValueError(f"{number:g} looks like a code for a missing value; give the value or leave the cell blank.")
    if column.positive and number <= 0:
        raise ValueError(f"{number:g} must be above 0.")
    if column.lowest is not None and number < column.lowest:
        raise ValueError(f"{number:g} must be at least {column.lowest:g}.")
    if column.highest is not None and number > column.highest:
        raise ValueError(f"{number:g} must be at most {column.highest:g}. {column.note}")
    return number


class ColumnParser:
    """Reads the cells of one column. `names` are those allowed in it, or None if any will do."""

    def __init__(self, column: Column, names: Sequence[str] | None, notation: Notation, *, may_be_blank: bool) -> None:
        self.column, self.names, self.notation, self.may_be_blank = column, names, notation, may_be_blank
        self.first_spelling: dict[str, str] = {}
        self.ambiguity = ""

    def _value(self, cell: Any) -> Any:
        column = self.column
        text = from_inert(tidy(cell)) if column.kind == "name" else ""
        if text and self.names and (name := match_name(text, self.names)):
            return name
        if is_missing(cell):
            if self.may_be_blank:
                return None
            raise ValueError(f"the cell is blank; fill it in, even where it repeats the one above. {column.note}")
        refuse_artefact(cell)
        if isinstance(cell, str) and cell.strip().lower() in _SUMMARIES and (column.kind != "name" or self.names):
            raise ValueError(f"{shown(cell)} is not data; delete rows of totals and means.")
        if column.kind != "name":
            return _in_range(_number(cell, column, self.notation), column)
        if self.names is None:
            return self.first_spelling.setdefault(fold(text), text)
        raise ValueError(f"{shown(text)} is not among the study's {column.names}. {suggest(text, self.names)}")

    def parse(self, cells: Sequence[Any]) -> tuple[list[Any], dict[str, list[int]]]:
        """The values, blank where a cell is at fault, and the positions of the faults by cause."""
        values, seen = [], dict[Any, tuple[Any, str]]()
        faults: dict[str, list[int]] = {}
        for position, cell in enumerate(cells):
            key = (type(cell), cell)
            if key not in seen and len(faults) >= MOST_FAULTS:
                seen[key] = None, f"this cell was not checked, since {MOST_FAULTS} above it are at fault."
            elif key not in seen:
                try:
                    seen[key] = self._value(cell), ""
                except AmbiguousNumber as fault:
                    self.ambiguity = self.ambiguity or str(fault)
                    seen[key] = None, self.ambiguity
                except ValueError as fault:
                    seen[key] = None, str(fault)
            value, cause = seen[key]
            values.append(value)
            if cause:
                faults.setdefault(cause, []).append(position)
        return values, faults


def with_every_column(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A copy in which the columns that were left out are blank."""
    blank = [math.nan] * len(frame)
    columns = {
        x.name: frame[x.name] if x.name in frame else pd.Series(blank, frame.index, DTYPES[x.kind])
        for x in table.columns
    }
    return pd.DataFrame(columns, frame.index, copy=True)
