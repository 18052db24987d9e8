"""Tables as CSV, and new files that are written whole or not at all."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.errors import InputError, Problem
from msm_jax.sheets.numerals import unambiguous
from msm_jax.sheets.spelling import as_inert


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".toml"):
        raise InputError(Problem("a study is written as a folder or as an .xlsx workbook.", str(path)))
    return path.suffix.lower() == ".xlsx"


def refuse_occupied(path: Path) -> None:
    if os.path.lexists(path) and (is_workbook(path) or not path.is_dir() or any(path.iterdir())):
        what = "a new workbook" if is_workbook(path) else "a new or empty folder"
        raise InputError(Problem(f"this already exists; name {what}.", str(path)))


def cells_of(frame: pd.DataFrame) -> Iterable[tuple[Any, ...]]:
    """A table's rows as plain values, with None for a blank."""
    return zip(*(cells.astype(object).where(cells.notna(), None).tolist() for _, cells in frame.items()), strict=True)


def csv_bytes(frame: pd.DataFrame, *, for_study: bool = False) -> bytes:
    """A comma-separated file with every digit, in which text cannot run as a formula.

    Excel misreads accents without a byte-order mark, so a file that has any gets one.
    """

    def spell(cell: Any) -> Any:
        if isinstance(cell, str):
            return as_inert(cell)
        return unambiguous(cell) if for_study and isinstance(cell, float) else cell

    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(map(spell, row) for row in (frame.columns, *cells_of(frame)))
    return file.getvalue().encode("ascii" if file.getvalue().isascii() else "utf-8-sig")


def write_new(destination: Path, files: Mapping[str, bytes] | bytes) -> Path:
    """Write a folder of files, or one file, over nothing. A failure leaves none of them."""
    refuse_occupied(destination)
    contents = {destination: files} if isinstance(files, bytes) else {destination / x: files[x] for x in files}
    written, created = [], [path for path in (destination, *destination.parents) if not path.exists()]
    try:
        # Settings go last, so that a folder cut short by a crash is not taken for a study.
        for path in sorted(contents, key=lambda path: path.name == "study.toml"):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(contents[path])
    except BaseException as failure:
        with suppress(OSError):
            for path in written:
                path.unlink()
            for folder in (path for path in created if path.is_dir()):
                folder.rmdir()
        if isinstance(failure, OSError):
            raise InputError(Problem(f"cannot be written: {failure.strerror}.", str(destination))) from None
        raise
    return destination
