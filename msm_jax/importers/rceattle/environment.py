"""The annual series of env_data."""

from contextlib import suppress

import numpy as np

from msm_jax.errors import InputError, listed
from msm_jax.importers.rceattle.records import Place, Record
from msm_jax.importers.rceattle.translation import Translation


def _series(to: Translation) -> dict[str, Place]:
    rows = to.book.records("env_data")
    places = rows[0].header.places if rows else {}
    return {name: at[0] for name, at in places.items() if name != "year" and not name.endswith("header)")}


def _given(to: Translation, place: Place) -> dict[int, float]:
    rows = [row for row in to.book.records("env_data") if row.text(place)]
    return {row.whole("Year"): row.number(place, signed=True) for row in rows}


def add_environment(to: Translation) -> None:
    """Rceattle gives a year without a value the mean of those with one. A faulty series matters only if it is used."""
    for name, place in _series(to).items():
        with suppress(InputError):
            given = _given(to, place)
            for year in to.years if given else ():
                value = given.get(year, np.mean(list(given.values())))
                to.add("covariates", to.book.records("env_data")[0], covariate=name, year=year, value=value)


def series_name(to: Translation, number: int, owner: Record, column: str, *, in_use: bool = True) -> str:
    """The name of the series that a cell asks for by its number."""
    series = list(_series(to).items())
    if not 0 < number <= len(series) or not (given := _given(to, series[number - 1][1])):
        owner.refuse(f"env_data has no series number {number}.", column)
    name = series[number - 1][0]
    if missing := [year for year in to.years if year not in given]:
        to.note(f"env_data has no {name} for {listed(missing)}; its mean is used, as in Rceattle.")
    early = sum(row.whole("Year", to.years[0]) < to.years[0] for row in to.book.records("env_data"))
    if early and to.version < 5:
        (to.assume if in_use else to.note)(
            f"env_data starts {early} years before styr. Each year takes its own value here, whereas Rceattle 3.3.1 "
            f"reads the rows by position, and so takes that of {early} years earlier."
        )
    return name
