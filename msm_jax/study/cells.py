"""From a file to a grid of cells."""

import csv
import io
from pathlib import Path

import pandas as pd

from msm_jax.errors import InputError, Problem


def read_text(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(Problem("this is not UTF-8 text; save it as UTF-8.", str(path))) from None
    except OSError as failure:
        raise InputError(Problem(f"cannot be read: {failure.strerror}.", str(path))) from None


def read_csv(path: Path) -> pd.DataFrame:
    """The file's cells as text under its header, indexed by row number."""
    try:
        lines = list(csv.reader(io.StringIO(read_text(path), newline="")))
    except csv.Error as failure:
        raise InputError(Problem(f"this is not a CSV table: {failure}.", str(path))) from None
    rows = {number: cells for number, cells in enumerate(lines, 1) if any(cell.strip() for cell in cells)}
    if not rows:
        raise InputError(Problem("the file is empty; it needs a header row.", str(path)))
    header = rows.pop(min(rows))
    cause = f"this row does not have the header's {len(header)} cells."
    if ragged := [Problem(cause, str(path), number) for number, cells in rows.items() if len(cells) != len(header)]:
        raise InputError(*ragged)
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
