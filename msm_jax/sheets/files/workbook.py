"""From an Excel workbook to grids of cells."""

import io
import re
import warnings
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from msm_jax.errors import InputError, Problem
from msm_jax.sheets.files.cells import Sheet, read_bytes, refuse_oversized
from msm_jax.sheets.files.padding import workbook_without_padding
from msm_jax.sheets.limits import MOST_UNPACKED_BYTES
from msm_jax.sheets.parsing import UNCOMPUTED

# A workbook's sheet of remarks, which is not a table.
NOTES_SHEET = "notes"
SUFFIXES = (".xlsx", ".xlsm")
OTHER_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb"""\st=["']e["']""")
_BARE_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\s[^>]*/>)\s*(?!\s|<(?:\w+:)?v(?:\s[^>]*)?>[^<])")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _refuse_too_large_to_unpack(data: bytes, file: str) -> None:
    with ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED_BYTES:
            cause = f"it unpacks to {size / 1e6:,.0f} MB, over the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB."
            raise InputError(Problem(cause, file))


def _inspect(data: bytes, file: str) -> bool:
    """Refuse a sheet too large to lay out. True if one may hold errors, or formulas that were never worked out."""
    with ZipFile(io.BytesIO(data)) as archive:
        suspect = False
        for name in (name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")):
            xml, rows, columns = archive.read(name), 0, set()
            for cell in _FILLED_CELL.finditer(xml):
                rows = max(rows, int(cell[2]))
                columns.add(cell[1])
            # A sheet is read as a full rectangle, so one far-off cell costs as much as filling it.
            refuse_oversized(file, rows, rows * max(map(_column_number, columns), default=0))
            suspect = suspect or bool(_ERROR_CELL.search(xml) or _BARE_FORMULA.search(xml))
    return suspect


def _mark_failed_formulas(data: bytes, grids: dict[str, list[list[Any]]]) -> None:
    """Calamine reads a failed formula as a blank, which would pass for a missing value."""
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results, formulas = (load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False))
        for name, grid in grids.items():
            results[name].reset_dimensions()
            formulas[name].reset_dimensions()
            for row, cells in enumerate(zip(results[name].rows, formulas[name].rows, strict=True)):
                for column, (result, formula) in enumerate(zip(*cells, strict=True)):
                    bare = formula.data_type == "f" and result.value is None and result.data_type == "n"
                    if bare or result.data_type == "e":
                        grid += [[] for _ in range(row + 1 - len(grid))]
                        grid[row] += [""] * (column + 1 - len(grid[row]))
                        grid[row][column] = result.value or UNCOMPUTED


def read_workbook(path: Path) -> dict[str, Sheet]:
    """Each worksheet that holds anything, by name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    data = read_bytes(path)
    try:
        _refuse_too_large_to_unpack(data, str(path))
        data = workbook_without_padding(data)
        suspect = _inspect(data, str(path))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids: dict[str, list[list[Any]]] = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
        if suspect:
            _mark_failed_formulas(data, grids)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as failure:  # The readers have many kinds, and calamine's panic is not an Exception.
        cause = f"this is not a readable .xlsx workbook ({failure}). Remove any password, and save it again as .xlsx."
        raise InputError(Problem(cause, str(path))) from None
    return {name: Sheet(f"{path}, sheet {name}", dict(enumerate(grid, 1))) for name, grid in grids.items() if grid}
