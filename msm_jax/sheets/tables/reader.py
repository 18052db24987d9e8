"""The one reader: every table of every model, from files, sheets or DataFrames, to typed long DataFrames."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.errors import InputError, Problem, listed, suggest
from msm_jax.sheets.files.cells import Source, frame_sheet
from msm_jax.sheets.numerals import Notation, notation_of, readings
from msm_jax.sheets.parsing import DTYPES, ColumnParser, has_plus
from msm_jax.sheets.review import Review, Spot
from msm_jax.sheets.schema import Context, Table
from msm_jax.sheets.tables.joining import Record, join_quantities, refuse_inner_plus, without_duplicates
from msm_jax.sheets.tables.naming import Role, role_of
from msm_jax.sheets.tables.open_cells import PLUS_BIN, with_plus_bins, without_unknowns
from msm_jax.sheets.tables.shapes import Part, expected_headers, reshape


@dataclass
class Reading:
    """The tables, and what faults have cost them, so that later checks can go on without raising false alarms.

    unread: tables that are missing or could not be read, whole or in one column.
    shortened: tables that lost rows.
    patched: columns in which a faulty cell has a stand-in value.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)
    shortened: set[str] = field(default_factory=set)
    patched: set[tuple[str, str]] = field(default_factory=set)


class _TableReader:
    def __init__(self, table: Table, settings: Context, review: Review, reading: Reading) -> None:
        self.table, self.settings, self.review, self.reading = table, settings, review, reading
        self.parts: list[tuple[Part, Notation]] = []
        self.headers: list[str] = []
        self.pieces = False

    def add(self, name: str, given: pd.DataFrame | Source, role: Role, files: Mapping[str, str]) -> None:
        """`files` are those of the DataFrames that were read before, whose index holds their row numbers."""
        if isinstance(given, Source):
            sheet = given.read(expected_headers(role))
        else:
            sheet = frame_sheet(given, files.get(name, f"table {name}"), numbered=name in files)
        parts, body = reshape(sheet, role, self.settings, self.review)
        if body.faults:
            self.review.problems += body.faults
            self.reading.shortened.add(self.table.name)
        self.review.files.setdefault(self.table.name, sheet.file)
        self.headers += [header for header in body.header if header]
        numeric = [column.name for column in self.table.columns if column.kind != "name"]
        cells = [cell for part in parts for name in numeric for cell in part.cells.get(name, ())]
        years = [cell for part in parts for cell in part.cells.get("year", ())]
        usual, setting = sheet.is_frame or sheet.separator == ",", self.settings.files.decimal
        notation = notation_of(cells, years, setting, points_usual=usual)
        if usual and notation.mark == "comma" and notation_of(cells, years, None, points_usual=True).mark == "point":
            for text in [cell for cell in cells if isinstance(cell, str) and readings(cell).ambiguous][:1]:
                cause = f"'{text}' is read as {readings(text).comma:.0f}, because files.decimal is \"comma\"."
                self.review.doubt(Problem(cause, sheet.file))
        self.pieces |= role.quantity is not None or (len(parts) > 1)
        self.parts += [(part, notation) for part in parts]

    def _refuse_missing_columns(self) -> None:
        problems = []
        everywhere = {name for part, _ in self.parts for name in part.cells}
        for part, _ in self.parts:
            for column in self.table.columns:
                elsewhere = self.pieces and column.name not in self.table.key
                if column.required and column.name not in (everywhere if elsewhere else part.cells):
                    mend = f"add a file or sheet '{column.name}'" if elsewhere else f"there are {listed(self.headers)}"
                    file = self.parts[0][0].file if elsewhere else part.file
                    problems.append(Problem(f"the column '{column.name}' is missing; {mend}. {column.note}", file))
        if problems:
            raise InputError(*problems)

    def _records(self, part: Part, notation: Notation) -> list[Record]:
        """A part's rows, typed. A row whose key is at fault is dropped; any other fault gets a stand-in."""
        table, values, lost = self.table, {}, set()
        for column in (column for column in table.columns if column.name in part.cells):
            names = self.settings.names(column.names) if column.names else None
            may_be_blank = column.may_be_blank or (self.pieces and column.name not in table.key)
            may_be_blank |= bool(table.bins and part.headers) and column.name == table.body
            parser = ColumnParser(column, names, notation, may_be_blank=may_be_blank)
            parsed, faults = parser.parse(part.cells[column.name])
            if faults and all(value is None for value in parsed):
                self.reading.unread.add(table.name)
            headers = part.headers.get(column.name)
            stand_in = next((value for value in parsed if value is not None), 1)
            for cause, positions in faults.items():
                told = positions[:1] if cause == parser.ambiguity else positions
                spots = [(part.rows[at], headers[at] if headers else column.name) for at in told]
                self.review.problems += [self.review.at(table.name, cause, part.file, *spot) for spot in spots]
                if column.name in table.key or column.kind == "name":
                    lost.update(positions)
                    self.reading.shortened.add(table.name)
                    continue
                self.reading.patched.add((table.name, column.name))
                for position in positions:
                    parsed[position] = stand_in
            values[column.name] = parsed
        blank = [None] * len(part.rows)
        rows = zip(*(values.get(column.name, blank) for column in table.columns), strict=True)
        return [Record(row, part, at) for at, row in enumerate(rows) if at not in lost]

    def _note_origins(self, records: list[Record]) -> None:
        """Let later checks name the user's own file, row and header for a row of the assembled table."""
        origins: dict[int | None, dict[str | None, Spot]] = {None: {}}
        for number, record in enumerate(records, 2):
            origins[number] = {None: record.spot(None)} | {
                column.name: record.spot(column.name) for column in self.table.columns
            }
        for name in (None, *(column.name for column in self.table.measures)):
            files = dict.fromkeys(part.file for part, _ in self.parts if name is None or name in part.cells)
            if files:
                joined = next(iter(files)) if len(files) == 1 else listed((Path(file).name for file in files), 3)
                origins[None][name] = Spot(joined, None, name)
        self.review.origins[self.table.name] = origins

    def frame(self) -> pd.DataFrame:
        table = self.table
        if len(self.parts) > 1 and table.body is None:
            self.pieces |= len({frozenset(part.cells) for part, _ in self.parts}) > 1
        self._refuse_missing_columns()
        records = [record for part, notation in self.parts for record in self._records(part, notation)]
        own_plus = any(column.name == PLUS_BIN for column in table.columns)
        records = with_plus_bins(records, table, self.review) if own_plus else records
        records = without_unknowns(records, table, self.review) if table.bins else records
        for column in table.columns:
            if not own_plus and column.kind != "name" and column.name.endswith(("age", "length")):
                plus = [x for x in records if has_plus(x.cell(column.name), column)]
                refuse_inner_plus(plus, records, column, table, self.settings, self.review)
        if self.pieces:
            records, complete = join_quantities(records, table, self.settings, self.review)
            self.reading.unread |= set() if complete else {table.name}
        else:
            records = without_duplicates(records, table, self.review)
        as_given = len(self.parts) == 1 and not self.parts[0][0].headers and not self.pieces
        if as_given:
            self.review.files[table.name] = self.parts[0][0].file
        else:
            self._note_origins(records)
        numbers = [record.part.rows[record.position] for record in records] if as_given else range(2, len(records) + 2)
        index, columns = pd.Index(list(numbers), dtype=int), {}
        for position, column in enumerate(table.columns):
            values = [record.values[position] for record in records]
            if column.required or any(value is not None for value in values):
                columns[column.name] = pd.Series(values, index, DTYPES[column.kind])
        return pd.DataFrame(columns, index)


