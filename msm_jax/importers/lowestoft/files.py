"""The Lowestoft files of ICES as arrays. A header says what to read; whatever lies beyond it is noted and left."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, Problem, listed
from msm_jax.sheets.files.cells import read_text
from msm_jax.study.settings import MOST_AGES, MOST_YEARS

PADDING = ' \t,;"'


class Line(NamedTuple):
    path: Path
    row: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path), self.row))

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\s,;\"]+", self.text.partition("#")[0])

    @property
    def numbers(self) -> list[float]:
        """The numbers that the line starts with; whatever follows is a comment. NA is NaN."""
        numbers = []
        for word in self.words:
            try:
                number = math.nan if word.upper() == "NA" else float(word.upper().replace("D", "E"))
            except ValueError:
                break
            numbers.append(math.nan if math.isinf(number) else number)
        return numbers

    @property
    def is_numeric(self) -> bool:
        return 0 < len(self.numbers) == len(self.words)

    def splits_numbers(self, count: int) -> bool:
        """Whether a comma or a hard space stands inside a number, where `count` numbers are expected."""
        spaced = count == 1 or re.search(r"\d\"?[ \t;]+\"?-?\d|\d\",|,\"\d", self.text)
        return bool(spaced and re.search(r"\d[,\xa0\u202f]\d", self.text))

    def whole(self, count: int, meaning: str) -> list[int]:
        numbers = self.numbers[:count]
        if len(numbers) < count or not all(number.is_integer() for number in numbers):
            raise self.error(f"expected {meaning}, and found '{self.text[:40]}'.")
        return [int(number) for number in numbers]

    def span(self, what: str, most: int) -> list[int]:
        first, last = self.whole(2, f"the first and last {what}")
        if not 0 <= last - first < most:
            raise self.error(f"{first} to {last} is not a usable range of {what}s.")
        return list(range(first, last + 1))


class Lines:
    """The lines after a file's title, less the blank ones. `problems` and `notes` gather what reading them finds."""

    def __init__(self, path: Path) -> None:
        numbered = list(enumerate(read_text(path).replace("\x1a", "").splitlines(), 1))
        lines = [Line(path, row, text.strip()) for row, text in numbered if text.strip(PADDING)]
        untitled = bool(lines) and lines[0].row > 1 and lines[0].is_numeric
        self.path, self.left = path, lines if untitled else lines[1:]
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def drop_comments(self) -> None:
        self.left = [line for line in self.left if line.words]

    def take(self, meaning: str) -> Line:
        if not self.left:
            raise InputError(*self.problems, Problem(f"the file ends before {meaning}.", str(self.path)))
        return self.left.pop(0)

    def _row(self, count: int, meaning: str) -> tuple[int, list[float]]:
        """At least `count` numbers, which may wrap on to shorter lines, and the row on which they start."""
        first = self.take(meaning)
        numbers = first.numbers
        while numbers and len(numbers) < count and self.left and 0 < len(self.left[0].numbers) <= count - len(numbers):
            numbers += self.take(meaning).numbers
        split = len(numbers) > count and first.splits_numbers(count)
        if len(numbers) < count or split:
            hint = " Decimals need a point, not a comma, and thousands no mark." * split
            cause = f"expected {count} numbers for {meaning}, and found {len(numbers)}.{hint}"
            self.problems += first.error(cause).problems
            return first.row, [math.nan] * count
        return first.row, numbers

    def block(self, count: int, meanings: list[str]) -> tuple[list[int], np.ndarray]:
        """A row of `count` numbers for each meaning, and where each starts in the file."""
        starts, rows = zip(*(self._row(count, meaning) for meaning in meanings), strict=True)
        if long := [start for start, row in zip(starts, rows, strict=True) if len(row) > count]:
            self.notes.append(
                f"{self.path.name}: rows {listed(long, 4)} have more than the {count} columns that the header "
                "declares. The rest are left out, and not added to the last age."
            )
        surplus = []
        while self.left and self.left[0].numbers and not self.at_series():
            surplus.append(self.left.pop(0).row)
        if surplus:
            self.notes.append(
                f"{self.path.name}: rows {listed(surplus, 4)} are more than the header declares, and are left out."
            )
        return list(starts), np.array([row[:count] for row in rows])

    def at_series(self) -> bool:
        """Whether a name comes next, and then a range of years. A name may start with a number."""
        if len(self.left) < 2 or (self.left[0].is_numeric and len(self.left[0].numbers) > 1):
            return False
        years = self.left[1].numbers[:2]
        return len(years) == 2 and (not self.left[0].is_numeric or 1000 < years[0] <= years[1])

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


