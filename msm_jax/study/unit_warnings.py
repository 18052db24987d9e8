"""Numbers that are allowed, but look as if they are in the wrong unit."""

from itertools import pairwise

import numpy as np
import pandas as pd

from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Table

# Between the largest real changes and the thousandfold of a wrong unit or a misread separator.
JUMP = 200
LARGEST_CV = 3.0
LARGEST_F = 5.0
# What data bases hold for a fish that was not aged or measured.
CODES = (88, 98, 99, 888, 999, 9999)


def _jumps_with_age(frame: pd.DataFrame, table: Table, column: str, review: Review) -> None:
    """A weight or ration far from that of the age before. The youngest fish may truly be that much smaller."""
    rows = frame[(frame[column] > 0) & frame["age"].notna()]
    labels = [rows[name].astype(object).where(rows[name].notna(), None) for name in table.key if name != "age"]
    series: dict[tuple[object, ...], list[tuple[int, float, int]]] = {}
    for row, age, value, *whose in zip(rows.index, rows["age"], rows[column], *labels, strict=True):
        series.setdefault(tuple(whose), []).append((age, value, row))
    pairs = (pair for by_age in series.values() for pair in pairwise(sorted(by_age)[1:]))
    jumps = [(before, after) for before, after in pairs if not 1 / JUMP < after[1] / before[1] < JUMP]
    for (younger, previous, _), (age, value, row) in jumps[:3]:
        cause = f"the {column} at age {age} is {value / previous:.3g} times that at age {younger}; check their units."
        review.warn(table.name, cause, row, column)


def _odd_years(frame: pd.DataFrame, table: Table, column: str, review: Review) -> None:
    """A year whose total over the ages is far above the others'."""
    names = [x.name for x in table.columns if x.names and x.name in table.key]
    rows = frame[(frame[column] > 0) & frame["year"].notna()]
    for _, own in rows.groupby(names) if names else [((), rows)]:
        totals = own.groupby("year")[column].sum()
        usual = np.quantile(totals, 0.75, method="lower") if len(totals) > 2 else np.inf
        for year, total in totals[totals > JUMP * usual].items():
            cause = f"the {column} of {year} is {total / usual:.0f} times the usual; check its unit."
            review.warn(table.name, cause, own.loc[own["year"] == year, column].idxmax(), column)


def _codes(frame: pd.DataFrame, table: Table, column: str, review: Review) -> None:
    """An age or a length that is a usual code, and lies far beyond the rest."""
    values = frame[column].dropna()
    coded = values.isin(CODES)
    rest = np.unique(values[~coded].to_numpy(float))
    reach = rest[-1] + max(10, 2 * np.diff(rest).max(initial=0)) if len(rest) else 0
    for row, code in values[coded & (values > reach)].drop_duplicates().items():
        cause = f"{column} {code:g} looks like a code for unknown, but is read as a true {column}. If it is a code,"
        review.warn(table.name, f"{cause} delete its rows or share its fish among the others.", row, column)


def warn_of_slips(frame: pd.DataFrame, table: Table, review: Review) -> None:
    if frame.empty:
        return
    if "cv" in frame and (large := frame["cv"][frame["cv"] >= LARGEST_CV]).size:
        cause = f"a cv of {large.iloc[0]:g} is {large.iloc[0]:.0%}; if {large.iloc[0]:g}% is meant, write a fraction."
        review.warn(table.name, cause, large.index[0], "cv")
    for name in (name for name in table.key if name.endswith("age") or name == "length"):
        _codes(frame, table, name, review)
    if table.name == "terminal_f" and (f := frame["f"].median()) > LARGEST_F:
        review.warn(
            table.name, f"an F of {f:g} a year is typical here; if {f:g}% is meant, write a fraction.", None, "f"
        )
    for column in table.measures if "age" in table.key else ():
        if column.unit == "weight":
            _jumps_with_age(frame, table, column.name, review)
        if column.unit and "year" in table.key and frame["year"].notna().any():
            _odd_years(frame, table, column.name, review)
