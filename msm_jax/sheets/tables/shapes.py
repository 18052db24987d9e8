"""From a sheet in any shape, long or wide, to the cells of a long table."""

import re
from dataclasses import dataclass, field
from typing import Any

from msm_jax.errors import InputError, Problem, listed, nearest, suggest
from msm_jax.sheets.files.cells import Sheet, column_letter
from msm_jax.sheets.numerals import is_missing
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Context
from msm_jax.sheets.spelling import fold, fold_label, match_name, shown, tidy
from msm_jax.sheets.tables.header import Body, check_unit, find_body, split_unit
from msm_jax.sheets.tables.naming import Role

# The column of a wide table that says what each row holds, such as weight or maturity.
QUANTITY = "quantity"
# 3, 13+, age 3, a3, L10 and 10.5, and X3 and X13. as R writes them.
_LABEL = re.compile(r"(?:age|edad|length|len|talla|year|[alxy])?[ _.]?([0-9]+(?:[.,][0-9]+)?(?: ?\+)?)\.?")

# Such a column holds data, so to pass it over as unused would lose them.
_NEARLY_A_LABEL = re.compile(r"^(?:age|edad|length|len|talla|[alx])?[<>=≤≥ _.]*[0-9]|\+|plus|older")
_YEAR = re.compile(r"(1[., ]?[5-9]|2[., ]?[0-9])[0-9]{2}([.,]0)?")
# What stands above the years in the corner of a wide table: often nothing.
_CORNER = re.compile(r"(years?|yr|años?)?( ?[/\\] ?\w+)?")


@dataclass
class Part:
    """Cells by column, with the row of each. `headers` holds, for a wide sheet, the header above each cell."""

    file: str
    rows: list[int] = field(default_factory=list)
    cells: dict[str, list[Any]] = field(default_factory=dict)
    headers: dict[str, list[str]] = field(default_factory=dict)


def expected_headers(role: Role) -> list[str]:
    return [*(fold_label(column.name) for column in role.table.columns), QUANTITY]


