"""Numbers as people write them, and which mark a file uses for decimals."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from msm_jax.sheets.spelling import shown, tidy

# Full-width forms and the typographic minus and apostrophe. NFKC would also turn 10² into 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: "-", 0x2019: "'"}
_ROUND = re.compile(r"([+-]?[0-9]+)[.,]0{1,2}")
_MISSING = frozenset({"", "na", "n/a", "nan", "<na>"})
_SETTING = 'Set files.decimal = "point" or "comma" in the study\'s settings.'


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+| ?%)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Readings(NamedTuple):
    """A text's value if the decimal mark is a point, and if it is a comma. None where it is then no number."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return None not in self and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The only mark under which the text is a number."""
        return None if (self.point is None) == (self.comma is None) else "comma" if self.point is None else "point"


def _read(text: str, decimal: str) -> float | None:
    if not (found := _GRAMMARS[decimal].fullmatch(text)):
        return None
    digits = text.replace(found["mark"] or " ", "").replace(decimal, ".")
    return float(digits.replace("%", "e-2"))


@lru_cache(maxsize=65536)
def readings(text: str) -> Readings:
    plain = tidy(text).translate(_PLAIN).removeprefix("'")
    return Readings(_read(plain, "."), _read(plain, ","))


@lru_cache(maxsize=1024)
def _means_missing(text: str) -> bool:
    return tidy(text).lower() in _MISSING


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell[:1].isdigit() and _means_missing(cell))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return readings(cell) != (None, None)
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def unambiguous(number: float) -> str:
    """The shortest text that is `number` under any setting: 1.234 gains a zero, so it cannot be 1,234."""
    text = repr(float(number)).removesuffix(".0")
    return f"{text}0" if readings(text).ambiguous else text


class AmbiguousNumber(ValueError):
    """One setting mends every such cell, so only the first of a column is reported."""


class Notation(NamedTuple):
    """A file's decimal mark, if that is known, and what to say of a cell that this does not settle."""

    mark: str | None
    reason: str

    def number(self, text: str) -> float:
        both = readings(text)
        if both == (None, None):
            raise ValueError(f"{shown(text)} is not a number. Write the number alone, or leave the cell blank.")
        if both.ambiguous and self.mark is None:
            small, large = sorted(value or 0.0 for value in both)[:: -1 if text.strip().startswith("-") else 1]
            raise AmbiguousNumber(
                f"{shown(text)} is ambiguous: its mark may set off decimals ({small:g}) or thousands ({large:.0f}), "
                f"and {self.reason}"
            )
        if both.mark and self.mark and both.mark != self.mark and not _ROUND.fullmatch(text.strip()):
            raise ValueError(f"{shown(text)} needs a decimal {both.mark}, but {self.reason}; use one mark throughout.")
        value = getattr(both, both.mark or self.mark or "point")
        return float(value)


def notation_of(cells: Iterable[Any], years: Iterable[Any], setting: str | None, *, points_usual: bool) -> Notation:
    """The decimal mark shown by a file's own numbers, or else by the setting, or else by the kind of file.

    `points_usual` is true of comma-separated files and DataFrames, where 1.234 is a decimal unless shown otherwise.
    """
    texts = Counter(cell for cell in cells if isinstance(cell, str))
    clues = [(readings(text).mark, text) for text in texts if readings(text).mark]
    # A year has no decimals, so the mark in 1.992 sets off thousands.
    dated = [text for text in dict.fromkeys(years) if isinstance(text, str) and readings(text).ambiguous]
    clues += [("comma" if "." in text else "point", text) for text in dated]
    # 1992.0 is whole under either mark, so it counts only where nothing else does.
    clues = [clue for clue in clues if not _ROUND.fullmatch(clue[1].strip())] or clues
    doubtful = [text for text in texts if readings(text).ambiguous]
    if clues:
        mark = Counter(mark for mark, _ in clues).most_common(1)[0][0]
        example = shown(next(text for shows, text in clues if shows == mark))
        if doubtful and setting not in (None, mark) and not (points_usual and mark == "point"):
            return Notation(None, f'{example} shows a decimal {mark} while files.decimal is "{setting}"; mend one.')
        return Notation(mark, f"{example} in the same table shows a decimal {mark}")
    if setting is None and points_usual and not any("," in text for text in doubtful):
        setting = "point"
    return Notation(setting, f"no other number in the table shows which. {_SETTING}")
