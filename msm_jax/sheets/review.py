"""Everything that checking a study finds, gathered so that the user hears it all at once."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from msm_jax.errors import InputError, Problem, listed

SETTINGS = "study"
# A fault that repeats in more rows than this is told once, so that it cannot bury the others.
MOST_REPEATS = 3


class Spot(NamedTuple):
    """A cell of the user's own file."""

    file: str
    row: int | None
    header: str | None


class Review:
    """Problems stop a study, warnings go with its results, and rows left out are counted.

    A place is a table's name, or `SETTINGS`. A table's index holds the row numbers of the user's file, unless the
    table was wide or in pieces: then `origins` leads from its index and column to the user's cell.
    `key_rows` holds the row of each key in a workbook's sheet of settings.
    `lasting` holds the warnings on cells that a table no longer shows once it is read; its variants inherit them.
    """

    def __init__(self, files: Mapping[str, str]) -> None:
        self.files = dict(files)
        self.origins: dict[str, Mapping[int | None, Mapping[str | None, Spot]]] = {}
        self.key_rows: Mapping[str, int] = {}
        self.problems: list[Problem] = []
        self.places: dict[Problem, tuple[str, str | None]] = {}
        self.warnings: list[str] = []
        self.lasting: dict[str, str] = {}
        self.left_out: dict[str, Counter[str]] = {}

    def fresh(self, without: Iterable[str] = ()) -> "Review":
        """A review with no findings, of the same files but for those of some tables."""
        gone = set(without)
        review = Review({name: file for name, file in self.files.items() if name not in gone})
        review.origins = {name: origins for name, origins in self.origins.items() if name not in gone}
        review.key_rows = self.key_rows
        review.lasting = {name: warning for name, warning in self.lasting.items() if name not in gone}
        review.warnings = list(review.lasting.values())
        return review

    def _locate(self, place: str, cause: str, row: Any, column: str | None) -> Problem:
        file = self.files.get(place, "study.toml" if place == SETTINGS else f"table {place}")
        row = None if row is None or pd.isna(row) else int(row)
        if place == SETTINGS and row is None:
            row = self.key_rows.get(cause.partition(": ")[0].casefold())
        elif spots := self.origins.get(place, {}).get(row):
            file, row, column = spots.get(column) or spots[None]._replace(header=column)
        return Problem(cause, file, row, column)

    def at(self, table: str, cause: str, file: str, row: int | None = None, header: str | None = None) -> Problem:
        """A problem in a cell as it was read, which is the user's own unless the table has been assembled before."""
        assembled = table in self.origins and file == self.files.get(table)
        return self._locate(table, cause, row, header) if assembled else Problem(cause, file, row, header)

    def refuse(self, place: str, cause: str, row: Any = None, column: str | None = None) -> None:
        self.problems.append(self._locate(place, cause, row, column))
        self.places[self.problems[-1]] = place, column

    def warn(self, place: str, cause: str, row: Any = None, column: str | None = None) -> None:
        self.doubt(self._locate(place, cause, row, column))

    def doubt(self, problem: Problem, lasts_with: str | None = None) -> None:
        # Warnings are saved with results and shown to others, so they name the file without its folder.
        warning = str(replace(problem, file=problem.file and Path(problem.file).name))
        self.warnings.append(self.lasting.setdefault(lasts_with, warning) if lasts_with else warning)

    def leave_out(self, table: str, frame: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        """`frame` without its unwanted rows, which are counted under `reason`."""
        unwanted = unwanted.fillna(False).astype(bool)
        if unwanted.any():
            self.left_out.setdefault(table, Counter())[reason] += int(unwanted.sum())
        return frame[~unwanted.to_numpy()]

    def stop_on_problems(self) -> None:
        if self.problems:
            failure = InputError(*_without_repeats(self.problems))
            failure.warnings = tuple(dict.fromkeys(self.warnings))
            raise failure


def _without_repeats(problems: Iterable[Problem]) -> list[Problem]:
    alike: dict[tuple[str | None, str], list[Problem]] = {}
    for problem in dict.fromkeys(problems):
        alike.setdefault((problem.file, problem.cause), []).append(problem)
    told = []
    for first, *rest in alike.values():
        if len(rest) < MOST_REPEATS:
            told += [first, *rest]
        else:
            rows = listed(dict.fromkeys(problem.row for problem in rest), 5)
            told.append(replace(first, cause=f"{first.cause} The same holds in {len(rest)} more places: rows {rows}."))
    order = {file: rank for rank, file in enumerate(dict.fromkeys(problem.file for problem in told))}
    return sorted(told, key=lambda problem: (order[problem.file], problem.row is None, problem.row or 0))
