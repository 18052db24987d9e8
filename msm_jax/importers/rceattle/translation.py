"""A study as it is put together from a workbook, with all that could not be carried over."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers.rceattle.workbook import Record, Workbook


class Stock(NamedTuple):
    name: str
    ages: list[int]
    control: Record


def usable_name(text: str, taken: list[str], fallback: str) -> str:
    """`text` as part of a dotted key, told apart from the names `taken` by adding `fallback`."""
    name = re.sub(r"[\s.\[\]/\\]+", "_", text).strip("_") or fallback
    while name.casefold() in (other.casefold() for other in [*taken, "other"]):
        name = f"{name}_{fallback}"
    return name


class Translation:
    def __init__(self, book: Workbook) -> None:
        self.book, self.controls = book, book.columns("control")
        if not self.controls:
            raise InputError(Problem("the sheet 'control' needs a column for each species.", str(book.path)))
        first, last = self.controls[0].whole("styr"), self.controls[0].whole("endyr")
        if not 0 <= last - first < 1000:
            self.controls[0].refuse(f"the years cannot run from {first} to {last}.", "endyr")
        self.years = list(range(first, last + 1))
        self.settings: dict[str, Any] = {
            "format": 1,
            "title": f"{book.path.stem}, imported from Rceattle",
            "model": "catch_at_age",
            "years": [first, last],
            "provenance": {"source": f"The Rceattle workbook {book.path.name}."},
            "species": {},
            "fleets": {},
            "predation": {"suitability": "none"},
        }
        self.stocks: dict[int, Stock] = {}
        self.biology: dict[str, dict[str, np.ndarray]] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.notes: list[str] = []
        self.problems: list[Problem] = []

    def stock_of(self, record: Record, column: str = "Species") -> Stock:
        code = record.whole(column)
        return self.stocks.get(code) or record.refuse(f"control has no species {code}.", column)

    def set_parameter(self, name: str, **settings: Any) -> None:
        self.settings.setdefault("parameters", {}).setdefault(name, {}).update(settings)

    def by_year(self, sheet: str, column: str, code: int, count: int, *, needed: bool = True) -> np.ndarray | None:
        """Years by ages, from the rows with this `code`. Year 0 stands for every year that has no row of its own."""
        rows = [row for row in self.book.rows(sheet, needed=needed) if row.whole(column) == code]
        given = {row.whole("Year", 0): row for row in rows}
        if not rows and not needed:
            return None
        if missing := [year for year in self.years if year not in given and 0 not in given]:
            cause = f"the sheet '{sheet}' has no row with {column} {code} for {listed(missing)}."
            raise InputError(Problem(cause, str(self.book.path)))
        return np.array([(given.get(year) or given[0]).series("Age", count) for year in self.years])

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def note_what_was_not_read(self) -> None:
        for sheet, (name, _) in self.book.sheets.items():
            if sheet not in self.book.read and sheet != "meta_data" and self.book.rows(sheet, needed=False):
                self.notes.append(f"The sheet {name} is not carried over.")
        for sheet, records in (("control", self.controls), ("fleet_control", self.book.rows("fleet_control"))):
            names = [name for name in records[0].cells if name and name not in self.book.read[sheet]]
            if unread := [name for name in names if any(x.text(name) not in ("", "0", "0.0") for x in records)]:
                self.notes.append(f"These settings of {sheet} are not carried over: {listed(unread, 40)}.")

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = []
        for stock in self.stocks.values():
            year, age = np.meshgrid(self.years, stock.ages, indexing="ij")
            columns = {"year": year, "age": age} | self.biology[stock.name]
            cells = {name: np.broadcast_to(values, year.shape).ravel() for name, values in columns.items()}
            parts.append(pd.DataFrame({"species": stock.name} | cells))
        biology = {"biology": pd.concat(parts, ignore_index=True)}
        return biology | {name: pd.DataFrame(rows) for name, rows in self.rows.items() if rows}
