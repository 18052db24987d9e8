"""Long tables as dense arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd


def span(first_and_last: tuple[int, int]) -> list[int]:
    return list(range(first_and_last[0], first_and_last[1] + 1))


def _positions(keys: list[Any], labels: Sequence[Any]) -> np.ndarray:
    """-1 where a key is none of the labels. On tables of our size, this is many times quicker than an Index."""
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places.get(key, -1) for key in keys], int)


def grid(frame: pd.DataFrame, column: str, fill: float = np.nan, **axes: Sequence[Any]) -> np.ndarray:
    """`column` laid out on the named axes, as in `grid(rows, "weight", year=years, age=ages)`.

    A row that is blank on an axis holds all along it, unless another row names the cell. Rows off the axes are ignored.
    """
    values = np.full([len(labels) for labels in axes.values()], fill, dtype=float)
    numbers = frame[column].to_numpy(float, na_value=np.nan)
    numbers = numbers[known := ~np.isnan(numbers)]
    keys = [frame[name].array for name in axes]
    blank = np.array([key.isna()[known] for key in keys], bool).reshape(len(keys), len(numbers)).T
    positions = [_positions(key.tolist(), labels)[known] for key, labels in zip(keys, axes.values(), strict=True)]
    patterns = set(map(tuple, blank.tolist())) if blank.any() else {(False,) * len(keys)}
    for pattern in sorted(patterns, key=sum, reverse=True):
        named = [axis for axis, is_blank in enumerate(pattern) if not is_blank]
        rows = (blank == pattern).all(axis=1)
        for axis in named:
            rows &= positions[axis] >= 0
        if rows.any():
            view = np.moveaxis(values, named, range(len(named)))
            chosen = numbers[rows].reshape(-1, *[1] * sum(pattern))
            view[tuple(positions[axis][rows] for axis in named)] = chosen if named else chosen[-1]
    return values
