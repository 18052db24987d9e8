"""Rows from one or several sheets as one table, in which each key appears once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from msm_jax.errors import Problem, listed
from msm_jax.sheets.review import Review, Spot
from msm_jax.sheets.schema import Column, Context, Table
from msm_jax.sheets.tables.shapes import Part


class Record(NamedTuple):
    """A typed row, in the order of its table's columns. `donors` gave it the columns that its own part lacks."""

    values: tuple[Any, ...]
    part: Part
    position: int
    donors: Mapping[str, Any] = {}

    def cell(self, column: str) -> Any:
        return self.part.cells[column][self.position] if column in self.part.cells else None

    def spot(self, column: str | None) -> Spot:
        _, part, position, _ = self.donors.get(column or "", self)
        header = part.headers[column][position] if column in part.headers else column
        return Spot(part.file, part.rows[position], header)


def _positions(table: Table) -> dict[str, int]:
    return {column.name: position for position, column in enumerate(table.columns)}


def _refuse_repeat(record: Record, first: Record, table: Table, review: Review, column: str | None = None) -> None:
    here, there = record.spot(column), first.spot(column)
    where = f"row {there.row}" + (f" of {there.file}" if there.file != here.file else "")
    # A repeated wide row repeats under every header, and is named once.
    key = [name for name in table.key if name in record.part.cells]
    what = f"gives the {column} again for" if column else "repeats"
    review.problems.append(review.at(table.name, f"{what} the {listed(key)} of {where}; keep one.", *here[:2], None))


def without_duplicates(records: list[Record], table: Table, review: Review) -> list[Record]:
    if not table.key:
        return records
    key, first = [_positions(table)[name] for name in table.key], dict[tuple[Any, ...], Record]()
    for record in records:
        if (earlier := first.setdefault(tuple(record.values[at] for at in key), record)) is not record:
            _refuse_repeat(record, earlier, table, review)
    return list(first.values())


def _ages(settings: Context, species: Any) -> tuple[int, int] | None:
    named = getattr(settings, "species", None)
    return getattr(named.get(species), "ages", None) if isinstance(named, dict) else None


def _is_modelled(labels: Mapping[str, Any], settings: Context) -> bool:
    spans = {"year": settings.years, "age": _ages(settings, labels.get("species"))}
    return all(not span or labels.get(x) is None or span[0] <= labels[x] <= span[1] for x, span in spans.items())


def _wider_keys(key: tuple[Any, ...], table: Table) -> list[tuple[Any, ...]]:
    """The keys whose values hold for this one too, ending with itself."""
    blanks = (("year", "sex"), ("year",), ("sex",), ())
    return [tuple(None if x in blank else label for x, label in zip(table.key, key, strict=True)) for blank in blanks]


def join_quantities(
    records: list[Record], table: Table, settings: Context, review: Review
) -> tuple[list[Record], bool]:
    """Rows that each hold some of the columns, joined by key, and whether nothing needed is lacking.

    A value without a year holds in every year that has none of its own, so weight by year joins a constant maturity.
    One without a sex holds likewise for both.
    """
    at = _positions(table)
    given: dict[tuple[Any, ...], dict[str, Record]] = {}
    others = [column for column in table.columns if column.name not in table.key]
    for record in records:
        for name in (column.name for column in others if record.values[at[column.name]] is not None):
            donors = given.setdefault(tuple(record.values[at[part]] for part in table.key), {})
            if (earlier := donors.setdefault(name, record)) is not record:
                _refuse_repeat(record, earlier, table, review, name)
    wider = {key: _wider_keys(key, table) for key in given}
    lent = {general for key, generals in wider.items() for general in generals if general != key}
    joined, gaps = [], dict[str, list[str]]()
    for key, own in given.items():
        donors = {name: donor for general in wider[key] for name, donor in given.get(general, {}).items()}
        labels = dict(zip(table.key, key, strict=True))
        lacking = [column.name for column in others if not column.may_be_blank and column.name not in donors]
        if not lacking:
            values = labels | {name: donor.values[at[name]] for name, donor in donors.items()}
            first = next(iter(own.values()))
            joined.append(Record(tuple(map(values.get, at)), first.part, first.position, donors))
        elif key not in lent and _is_modelled(labels, settings):
            words = [x if isinstance(x, str) else f"{name} {x:g}" for name, x in labels.items() if x is not None]
            for name in lacking:
                gaps.setdefault(name, []).append(" ".join(words))
    for name, cells in gaps.items():
        file = next((x.part.file for x in records if name in x.part.cells), records[0].part.file)
        review.problems.append(review.at(table.name, f"there is no {name} for {listed(cells, 4)}; add it.", file))
    return joined, not gaps


def refuse_inner_plus(
    plus: list[Record], records: list[Record], column: Column, table: Table, settings: Context, review: Review
) -> None:
    """13+ is read as 13, which is right only where nothing older is given beside it."""
    if not plus:
        return
    at = _positions(table)
    named = [x.name for x in table.columns if x.names]
    owner = next((name for name in named if column.name.startswith(name)), named[0] if named else None)
    oldest: dict[Any, float] = {}
    for record in records:
        whose = record.values[at[owner]] if owner else None
        oldest[whose] = max(oldest.get(whose, 0), record.values[at[column.name]] or 0)
    problems, short = [], dict[str, Problem]()
    for record in plus:
        whose, value = record.values[at[owner]] if owner else None, record.values[at[column.name]]
        if value < oldest[whose]:
            cause = f"{value:g}+ takes in all above it, yet {whose or 'the table'} also has {oldest[whose]:g}"
            problems.append(review.at(table.name, f"{cause}; use one plus group.", *record.spot(column.name)))
        elif column.name.endswith("age") and (ages := _ages(settings, whose)) and value < ages[1]:
            cause = f"{value:g}+ is read as age {value:g} alone, since {whose} has ages up to {ages[1]}."
            short.setdefault(cause, review.at(table.name, cause, *record.spot(column.name)))
    review.problems += problems
    for problem in short.values():
        review.doubt(problem)
