"""Everything that checking a study finds, gathered so that the user hears it all at once."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from msm_jax.errors import InputError, Problem

SETTINGS = "study"


class Review:
    """Problems stop a study, warnings go with its results, and rows left out are counted.

    A place is a table's name, or `SETTINGS`. A table's index holds the row numbers of the user's file.
    """

    def __init__(self, files: Mapping[str, str]) -> None:
        self.files = dict(files)
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.left_out: dict[str, Counter[str]] = {}

    def _locate(self, place: str, cause: str, row: Any, column: str | None) -> Problem:
        default = "study.toml" if place == SETTINGS else f"table {place}"
        return Problem(cause, self.files.get(place, default), None if row is None else int(row), column)

    def refuse(self, place: str, cause: str, row: Any = None, column: str | None = None) -> None:
        self.problems.append(self._locate(place, cause, row, column))

    def warn(self, place: str, cause: str, row: Any = None, column: str | None = None) -> None:
        self.warnings.append(str(self._locate(place, cause, row, column)))

    def leave_out(self, table: str, frame: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        """`frame` without its unwanted rows, which are counted under `reason`."""
        unwanted = unwanted.fillna(False).astype(bool)
        if unwanted.any():
            self.left_out.setdefault(table, Counter())[reason] += int(unwanted.sum())
        return frame[~unwanted.to_numpy()]

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))
