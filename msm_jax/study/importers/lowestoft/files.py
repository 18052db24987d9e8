"""Reading the Lowestoft files of ICES, as VPA, XSA, SAM and FLR use them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, Problem
from msm_jax.study.cells import read_text
from msm_jax.study.settings import MOST_AGES, MOST_YEARS

# Each kind of file: its code on the second line, and the endings of its usual names.
KINDS = {
    "catch": (2, ("canum", "catchn", "cn")),
    "catch_weight": (3, ("weca", "catchwt", "cw")),
    "weight": (4, ("west", "stockwt", "sw")),
    "m1": (5, ("natmor", "nm")),
    "maturity": (6, ("matprop", "propmat", "mat", "mo")),
    "f_before_spawning": (7, ("fprop", "propf", "pf")),
    "m_before_spawning": (8, ("mprop", "propm", "pm")),
    "oldest_f": (9, ("fo",)),
    "last_f": (10, ("fn",)),
    "surveys": (None, ("survey", "surveys", "fleet", "tun", "tuning", "tu")),
}
# Landings, discards and the index file. SAM gives these the same code as the catch.
OTHER_NAMES = ("caton", "la", "lf", "lw", "dw", "ln", "dn", "index", "idx", "ind")
SUFFIXES = (".dat", ".txt", ".tun", ".low", ".csv", "")


class Line(NamedTuple):
    path: Path
    row: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.path), self.row))

    @property
    def numbers(self) -> list[float]:
        """The numbers that the line starts with; whatever follows is a comment. NA is NaN."""
        numbers = []
        for word in re.findall(r"[^\s,;\"]+", self.text):
            try:
                number = math.nan if word.upper() == "NA" else float(word)
            except ValueError:
                break
            numbers.append(math.nan if math.isinf(number) else number)
        return numbers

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
    """The lines after a file's title, less the blank ones."""

    def __init__(self, path: Path) -> None:
        numbered = list(enumerate(read_text(path).replace("\x1a", "").splitlines(), 1))
        lines = [Line(path, row, text.strip()) for row, text in numbered if text.strip(' \t,;"')]
        untitled = bool(lines) and lines[0].row > 1 and 0 < len(lines[0].numbers) == len(lines[0].text.split())
        self.path, self.left = path, lines if untitled else lines[1:]

    def take(self, meaning: str) -> Line:
        if not self.left:
            raise InputError(Problem(f"the file ends before {meaning}.", str(self.path)))
        return self.left.pop(0)

    def row(self, count: int, meaning: str, *, signed: bool = False) -> list[float]:
        """`count` numbers, which may wrap on to shorter lines."""
        first = self.take(meaning)
        numbers = first.numbers
        while numbers and len(numbers) < count and self.left and 0 < len(self.left[0].numbers) <= count - len(numbers):
            numbers += self.take(meaning).numbers
        if len(numbers) != count:
            hint = " Decimals need a point, not a comma." * bool(len(numbers) > count and "," in first.text)
            raise first.error(f"expected {count} numbers for {meaning}, and found {len(numbers)}.{hint}")
        if not signed and not all(number >= 0 for number in numbers):
            raise first.error(f"{meaning} has a missing or negative value; a VPA needs every one.")
        return numbers


def read_matrix(path: Path) -> pd.DataFrame:
    """Years by ages, from any of the four layouts."""
    lines = Lines(path)
    lines.take("its sex and type codes").whole(2, "the sex and type codes")
    years, ages = lines.take("its years").span("year", MOST_YEARS), lines.take("its ages").span("age", MOST_AGES)
    line = lines.take("its layout code")
    (layout,) = line.whole(1, "the layout code")
    if layout not in (1, 2, 3, 5):
        raise line.error(
            f"the layout code is {layout}; it must be 1 (table), 2 (by age), 3 (one value) or 5 (by year)."
        )
    rows = [f"year {year}" for year in years] if layout in (1, 5) else ["all years"]
    values = np.array([lines.row(len(ages) if layout in (1, 2) else 1, meaning) for meaning in rows])
    if lines.left and lines.left[0].numbers:
        raise lines.left[0].error(f"there are more rows than the header allows, with years {years[0]}-{years[-1]}.")
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))).copy(), index=years, columns=ages)


class Tuning(NamedTuple):
    """One series: catch over effort as years by ages, with NaN where it is missing or 0."""

    name: str
    time: float
    index: pd.DataFrame


def read_tuning(path: Path) -> Iterator[Tuning]:
    lines = Lines(path)
    lines.take("its count of series").whole(1, "100 plus the number of series")
    while lines.left:
        name = lines.take("a series' name").text.strip(' \t,;"')
        years, line = lines.take(f"the years of {name}").span("year", MOST_YEARS), lines.take(f"the timing of {name}")
        if len(line.numbers) < 4 or not 0 <= line.numbers[2] <= line.numbers[3] <= 1:
            raise line.error(f"expected two codes, then the start and end of {name} as fractions of the year.")
        ages = lines.take(f"the ages of {name}").span("age", MOST_AGES)
        rows = np.array([lines.row(1 + len(ages), f"{name} in {year}", signed=True) for year in years])
        rows[~(rows > 0)] = np.nan
        yield Tuning(name, sum(line.numbers[2:4]) / 2, pd.DataFrame(rows[:, 1:] / rows[:, :1], years, ages))


def _kind_by_name(path: Path) -> str | None:
    endings = {ending: kind for kind, (_, names) in KINDS.items() for ending in names} | dict.fromkeys(OTHER_NAMES, "")
    stem = path.name.lower() if path.suffix.lower() == ".tun" else path.stem.lower()
    return next((endings[ending] for ending in sorted(endings, key=len, reverse=True) if stem.endswith(ending)), None)


def _kind_by_code(path: Path) -> str | None:
    try:
        codes = Lines(path).take("its codes").numbers
    except InputError:
        return None
    if len(codes) == 1 and codes[0] > 100:
        return "surveys"
    return next((kind for kind, (code, _) in KINDS.items() if codes[1:2] == [code]), None)


def find_files(folder: Path) -> tuple[dict[str, Path], list[Path]]:
    """The file of each kind, known by its name or else by its type code, and the files that are of no kind."""
    paths = sorted(x for x in folder.iterdir() if x.is_file() and x.suffix.lower() in SUFFIXES and x.name[0] != ".")
    found: dict[str, Path] = {}
    unnamed = [path for path in paths if _kind_by_name(path) is None]
    for identify, candidates in ((_kind_by_name, paths), (_kind_by_code, unnamed)):
        settled = set(found)
        for path in candidates:
            if (kind := identify(path)) and kind not in settled and found.setdefault(kind, path) != path:
                cause = (
                    f"{found[kind].name} and {path.name} both look like the {kind} file; keep one stock in a folder."
                )
                raise InputError(Problem(cause, str(folder)))
    return found, [path for path in paths if path not in found.values()]