class _Reshaping:
    """One sheet on its way to parts. `spare` holds the positions of the columns that nothing has claimed yet."""

    def __init__(self, sheet: Sheet, body: Body, role: Role, settings: Context, review: Review) -> None:
        self.file, self.body, self.role, self.settings, self.review = sheet.file, body, role, settings, review
        self.columns = {column.name: column for column in role.table.columns}
        self.found: dict[str, int] = {}
        self.spare = dict(enumerate(body.header))
        by_label = {fold_label(name): name for name in (QUANTITY, *self.columns)}
        if role.quantity:
            by_label.setdefault("value", role.quantity)
        for position, header in enumerate(body.header):
            if name := by_label.get(fold_label(split_unit(header)[0])):
                self._claim(self.found, name, position, self.columns.get(name))
        for position, header in list(self.spare.items()) if "year" in self.columns else ():
            years = (_YEAR.fullmatch(tidy(row[position])) for row in body.rows.values())
            if "year" not in self.found and _CORNER.fullmatch(fold(header)) and all(years):
                self._claim(self.found, "year", position, None)

    def _problem(self, cause: str, header: str | None = None) -> Problem:
        return Problem(cause, self.file, self.body.header_row, header)

    def _claim(self, claimed: dict[Any, int], name: Any, position: int, column: Column | None) -> None:
        header = self.spare.pop(position)
        if claimed.setdefault(name, position) != position:
            self.review.problems.append(self._problem("this header appears twice; keep one.", header))
        if column and column.kind == "number" and (unit := split_unit(header)[1]) and header != name:
            try:
                if doubt := check_unit(unit, column.unit, self.settings.units):
                    self.review.doubt(self._problem(doubt, header))
            except ValueError as fault:
                self.review.problems.append(self._problem(str(fault), header))

    def _labels(self, across: Column) -> dict[int, str]:
        """The unclaimed headers that are values of `across`."""
        if across.kind == "name" and not across.names:
            return {at: header for at, header in self.spare.items() if header}
        if across.names:
            names = self.settings.names(across.names)
            labels = {at: match_name(x, names) or match_name(split_unit(x)[0], names) for at, x in self.spare.items()}
            return {at: label for at, label in labels.items() if label}
        prefix = f"{across.name.casefold()}_"
        found = {at: _LABEL.fullmatch(fold(header).removeprefix(prefix)) for at, header in self.spare.items()}
        numbers = {at: match[1] for at, match in found.items() if match}
        like_years = all(_YEAR.fullmatch(label) for label in numbers.values())
        return numbers if like_years == (across.name == "year") else {}

    def _across(self) -> Column | None:
        """The column of the key that runs along the header, if any does."""
        table = self.role.table
        if (self.role.quantity or table.body) in self.found:
            return None
        absent = [self.columns[name] for name in table.key if name not in self.found and name not in self.role.names]
        absent = [x for x in absent if x.required or x.name == table.across or x.name.endswith(("year", "age"))]
        absent.sort(key=lambda column: (column.name != table.across, column.kind == "name" and not column.names))
        return next((column for column in absent if self._labels(column)), None)

    def _long(self) -> Part:
        rows = self.body.rows
        found = {name: at for name, at in self.found.items() if name in self.columns}
        if QUANTITY in self.found and QUANTITY not in self.columns:
            self.spare[self.found[QUANTITY]] = QUANTITY
        return Part(self.file, list(rows), {name: [row[at] for row in rows.values()] for name, at in found.items()})

    def _quantity(self, number: int, row: list[Any]) -> str | None:
        """The column that a wide row's numbers belong to."""
        table = self.role.table
        if QUANTITY not in self.found or QUANTITY in self.columns:
            return self.role.quantity or table.body
        cell, choices = row[self.found[QUANTITY]], [column.name for column in table.measures]
        if (name := match_name(cell, choices)) is None:
            cause = f"{shown(cell)} is not a quantity of {table.name}. {suggest(fold(cell), choices)}"
            self.body.faults.append(Problem(cause, self.file, number, QUANTITY))
        return name

    def _wide(self, across: Column) -> list[Part]:
        table, header, body = self.role.table, self.body.header, self.role.quantity or self.role.table.body
        if body is None and QUANTITY not in self.found:
            choices = [column.name for column in table.measures]
            cause = f"say what these numbers are: add a column '{QUANTITY}' that holds {listed(choices)} in each row"
            raise InputError(self._problem(f"{cause}, or give each its own file or sheet, named as in '{choices[0]}'."))
        labels: dict[str, int] = {}
        for position, label in self._labels(across).items():
            self._claim(labels, label, position, self.columns.get(body or ""))
        # A column for one label alone, as in "trawl cv".
        own: dict[tuple[str, str], int] = {}
        pairs = [(label, column.name) for label in labels for column in table.measures] if self.spare else []
        spelled = {fold_label(" ".join(words)): pair for pair in pairs for words in (pair, pair[::-1])}
        for position, text in list(self.spare.items()):
            if pair := spelled.get(fold_label(text)):
                self._claim(own, pair, position, None)
            elif across.kind != "name" and _NEARLY_A_LABEL.search(fold(text)):
                cause = f"this header is not one {across.name}; write a single number, such as 10 or 10+."
                self.review.problems.append(self._problem(cause, self.spare.pop(position)))
        shared = {name: at for name, at in self.found.items() if name in self.columns}
        beside = {name: shared.get(name) for name in [*shared, *(name for _, name in own)]}
        parts: dict[str, Part] = {}
        for number, row in self.body.rows.items():
            if (quantity := self._quantity(number, row)) is None:
                continue
            part = parts.setdefault(quantity, Part(self.file))
            for label, position in labels.items():
                # An NA is kept for the reader to warn of, where leaving it out would make it a 0.
                if is_missing(row[position]) and not (table.bins and quantity == table.body and tidy(row[position])):
                    continue
                part.rows.append(number)
                sources = {name: own.get((label, name), at) for name, at in beside.items()} | {quantity: position}
                for name, at in sources.items():
                    part.cells.setdefault(name, []).append(None if at is None else row[at])
                    part.headers.setdefault(name, []).append(name if at is None else header[at])
                part.cells.setdefault(across.name, []).append(label)
                part.headers.setdefault(across.name, []).append(header[position])
        return [part for part in parts.values() if part.rows]

    def _implied(self, *, wide: bool) -> dict[str, str]:
        """Names given by the file's own name or, in a wide table, by the study having only one."""
        implied = dict(self.role.names)
        for column in self.columns.values() if wide or self.role.quantity else ():
            if column.required and column.names and len(names := self.settings.names(column.names)) == 1:
                implied.setdefault(column.name, names[0])
        return implied

    def _name_unused(self) -> None:
        filled = (at for at in self.spare if any(not is_missing(row[at]) for row in self.body.rows.values()))
        unused = [self.spare[at] or f"{column_letter(at)} (no header)" for at in filled]
        absent = [name for name in self.columns if name not in self.found]
        absent += [x for name in absent if (kind := self.columns[name].names) for x in self.settings.names(kind)]
        hints = [f" Is '{x}' meant as '{near}'?" for x in unused[:8] if (near := nearest(fold_label(x), absent, 0.7))]
        if unused:
            self.review.doubt(Problem(f"unused columns: {listed(unused, 20)}.{''.join(hints)}", self.file))

    def parts(self) -> list[Part]:
        across = self._across()
        parts = self._wide(across) if across else [self._long()]
        for part in parts:
            for name, value in self._implied(wide=across is not None).items():
                part.cells.setdefault(name, [value] * len(part.rows))
        self._name_unused()
        return parts


def reshape(
    sheet: Sheet, role: Role, settings: Context, review: Review, *, wordy: bool = False
) -> tuple[list[Part], Body]:
    """A long sheet is one part. A wide one is a part for each quantity in it, without its blank cells."""
    body = find_body(sheet, expected_headers(role), wordy=wordy)
    return _Reshaping(sheet, body, role, settings, review).parts() if body.rows else [], body
