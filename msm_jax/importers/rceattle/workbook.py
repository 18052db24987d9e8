"""The sheets of an Rceattle workbook of any version, as records."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msm_jax.errors import InputError, Problem
from msm_jax.importers.rceattle.names import KNOWN, NUMBERED, WORDS, fold, key
from msm_jax.importers.rceattle.records import Header, Place, Record, is_blank
from msm_jax.sheets.files.cells import column_letter
from msm_jax.sheets.files.workbook import read_workbook

Rows = list[tuple[int, list[Any]]]
CONTROL_SHEETS = ("control", "bioenergetics_control")


def _header(file: str, sheet: str, places: list[Place]) -> Header:
    header = Header(file)
    for place in places:
        if NUMBERED.fullmatch(fold(place.name)) and not sheet.endswith(("control", "env_data")):
            header.numbered.append(place)
        else:
            header.places.setdefault(fold(place.name) if sheet == "env_data" else key(place.name), []).append(place)
    if sheet in ("comp_data", "emp_sel"):
        header.numbered.sort(key=lambda place: int(NUMBERED.findall(fold(place.name))[0]))
    if "cv" in header.places and sheet != "env_data":
        header.places.setdefault("log_sd", header.places["cv"])
    return header


def _name(cell: Any) -> str:
    return "" if is_blank(cell) else str(cell).strip()


def _known(sheet: str, cells: list[Any]) -> int:
    return sum(fold(cell) in KNOWN[sheet] for cell in cells)


def _across(file: str, sheet: str, rows: Rows) -> list[Record]:
    """A record for each row. The header is the row with most known names, so a title may stand above it."""
    top = max(range(min(len(rows), 10)), key=lambda at: _known(sheet, rows[at][1]))
    names = [_name(cell) or f"{column_letter(at)} (no header)" for at, cell in enumerate(rows[top][1])]
    header = _header(file, sheet, [Place(at, name) for at, name in enumerate(names)])
    return [Record(header, cells, number) for number, cells in rows[top + 1 :]]


def _down(file: str, sheet: str, rows: Rows) -> list[Record]:
    """A record for each column to the right of the names."""
    columns = [list(column) for column in zip(*(cells for _, cells in rows), strict=True)]
    left = max(range(len(columns)), key=lambda at: _known(sheet, columns[at]))
    names = [fold(cell) for cell in columns[left]]
    first = next((at for at, name in enumerate(names) if name in KNOWN[sheet]), len(names))
    top = names.index("object") if "object" in names else max(first - 1, 0)
    start = top + 1 if top < first else first
    places = [Place(at, _name(columns[left][at]) or "(no header)", rows[at][0]) for at in range(start, len(rows))]
    header = _header(file, sheet, places)
    filled = [(at, cells) for at, cells in enumerate(columns) if at > left and not all(map(is_blank, cells))]
    if not filled and left and not all(map(is_blank, columns[left - 1])):
        raise InputError(
            Problem(f"the names are in column {column_letter(left)}; put the values to their right.", file)
        )
    return [Record(header, cells, title=_name(cells[top]) or column_letter(at)) for at, cells in filled]


class Workbook:
    """`sheets` holds the records of each sheet that Rceattle reads, and `others` names the rest."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(Problem("this is not a workbook; name Rceattle's .xlsx file.", str(path)))
        self.path, self.others = path, list[str]()
        self.sheets: dict[str, list[Record]] = {}
        for name, grid in read_workbook(path).items():
            width, sheet = max(map(len, grid.rows.values())), key(name)
            rows = [
                (at, row + [""] * (width - len(row))) for at, row in grid.rows.items() if not all(map(is_blank, row))
            ]
            if sheet not in KNOWN:
                self.others += [name] * (len(rows) > 1)
            elif len(rows) > 1:
                if sheet in self.sheets:
                    raise InputError(Problem("this sheet is there under an older name too; keep one.", grid.file))
                widest = max(_known(sheet, cells) for _, cells in rows[:10])
                transposed = sheet == "fleet_control" and widest < 3
                read = _down if sheet in CONTROL_SHEETS or transposed else _across
                self.sheets[sheet] = read(grid.file, sheet, rows)

    def records(self, sheet: str, *, needed: bool = False) -> list[Record]:
        if needed and not self.sheets.get(key(sheet)):
            raise InputError(Problem(f"an Rceattle workbook needs rows in a sheet '{sheet}'.", str(self.path)))
        return self.sheets.get(key(sheet), [])

    def _versions(self) -> Iterator[int]:
        for sheet, records in self.sheets.items():
            for places in records[0].header.places.values() if records else ():
                yield from (KNOWN[sheet].get(fold(place.name), 3) for place in places)
            if sheet.endswith("control") and any(record.is_word(name) for record in records for name in WORDS):
                yield 5

    @property
    def version(self) -> int:
        """The latest version whose names or words it uses. The layout before 3.3 counts as 3."""
        return max(self._versions(), default=3)
