"""Settings and tables as one Excel workbook, with a note on each key and column."""

import gc
import io
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill

from msm_jax.errors import InputError
from msm_jax.sheets.files.cells import column_letter
from msm_jax.sheets.files.settings import Entry, is_span, sheet_entry
from msm_jax.sheets.files.workbook import NOTES_SHEET
from msm_jax.sheets.files.writing import cells_of
from msm_jax.sheets.review import SETTINGS
from msm_jax.sheets.schema import Column, Table

_NEEDED, _OPTIONAL = PatternFill("solid", fgColor="C6DBEF"), PatternFill("solid", fgColor="EEEEEE")
_HOW_TO = (
    "Fill in the sheet 'study' and the tables that you have, then run: msm-jax check FILE.xlsx",
    "Species and fleets are named by the keys of 'study'. Rename them there, and copy their rows to add more.",
    "Blue headers are needed and grey ones optional. Point at a header for its note. An empty table is ignored.",
    "Tables may also be wide, with years down and ages, lengths or fleets across. This sheet is not read.",
)


def _put(sheet: Any, row: int, column: int, value: Any) -> None:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
        # Text stays text, now and when the cell is edited, even if it starts like a formula.
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    elif isinstance(value, float) and math.isfinite(value):
        # openpyxl would keep 16 digits, and some numbers need 17.
        cell.value = repr(value)
        cell.data_type = "n"
    else:
        cell.value = value


def _add_sheet(book: Any, name: str, widths: dict[str, int], rows: Iterable[Sequence[Any]]) -> Any:
    sheet = book.create_sheet(name)
    for number, row in enumerate([list(widths), *rows], 1):
        for position, value in enumerate(row, 1):
            if value is not None:
                _put(sheet, number, position, value)
    for position, (cell, width) in enumerate(zip(sheet[1], widths.values(), strict=True)):
        cell.font, cell.fill = Font(bold=True), _NEEDED
        sheet.column_dimensions[column_letter(position)].width = width
    sheet.freeze_panes = "A2"
    return sheet


def _add_settings(book: Any, entries: Iterable[Entry]) -> None:
    rows = [(*sheet_entry(path, value), note) for path, value, note in entries]
    sheet = _add_sheet(book, SETTINGS, {"key": 36, "value": 44, "note": 100}, rows)
    for key, value, _ in sheet.iter_rows(min_row=2):
        value.alignment = Alignment(horizontal="left", wrap_text=True)
        if is_span(key.value):
            # Otherwise Excel turns 1-12 into a date.
            value.number_format = "@"


def _add_table(book: Any, table: Table, frame: pd.DataFrame | None, note_on: Callable[[Column], str]) -> None:
    names = [column.name for column in table.columns]
    rows = [] if frame is None else cells_of(frame.reindex(columns=names))
    sheet = _add_sheet(book, table.name, {name: max(14, len(name) + 4) for name in names}, rows)
    for cell, column in zip(sheet[1], table.columns, strict=True):
        cell.comment = Comment(note_on(column), "msm_jax", height=110, width=300)
        cell.fill = _NEEDED if column.required else _OPTIONAL


def workbook_bytes(
    entries: Iterable[Entry],
    schema: Iterable[Table],
    tables: Mapping[str, pd.DataFrame],
    note_on: Callable[[Column], str],
) -> bytes:
    """A sheet of settings, one for each table that the model can read, and one of notes."""
    book = Workbook()
    book.remove(book.active)
    _add_settings(book, entries)
    notes: list[tuple[str | None, ...]] = [(None, None, line) for line in _HOW_TO]
    for table in schema:
        _add_table(book, table, tables.get(table.name), note_on)
        notes += [(), (table.name, None, table.note)]
        notes += [(None, column.name, note_on(column)) for column in table.columns]
    _add_sheet(book, NOTES_SHEET, {"sheet": 24, "column": 18, "note": 110}, notes)
    return _saved(book)


def _saved(book: Any) -> bytes:
    """openpyxl builds each sheet in a temporary file. On a full disk, its writers fail again as they are collected."""
    file, hook = io.BytesIO(), sys.unraisablehook
    try:
        book.save(file)
        return file.getvalue()
    except OSError as failure:
        sys.unraisablehook, cause = lambda _: None, failure.strerror
    try:
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise InputError(f"The workbook cannot be written in the temporary folder: {cause}.")
