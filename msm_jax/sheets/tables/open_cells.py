"""Cells of a sample that say more than a number: a plus bin of its own, or a value that is not known."""

from typing import Any

from msm_jax.errors import listed
from msm_jax.sheets.parsing import has_plus
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Table
from msm_jax.sheets.tables.joining import Record

PLUS_BIN = "plus_bin"


def _samples(records: list[Record], table: Table) -> dict[tuple[Any, ...], list[Record]]:
    at = [table.position(name) for name in table.key if name not in table.bins]
    samples: dict[tuple[Any, ...], list[Record]] = {}
    for record in records:
        samples.setdefault(tuple(record.values[position] for position in at), []).append(record)
    return samples


def _last_bins(records: list[Record], table: Table) -> dict[str, float]:
    """By fleet. An NA of a wide table is no row, and so does not lengthen the range."""
    fleet, bin_, value = (table.position(name) for name in ("fleet", table.bins[0], "value"))
    last: dict[str, float] = {}
    for record in (x for x in records if x.values[value] is not None or not x.part.headers):
        last[record.values[fleet]] = max(last.get(record.values[fleet], 0), record.values[bin_] or 0)
    return last


def with_plus_bins(records: list[Record], table: Table, review: Review) -> list[Record]:
    """Compositions in which a bin such as 3+, short of its fleet's last, has become its year's `plus_bin`."""
    bin_, value, plus_bin = (table.position(name) for name in (table.bins[0], "value", PLUS_BIN))
    column, last = table.columns[bin_], _last_bins(records, table)
    changed: dict[int, Record | None] = {}
    for (fleet, year, *_), sample in _samples(records, table).items():
        marked = [x for x in sample if has_plus(x.cell(column.name), column) and x.values[value] is not None]
        if not marked:
            continue
        # Unused columns of a wide table may hold zeros, so the plus bin is the one with fish, or else the widest.
        plus = max(marked, key=lambda x: (x.values[value] > 0, x.values[bin_]))
        top = plus.values[bin_]
        if not plus.values[value] and any(x.values[value] for x in sample if x.values[bin_] >= top):
            changed |= {id(x): None for x in marked if x.values[bin_] < last[fleet]}
            continue
        for record in sample:
            inside = record is not plus and (record.values[bin_] >= top or any(record is x for x in marked))
            if inside and record.values[value]:
                low, high = sorted((top, record.values[bin_]))
                cause = f"{low:g}+ takes in all above it, yet {fleet} also has {high:g} in {year}; use one plus group."
                review.problems.append(review.at(table.name, cause, *plus.spot(column.name)))
            if inside:
                changed[id(record)] = None
            elif top < last[fleet]:
                stated = record.values[plus_bin]
                own = top if stated is None else min(top, stated)
                values = (*record.values[:plus_bin], own, *record.values[plus_bin + 1 :])
                changed[id(record)] = record._replace(values=values)
    return [kept for record in records if (kept := changed.get(id(record), record)) is not None]


def without_unknowns(records: list[Record], table: Table, review: Review) -> list[Record]:
    """Warn of an NA beside known values, which counts as 0. In a wide table it is then left out, like a blank."""
    value, unknown = table.position(table.body or ""), list[Record]()
    if all(record.values[value] is not None for record in records):
        return records
    has_plus_bins = any(column.name == PLUS_BIN for column in table.columns)
    last = _last_bins(records, table) if has_plus_bins else {}
    for labels, sample in _samples(records, table).items():
        gaps = [record for record in sample if record.values[value] is None]
        if has_plus_bins:
            bin_, plus_bin = table.position(table.bins[0]), table.position(PLUS_BIN)
            top = min(x for x in (last.get(labels[0], 0), *(y.values[plus_bin] for y in sample)) if x is not None)
            known = {record.values[bin_] for record in sample if record.values[value] is not None}
            gaps = [record for record in gaps if record.values[bin_] <= top and record.values[bin_] not in known]
        unknown += gaps if any(record.values[value] for record in sample) else []
    if unknown:
        cells = listed((_describe(record, table) for record in unknown), 12)
        cause = f"a missing value counts as 0 here, for {cells}. If there were none, write 0. "
        if has_plus_bins:
            cause += "If a year's last bin takes in all above it, write that bin with a plus, as in 3+. "
        cause += "If they are unknown, leave out the whole sample."
        review.doubt(review.at(table.name, cause, *unknown[0].spot(table.body)), lasts_with=table.name)
    return [record for record in records if record.values[value] is not None or not record.part.headers]


def _describe(record: Record, table: Table) -> str:
    labels = {name: record.values[table.position(name)] for name in table.key}
    words = {name: x if isinstance(x, str) else f"{x:g}" for name, x in labels.items() if x is not None}
    return " ".join(
        f"{name.split('_')[-1]} {x}" if name.endswith(("age", "length")) else x for name, x in words.items()
    )
