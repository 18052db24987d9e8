"""A study as it is put together from a workbook, with all that was assumed or lost on the way."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, Problem
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.workbook import Workbook
from msm_jax.models.parts.inputs.sexes import SEXES
from msm_jax.sheets.limits import MOST_YEARS


class Stock(NamedTuple):
    """`sexes` is [None] for a species with one."""

    code: int
    name: str
    ages: list[int]
    sexes: list[str | None]
    control: Record

    def sexes_of(self, row: Record, column: str = "Sex") -> list[int]:
        """The positions of the sexes that a row's code stands for."""
        if len(self.sexes) == 1:
            return [0]
        code = row.whole(column, 0)
        return {0: [0, 1], 1: [0], 2: [1]}.get(code) or row.refuse(f"{code} is not 0, 1 (females) or 2.", column)


@dataclass
class Fleet:
    """A fleet that is switched on. `rows` holds, by sheet, those of its rows that Rceattle fits."""

    name: str
    stock: Stock
    control: Record
    is_fishery: bool
    rows: dict[str, list[Record]]
    settings: dict[str, Any] = field(default_factory=dict)


def usable_name(text: str, taken: Iterable[str], fallback: str) -> str:
    """`text` as part of a dotted key, told apart from the names `taken` by adding `fallback`."""
    name, used = re.sub(r"[\s.\[\]/\\]+", "_", text).strip("_") or fallback, {x.casefold() for x in (*taken, "other")}
    while name.casefold() in used:
        name = f"{name}_{fallback}"
    return name


def _brief(problem: Problem) -> str:
    return str(replace(problem, file=problem.file and Path(problem.file).name))


class Translation:
    """`predation` is the form of suitability that the import was asked for, and `version` whose conventions hold.

    `asked` names all that --set gave, so that no note advises a choice that has been made.
    """

    def __init__(self, book: Workbook, version: int, predation: str, asked: set[str]) -> None:
        self.book, self.version, self.predation, self.asked = book, version, predation, asked
        self.controls = book.records("control", needed=True)
        first, last = self.controls[0].whole("styr"), self.controls[0].whole("endyr")
        if not 0 <= last - first < MOST_YEARS:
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
        self.fleets: list[Fleet] = []
        self.biology: dict[str, dict[str, np.ndarray]] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.origins: dict[str, list[Record]] = defaultdict(list)
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self.losses: dict[Problem, str] = {}
        self.problems: list[Problem] = []

    def stock_of(self, record: Record, column: str = "Species") -> Stock:
        code = record.whole(column)
        return self.stocks.get(code) or record.refuse(f"control has no species {code}.", column)

    def set_parameter(self, name: str, **settings: Any) -> None:
        self.settings.setdefault("parameters", {}).setdefault(name, {}).update(settings)

    def add(self, table: str, origin: Record, **cells: Any) -> None:
        self.rows[table].append(cells)
        self.origins[table].append(origin)

    def note(self, text: str, record: Record | None = None, column: Any = None) -> None:
        """Something that the user may want to know, though the model is Rceattle's."""
        self.notes.append(_brief(record.problem(text, column)) if record else text)

    def assume(self, text: str) -> None:
        """A reading that may not be Rceattle's. It stays with the study's results."""
        self.notes.append(text)
        self.assumptions.append(text)

    def lose(self, record: Record, column: Any, what: str, instead: str) -> None:
        """Something that changes the model and cannot be carried over. It stops the import unless that is allowed."""
        problem = record.problem(what, column)
        self.losses[problem] = _brief(replace(problem, cause=f"{what} {instead}"))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Go on past a fault, so that the user hears of the others too."""
        try:
            yield
        except InputError as failure:
            self.problems += failure.problems

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = []
        for stock in self.stocks.values():
            sex, year, age = np.meshgrid(range(len(stock.sexes)), self.years, stock.ages, indexing="ij")
            columns = {"year": year, "age": age} | self.biology[stock.name]
            columns |= {"sex": np.array(SEXES)[sex]} if len(stock.sexes) > 1 else {}
            cells = {name: np.broadcast_to(values, year.shape).ravel() for name, values in columns.items()}
            parts.append(pd.DataFrame({"species": stock.name} | cells))
        others = {name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in self.rows.items() if rows}
        return {"biology": pd.concat(parts, ignore_index=True)} | others

    def in_workbook(self, problem: Problem) -> Problem:
        """A fault of the finished study, placed at the row of the workbook that it came from."""
        table = (problem.file or "").removeprefix("table ")
        if problem.row and 0 <= problem.row - 2 < len(self.origins.get(table, ())):
            return self.origins[table][problem.row - 2].problem(problem.cause)
        owners = {f"fleets.{x.name}": x.control for x in self.fleets}
        owners |= {f"species.{x.name}": x.control for x in self.stocks.values()}
        for path, record in owners.items():
            if re.match(rf"{re.escape(path)}[.: ]", problem.cause):
                return record.problem(problem.cause)
        return Problem(problem.cause, str(self.book.path))
