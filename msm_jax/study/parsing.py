"""From cells to a typed table in which every value is in range."""

import math
from typing import Any

import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.study.review import Review
from msm_jax.study.schema import Column, Table
from msm_jax.study.settings import Settings

_DTYPES = {"name": object, "whole": "Int64", "number": float}


def _is_blank(cell: Any) -> bool:
    return cell.strip().lower() in ("", "na") if isinstance(cell, str) else bool(pd.isna(cell))


def _parse_name(cell: Any, column: Column, settings: Settings) -> str:
    name = str(cell).strip()
    if column.names is None:
        return name
    known = {known.casefold(): known for known in settings.names(column.names)}
    if name.casefold() not in known:
        raise ValueError(f"'{name}' is not among the study's {column.names}. {suggest(name, known.values())}")
    return known[name.casefold()]


def _parse_number(cell: Any, column: Column) -> float:
    try:
        number = float(cell)
    except (TypeError, ValueError):
        raise ValueError(f"'{cell}' is not a number.") from None
    if not math.isfinite(number):
        raise ValueError(f"'{cell}' is not a finite number.")
    if column.kind == "whole" and (number != round(number) or abs(number) > 1e9):
        raise ValueError(f"{cell} is not a whole {column.name}.")
    if number in (-999, -9999, -99):
        raise ValueError(f"{number:g} looks like a code for a missing value; give the value or leave the cell blank.")
    if column.positive and number <= 0:
        raise ValueError(f"{number:g} must be above 0.")
    if column.lowest is not None and number < column.lowest:
        raise ValueError(f"{number:g} must be at least {column.lowest:g}.")
    if column.highest is not None and number > column.highest:
        raise ValueError(f"{number:g} must be at most {column.highest:g}. {column.note}")
    return number


def _parse_column(cells: pd.Series, column: Column, table: Table, settings: Settings, review: Review) -> pd.Series:
    values: list[Any] = []
    for row, cell in cells.items():
        value: Any = None
        try:
            if not _is_blank(cell):
                value = _parse_name(cell, column, settings) if column.kind == "name" else _parse_number(cell, column)
            elif not column.may_be_blank:
                raise ValueError(f"the cell is blank; fill it in. {column.note}")
        except ValueError as fault:
            review.refuse(table.name, str(fault), row, column.name)
        values.append(value)
    return pd.Series(values, index=cells.index, dtype=_DTYPES[column.kind])


def _refuse_duplicates(frame: pd.DataFrame, table: Table, review: Review) -> None:
    repeated = frame[frame.duplicated(list(table.key), keep=False)]
    for _, rows in repeated.groupby(list(table.key), dropna=False):
        for row in rows.index[1:]:
            review.refuse(table.name, f"repeats the {listed(table.key)} of row {rows.index[0]}; keep one.", row)


def parse_table(cells: pd.DataFrame, table: Table, settings: Settings, review: Review) -> pd.DataFrame:
    """The columns of `table` that are required or filled, typed. Faults go to `review`."""
    cells = cells.rename(columns=lambda name: str(name).strip().lower())
    problems_before = len(review.problems)
    for name in cells.columns[cells.columns.duplicated()]:
        review.refuse(table.name, "this header appears twice; keep one.", column=name)
    cells = cells.loc[:, ~cells.columns.duplicated()]
    if unused := [name for name in cells.columns if name not in {column.name.lower() for column in table.columns}]:
        review.warn(table.name, f"unused columns: {listed(unused)}.")
    columns = {}
    for column in table.columns:
        if column.name.lower() in cells:
            columns[column.name] = _parse_column(cells[column.name.lower()], column, table, settings, review)
            continue
        if column.required:
            review.refuse(table.name, f"the column '{column.name}' is missing; the header has {listed(cells.columns)}.")
        columns[column.name] = pd.Series(None, index=cells.index, dtype=_DTYPES[column.kind])
    frame = pd.DataFrame(columns)
    if len(review.problems) == problems_before:
        _refuse_duplicates(frame, table, review)
    return frame[[column.name for column in table.columns if column.required or frame[column.name].notna().any()]]


def with_every_column(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A copy in which the columns that were left out are blank."""
    dtypes = {column.name: _DTYPES[column.kind] for column in table.columns}
    return frame.reindex(columns=list(dtypes)).astype(dtypes)
