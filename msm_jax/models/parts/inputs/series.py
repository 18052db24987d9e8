"""A fleet may observe one kind of thing several times a year. Each such series is then a source of its own.

Rows are told apart by their `sample`, and compositions by their sexes too.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.sheets.schema import Column, Table, optional

# With more labels than this, a fleet's samples are numbered within each year.
MOST_LABELS = 12
JOINT = ".joint"

SAMPLE = Column(
    "sample",
    "name",
    "A label that tells apart several rows or samples of one fleet and year.",
    False,
    may_be_blank=True,
)
TIME = optional("time", "The fraction of the year at which it was taken, where not the fleet's `time`.", highest=1)


def with_samples(table: Table, *, dated: bool = True) -> Table:
    return replace(table, columns=(*table.columns, SAMPLE, *[TIME] * dated), key=(*table.key, SAMPLE.name))


def _labels(rows: pd.DataFrame) -> pd.Series:
    """For the rows of one fleet."""
    given = rows["sample"].fillna("").astype(str)
    plain = given.map({label: re.sub(r"\W+", "_", label) for label in given.unique()})
    if given.nunique() > min(MOST_LABELS, plain.nunique()):
        order = given.groupby(rows["year"].to_numpy()).transform(lambda own: pd.factorize(own, sort=True)[0] + 1)
        plain = order.astype(str).mask(order == 1, "")
    return ("(" + plain + ")").mask(plain == "", "")


def with_series(frame: pd.DataFrame, settings: Any) -> pd.DataFrame:
    """With the column `series`: what each row adds to the name of its source, as in `.female` or `(spring)`."""
    series = pd.Series("", range(len(frame)), dtype=object)
    for name, at in frame.groupby("fleet").indices.items() if {"sample", "sex"} & set(frame) else ():
        rows = frame.iloc[at].set_axis(at)
        label = _labels(rows) if rows["sample"].notna().any() else series[at]
        if "sex" in rows and rows["sex"].notna().any():
            sexes = ("." + rows["sex"]).fillna("")
            if settings.fleets[name].compositions.sexes == "joint":
                both = rows["sex"].groupby([rows["year"], label]).transform("nunique") > 1
                sexes = sexes.mask(both & rows["sex"].notna(), JOINT)
            label = sexes + label
        series[at] = label
    return frame.assign(series=series.to_numpy())


def each_series(frame: pd.DataFrame, fleet: str) -> Iterator[tuple[str, pd.DataFrame]]:
    of_fleet = frame["fleet"].to_numpy(object, na_value=None) == fleet
    labels = frame["series"].to_numpy(object) if "series" in frame else np.full(len(frame), "")
    for series in sorted(set(labels[of_fleet])):
        yield str(series), frame[of_fleet & (labels == series)]