def read_tables(given: Mapping[str, Any], schema: Mapping[str, Table], settings: Context, review: Review) -> Reading:
    """Each table with the columns that are required or filled. Faults go to `review`."""
    reading, framed, files = Reading(), set(), dict(review.files)
    readers: dict[str, _TableReader] = {}
    for name, source in given.items():
        if (role := role_of(str(name), schema, settings)) is None:
            if not isinstance(source, Source) or source.expected:
                cause = f"unused, since this model reads no table '{name}'. {suggest(str(name), schema)}"
                review.doubt(Problem(cause, source.file if isinstance(source, Source) else f"table {name}"))
            continue
        table = role.table
        if not isinstance(source, pd.DataFrame | Source):
            raise InputError(f"The table '{name}' must be a pandas DataFrame, not {type(source).__name__}.")
        framed |= {table.name} if isinstance(source, pd.DataFrame) else set()
        try:
            reader = readers.setdefault(table.name, _TableReader(table, settings, review, reading))
            reader.add(name, source, role, files)
        except InputError as failure:
            review.problems += failure.problems
            reading.unread.add(table.name)
    for name, reader in readers.items():
        try:
            # A sheet left empty in a workbook to fill in counts as no table.
            if reader.parts or name in framed:
                reading.tables[name] = reader.frame()
        except InputError as failure:
            review.problems += () if name in reading.unread else failure.problems
            reading.unread.add(name)
    for name, table in schema.items():
        if table.required and name not in {*reading.tables, *reading.unread}:
            columns = ", ".join(column.name for column in table.columns if column.required)
            absent = f"this table is missing. Add {name}.csv, or a sheet '{name}', with the columns {columns}."
            if name not in reading.shortened:
                review.refuse(name, "this table has no rows; fill it in." if name in readers else absent)
            reading.unread.add(name)
    return reading