class Matrix(NamedTuple):
    """`values` are years by ages, with NaN for NA or a negative number. `rows` leads from a year to its row."""

    path: Path
    values: pd.DataFrame
    rows: pd.Series


def read_matrix(path: Path, notes: list[str]) -> Matrix:
    """From any of the four layouts."""
    lines = Lines(path)
    lines.drop_comments()
    lines.take("its sex and type codes").whole(2, "the sex and type codes")
    years, ages = lines.take("its years").span("year", MOST_YEARS), lines.take("its ages").span("age", MOST_AGES)
    line = lines.take("its layout code")
    (layout,) = line.whole(1, "the layout code")
    if layout not in (1, 2, 3, 5):
        raise line.error(
            f"the layout code is {layout}; it must be 1 (table), 2 (by age), 3 (one value) or 5 (by year)."
        )
    meanings = [f"year {year}" for year in years] if layout in (1, 5) else ["all years"]
    rows, values = lines.block(len(ages) if layout in (1, 2) else 1, meanings)
    lines.stop_on_problems()
    notes += lines.notes
    table = pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), index=years, columns=ages)
    return Matrix(path, table.where(table >= 0), pd.Series(np.broadcast_to(rows, len(years)), index=years))


class Tuning(NamedTuple):
    """One series: catch over effort as years by ages, with NaN where it is missing or 0. `zeros` marks the 0s."""

    name: str
    time: float
    index: pd.DataFrame
    zeros: pd.DataFrame | None = None


def _series(lines: Lines) -> Tuning:
    name = lines.take("a series' name").text.strip(PADDING + "#")
    years, line = lines.take(f"the years of {name}").span("year", MOST_YEARS), lines.take(f"the timing of {name}")
    if len(line.numbers) < 4 or not 0 <= line.numbers[2] <= line.numbers[3] <= 1:
        cause = f"expected two codes, then the start and end of {name} as fractions of the year."
        lines.problems += line.error(cause).problems
    ages = lines.take(f"the ages of {name}").span("age", MOST_AGES)
    rows = lines.block(1 + len(ages), [f"{name} in {year}" for year in years])[1]
    zeros = pd.DataFrame((rows[:, 1:] == 0) & (rows[:, :1] > 0), years, ages)
    rows[~(rows > 0)] = np.nan
    return Tuning(name, sum(line.numbers[2:4]) / 2, pd.DataFrame(rows[:, 1:] / rows[:, :1], years, ages), zeros)


def read_tuning(path: Path, notes: list[str]) -> list[Tuning]:
    """Every series in the file. Its count of them is often stale, so that is not relied on."""
    lines, series = Lines(path), []
    lines.take("its count of series").whole(1, "100 plus the number of series")
    while any(line.numbers for line in lines.left):
        while len(lines.left) > 1 and not lines.left[0].numbers and not lines.left[1].numbers:
            notes.append(f"{path.name}: row {lines.left.pop(0).row} is read as a comment.")
        try:
            series.append(_series(lines))
        except InputError as error:
            lines.problems = list(dict.fromkeys([*lines.problems, *error.problems]))
            break
    lines.stop_on_problems()
    notes += lines.notes
    return series
