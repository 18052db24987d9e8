"""From a text file or a DataFrame to a grid of cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, Problem
from msm_jax.sheets.files.padding import ends_in_padding, filled_size, text_without_padding
from msm_jax.sheets.limits import MOST_CELLS, MOST_FILE_BYTES, MOST_ROWS, MOST_UNPACKED_BYTES
from msm_jax.sheets.spelling import fold_label

# A header is looked for in this many rows, below any title and notes.
HEADER_DEPTH = 50

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_SAVE_AGAIN = 'Save it again as UTF-8 ("CSV UTF-8" in Excel).'


@dataclass(frozen=True)
class Sheet:
    """The rows of one file, worksheet or DataFrame, by row number. `separator` is that of a text file."""

    file: str
    rows: dict[int, list[Any]]
    separator: str | None = None
    is_frame: bool = False


@dataclass(frozen=True)
class Source:
    """A file or worksheet that is read only if the model has a table of its name.

    `read` takes the headers to expect. `expected` is false for files, such as notes, that need not be tables.
    """

    file: str
    read: Callable[[Collection[str]], Sheet]
    expected: bool = True


def read_bytes(path: Path, most: int = MOST_FILE_BYTES, *, padded: bool = False) -> bytes:
    """A table that may be `padded` with empty rows is allowed to be larger, if it ends in them."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(Problem("this is not an ordinary file.", str(path)))
        if (size := path.stat().st_size) > most and not (
            padded and size <= MOST_UNPACKED_BYTES and ends_in_padding(path)
        ):
            raise InputError(Problem(f"its {size / 1e6:,.1f} MB are over the limit of {most / 1e6:g} MB.", str(path)))
        return path.read_bytes()
    except OSError as failure:
        raise InputError(Problem(f"cannot be read: {failure.strerror}.", str(path))) from None


def _as_western(stray: re.Match[str]) -> str:
    # Western words have accents here and there. A long run of such bytes is another script's code page.
    if len(stray[0]) > 3:
        raise UnicodeError
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:400]
    if start.count(0) > len(start) / 4:
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        mixed = data.decode("utf-8-sig", "surrogateescape")
    # A file edited on two systems has accents in both encodings. Anything else is Windows-1252 throughout.
    if re.search("[^\x00-\xff\u2010-\u20ac\udc80-\udcff]", mixed):
        mixed = data.decode("ascii", "surrogateescape")
    return _UNDECODED.sub(_as_western, mixed)


def read_text(path: Path, most: int = MOST_FILE_BYTES, *, padded: bool = False) -> str:
    """A file in UTF-8, UTF-16 or Windows-1252, with its line ends made alike."""
    data = read_bytes(path, most, padded=padded)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(Problem(f"this is a workbook under another name, not text. {_SAVE_AGAIN}", str(path)))
    try:
        text = _decode(data)
    except UnicodeError:
        cause = f"its encoding is not UTF-8, UTF-16 or Windows-1252. {_SAVE_AGAIN}"
        raise InputError(Problem(cause, str(path))) from None
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def refuse_oversized(file: str, rows: int, cells: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise InputError(Problem(f"its {count:,} {what} are over the limit of {most:,}.", file))


@lru_cache(maxsize=1024)
def _label(cell: str) -> str:
    return fold_label(re.split(r"[(\[]", cell)[0])


def known_headers(row: list[Any], headers: Collection[str]) -> int:
    """How many of `headers` a row holds, with or without a unit in brackets."""
    words = (_label(cell) for cell in row if isinstance(cell, str) and not cell[:1].isdigit())
    return len(set(headers).intersection(words))


def _separator(text: str, headers: Collection[str]) -> str:
    """The one that best splits the header. Counting marks would be misled by decimal commas and by titles."""
    lines = list(islice(filter(str.strip, io.StringIO(text[:1_000_000])), HEADER_DEPTH))

    def merit(separator: str) -> tuple[int, int]:
        rows = [line.replace('"', "").split(separator) for line in lines]
        return max((known_headers(row, headers) for row in rows), default=0), sum(len(row) > 1 for row in rows)

    return max("\t;,|", key=merit)


def read_delimited(path: Path, headers: Collection[str]) -> Sheet:
    """A CSV file's cells as text. Rows are numbered as a spreadsheet shows them."""
    text = text_without_padding(read_text(path, padded=True))
    if not text.strip():
        raise InputError(Problem("the file is empty; it needs a header row.", str(path)))
    separator = _separator(text, headers)
    if text.count("\n") > MOST_ROWS or text.count(separator) > MOST_CELLS:
        refuse_oversized(str(path), *filled_size(text))
    rows: dict[int, list[Any]] = {}
    number = 0
    try:
        # The last line shows whether a stray quote has swallowed the rest of the file.
        lines = csv.reader(io.StringIO(f"{text}\n\n"), delimiter=separator, skipinitialspace=True)
        for number, cells in enumerate(lines, 1):
            if any(cells):
                rows[number] = cells
        unclosed = number if number in rows else None
    except csv.Error:
        unclosed = number + 1
    swallowed = (n for n, cells in rows.items() for x in cells if "\n" in x and _holds_rows(x, separator, len(cells)))
    if unclosed := unclosed or (next(swallowed, None) if '"' in text else None):
        raise InputError(Problem('a quote (") opens here and is not closed in its cell.', str(path), unclosed))
    return Sheet(str(path), rows, separator)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines is really rows of numbers between two stray quotes."""
    lines = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(line) >= max(width, 2) and any(part.strip().isdigit() for part in line) for line in lines)


def _plain_cells(column: pd.Series) -> list[Any]:
    cells = [None if gone else cell for cell, gone in zip(column.tolist(), column.isna().tolist(), strict=True)]
    if column.dtype.kind in "iufb":
        return cells
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return [cell if cell is None or isinstance(cell, str | int | float) else str(cell) for cell in cells]


def frame_sheet(frame: pd.DataFrame, file: str, *, numbered: bool) -> Sheet:
    """A DataFrame's rows, numbered as they would be in a file unless its index is `numbered` already."""
    if frame.columns.nlevels > 1:
        raise InputError(Problem("its columns have several levels; keep one.", file))
    filled = np.flatnonzero(frame.notna().any(axis=1).to_numpy())
    if not any(frame.index.names):
        frame = frame.iloc[: filled.max(initial=-1) + 1]
    refuse_oversized(file, len(frame), frame.size)
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame, numbered = frame.reset_index(named), False
    numbered = numbered and frame.index.is_unique and frame.index.dtype.kind == "i" and bool((frame.index > 1).all())
    columns = [_plain_cells(column) for _, column in frame.items()]
    numbers = frame.index.tolist() if numbered else range(2, len(frame) + 2)
    rows = dict(zip(numbers, map(list, zip(*columns, strict=True)), strict=False))
    return Sheet(file, {1: _plain_cells(pd.Series(list(frame.columns), dtype=object))} | rows, is_frame=True)


def column_letter(position: int) -> str:
    """A spreadsheet's name for the column at a position counted from 0."""
    return (column_letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
