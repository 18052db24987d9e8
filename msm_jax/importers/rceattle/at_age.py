"""The sheets that hold a value for each sex, year and age."""

import numpy as np
from jaxtyping import Float

from msm_jax.errors import listed
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Stock, Translation

Grid = Float[np.ndarray, "sex year age"]


def rows_with(to: Translation, sheet: str, column: str, code: int, *, needed: bool = False) -> list[Record]:
    return [row for row in to.book.records(sheet, needed=needed) if row.text(column) and row.whole(column) == code]


def by_year(to: Translation, stock: Stock, rows: list[Record], *, timeless: bool = False) -> Grid:
    """NaN where there is no row. Year 0 stands for every year without a row of its own, as any does if `timeless`."""
    values = np.full((len(stock.sexes), len(to.years), len(stock.ages)), np.nan)
    given: dict[tuple[int, int], np.ndarray] = {}
    for row in rows:
        year = 0 if timeless else row.whole("Year", 0)
        for sex in stock.sexes_of(row) if year == 0 or year in to.years else ():
            series = row.series(len(stock.ages))
            if not np.array_equal(given.setdefault((year, sex), series), series):
                to.note("this row takes the place of an earlier one for the same year and sex.", row)
                given[year, sex] = series
    for (year, sex), series in sorted(given.items(), key=lambda item: item[0][0] != 0):
        values[sex, to.years.index(year) if year else slice(None)] = series
    return values


def gaps(to: Translation, stock: Stock, values: Grid, among: list[int] | None = None) -> str:
    """The years that lack a row, in words, or nothing."""
    missing = np.isnan(values[..., 0]) & np.isin(to.years, to.years if among is None else among)
    sexes = [sex for sex, years in zip(stock.sexes, missing, strict=True) if years.any()]
    whose = f"{sexes[0]}s in " if len(sexes) == 1 and sexes[0] else ""
    return f"{whose}{listed(np.array(to.years)[missing.any(axis=0)])}" if sexes else ""


def weights(to: Translation, stock: Stock, owner: Record, column: str, needed: list[int] | None = None) -> Grid:
    """The table of weights that a cell names. It must hold the `needed` years, or all."""
    rows = rows_with(to, "weight", "Wt_index", index := owner.whole(column), needed=True)
    if not rows:
        owner.refuse(f"the sheet of weights has no Wt_index {index}.", column)
    years = {row.whole("Year", 0) for row in rows}
    if len(years) == 1 and years != {0} and len(to.years) > 1:
        to.note(f"Wt_index {index} has this year alone, so its weights hold in every year.", rows[0], "Year")
    values = by_year(to, stock, rows, timeless=len(years) == 1)
    if missing := gaps(to, stock, values, needed):
        owner.refuse(f"the weights with Wt_index {index} have no row for {missing}.", column)
    return values


def shares(to: Translation, row: Record, count: int) -> Float[np.ndarray, " bin"]:
    """A row of a matrix of probabilities. What rounding has left below 0 becomes 0."""
    values = row.series(count, 0.0, signed=True)
    if values.min() < -0.01 * values.max() or values.max() <= 0:
        row.refuse(
            "these are not probabilities: none may be negative, and some must be above 0.", row.bin(values.argmin())
        )
    if values.min() < 0:
        to.note(f"{values.min():g} is read as a probability of 0.", row, row.bin(values.argmin()))
    return np.maximum(values, 0.0)
