"""Finding a sheet's header, and the rows of data under it."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple

from msm_jax.errors import Problem
from msm_jax.sheets.files.cells import HEADER_DEPTH, Sheet, known_headers
from msm_jax.sheets.numerals import is_missing, is_number
from msm_jax.sheets.schema import Units
from msm_jax.sheets.spelling import fold, tidy

_UNIT_WORDS = {"grams": "g", "gr": "g", "tons": "t", "ton": "t", "toneladas": "t", "miles": "thousands"}


class Body(NamedTuple):
    """`rows` are as wide as `header`. `faults` are the rows that were not, and are left out."""

    header_row: int
    header: list[str]
    rows: dict[int, list[Any]]
    faults: list[Problem]


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and (not isinstance(cell, str) or cell.strip())]


def _is_padding(row: list[Any]) -> bool:
    """An empty row, or a comment."""
    return all(map(is_missing, row)) or (str(row[0]).startswith("# ") and not _filled(row[1:]))


def _misfits(rows: dict[int, list[Any]], header: list[str], separator: str) -> Iterator[tuple[int, str]]:
    """The rows of a text file that cannot be lined up with its header, and why."""
    named = max((position + 1 for position, name in enumerate(header) if name), default=0)
    width = max(len(header), min(map(len, rows.values()), default=0))
    unheaded_column = all(_filled(row[named:]) for row in rows.values())
    for number, row in rows.items():
        if len(row) < named:
            mend = f"Add {separator!r} for each blank, or delete it."
            yield number, f"this row has {len(row)} of the header's {named} cells. {mend}"
        elif len(row) > named:
            # A number with an unquoted comma pushes the rest of its row to the right.
            pushed = len(row) > width or (not unheaded_column and any(map(is_number, row[named:])))
            if _filled(row[len(header) :]) or (separator == "," and pushed):
                commas = "If numbers hold commas, put them in quotes or separate the cells with semicolons."
                mend = commas if separator == "," else "Remove the extra ones, or give them a header."
                yield number, f"this row has {len(row)} cells and the header {named}. {mend}"


def find_body(sheet: Sheet, headers: Collection[str], *, wordy: bool = False) -> Body:
    """In a `wordy` table, a first row without numbers is data and not a row of units."""
    rows = {n: row for n, row in sheet.rows.items() if not _is_padding(row) or (sheet.is_frame and n == 1)}
    if not rows:
        return Body(1, [], {}, [])
    top = list(islice(rows, 1 if sheet.is_frame else HEADER_DEPTH))
    known = {number: known_headers(rows[number], headers) for number in top}
    # A title may hold a header's name, but is narrower. Where every header is a label, data come after it.
    at = max(top, key=lambda n: (known[n], len(_filled(rows[n])) if known[n] else len(_filled(rows[n])) > 1))
    header, faults = [tidy(cell) for cell in rows[at]], []
    for number in top[: top.index(at)]:
        cells = _filled(rows[number])
        if sum(map(is_number, cells)) >= (1 if len(cells) >= len(_filled(header)) > 2 else 2):
            faults.append(Problem(f"these numbers stand above the header in row {at}; move them.", sheet.file, number))
    below = {number: row for number, row in rows.items() if number > at}
    first_two = [any(map(is_number, row)) for row in islice(below.values(), 2)]
    if first_two == [False, True] and not (sheet.is_frame or wordy):
        cause = "this row holds no numbers. If it gives units or a second header, delete it; units go in the settings."
        faults.append(Problem(cause, sheet.file, min(below)))
        del below[min(below)]
    if sheet.separator:
        for number, cause in list(_misfits(below, header, sheet.separator)):
            faults.append(Problem(cause, sheet.file, number))
            del below[number]
    width = len(header)
    return Body(at, header, {n: (row + [None] * (width - len(row)))[:width] for n, row in below.items()}, faults)


def split_unit(header: str) -> tuple[str, str]:
    """A header such as Catch (t), as its name and its unit."""
    found = re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]", header)
    return (found[1], found[2].strip()) if found else (header, "")


def check_unit(stated: str, dimension: str | None, units: Units) -> str | None:
    """A doubt about the unit in a header. Raises ValueError if it is plainly not the study's."""
    word = _UNIT_WORDS.get(fold(stated), fold(stated))
    if word == "%":
        raise ValueError("the header says %, but this column holds fractions; write 0.2 or 20%, and drop the (%).")
    for kind in [dimension] if dimension else ["biomass", "numbers"]:
        if (factor := units.factors(kind).get(word)) == units.factor(kind):
            return None
        if factor and dimension:
            raise ValueError(
                f'the header says {stated}, but the study is in {getattr(units, kind)}; set units.{kind} = "{word}".'
            )
    read_as = f"; the numbers are read as {getattr(units, dimension)}" if dimension else ""
    return f"'{stated}' in the header changes nothing{read_as}."
