"""One row of a sheet, or one column of a control sheet, whose every cell knows where it stands."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import numpy as np

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers.rceattle.names import code_of, key, words_of


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().upper() in ("", "NA", "#N/A"))


class Place(NamedTuple):
    """Where a name stands: its `position` among a record's cells, and its row if the names run down the sheet."""

    position: int
    name: str
    row: int | None = None


@dataclass
class Header:
    """`places` has several entries for a thing that a sheet gives under several names. `numbered` are ages or bins."""

    file: str
    places: dict[str, list[Place]] = field(default_factory=dict)
    numbered: list[Place] = field(default_factory=list)


@dataclass(eq=False)
class Record:
    """`row` is that of a record which runs across its sheet, and `title` heads one which runs down."""

    header: Header
    cells: list[Any]
    row: int | None = None
    title: str = ""

    def _place(self, name: str | Place) -> Place | None:
        if isinstance(name, Place):
            return name
        places = self.header.places.get(key(name), [])
        return next((x for x in places if not is_blank(self.cells[x.position])), places[0] if places else None)

    def has(self, name: str) -> bool:
        return key(name) in self.header.places

    def spelling(self, name: str) -> str:
        """The name as this workbook has it."""
        return place.name if (place := self._place(name)) else name

    def problem(self, cause: str, name: str | Place | None = None) -> Problem:
        place = self._place(name) if name else None
        spelled = place.name if place else name if isinstance(name, str) else None
        if self.row is not None:
            return Problem(cause, self.header.file, self.row, spelled)
        return Problem(f"{spelled}: {cause}" if spelled else cause, self.header.file, place and place.row, self.title)

    def refuse(self, cause: str, name: str | Place | None = None) -> NoReturn:
        raise InputError(self.problem(cause, name))

    def text(self, name: str | Place) -> str:
        cell = self.cells[place.position] if (place := self._place(name)) else None
        if is_blank(cell):
            return ""
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()

    def number(self, name: str | Place, default: float | None = None, *, signed: bool = False) -> float:
        if not (text := self.text(name)):
            absent = "a number is needed here." if self._place(name) else "this is missing, and is needed."
            return self.refuse(absent, name) if default is None else default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.refuse(f"'{text}' is not a number.", name)
        return value if signed or value >= 0 else self.refuse(f"{value:g} cannot be negative.", name)

    def positive(self, name: str, default: float | None = None) -> float:
        return self.number(name, default) or self.refuse("a number above 0 is needed here.", name)

    def whole(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default, signed=True)
        return int(value) if value == int(value) else self.refuse(f"{value:g} is not a whole number.", name)

    def is_word(self, name: str) -> bool:
        return code_of(name, self.text(name)) is not None

    def switch(self, name: str, default: int | None = None) -> int:
        """A code, whether written as a number or as a word."""
        if (code := code_of(name, text := self.text(name))) is not None:
            return code
        if any(letter.isalpha() for letter in text):
            self.refuse(f"'{text}' is not one of {listed(words_of(name).values(), 20)}.", name)
        return self.whole(name, default)

    def bin(self, position: int | np.integer) -> Place:
        """The place of an age or a bin, counted from 0."""
        if position >= len(self.header.numbered):
            self.refuse(f"there are columns for {len(self.header.numbered)} ages or bins, and more are needed.")
        return self.header.numbered[position]

    def series(self, count: int, default: float | None = None, *, signed: bool = False) -> np.ndarray:
        """The first `count` ages or bins, by position. With a default, the sheet may end before they do."""
        given = count if default is None else min(count, len(self.header.numbered))
        values = [self.number(self.bin(position), default, signed=signed) for position in range(given)]
        return np.array(values + [default] * (count - given), dtype=float)
