"""Outputs as users name them, such as `ssb`, `ssb[hake,1996]`, `m2[age=0]` or `numbers[age=3+]`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, listed, suggest
from msm_jax.results.labels import Output, cell_labels

BY_AGE = "by_age"
AVERAGED_UNITS = ("per year", "share")
_NAME = re.compile(r"\s*([^\[\]]+?)\s*(?:\[([^\[\]]*)\])?\s*")
_RANGE = re.compile(r"(\d+)(?:-(\d+)|(\+))?")


@dataclass(frozen=True)
class Response:
    """One species' series, usually by year. Each of its points is a weighted sum of `cells` of one output."""

    name: str
    species: str
    output: Output
    cells: np.ndarray
    points: np.ndarray
    weights: np.ndarray

    def series(self, report: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.bincount(self.points, self.weights * np.ravel(report[self.output.name])[self.cells])

    def mean_weights(self) -> np.ndarray:
        """The array that gives the mean of the series, when multiplied by the output and summed."""
        dense = np.zeros(int(np.prod(self.output.shape)))
        dense[self.cells] = self.weights / (self.points.max() + 1)
        return dense.reshape(self.output.shape)


def _output(quantity: str, by_age: bool, outputs: Sequence[Output]) -> Output:
    named = {output.name: output for output in outputs}
    for name in [f"{quantity}_at_age"] * by_age + [quantity]:
        if name in named:
            return named[name]
    raise InputError(f"This model has no output '{quantity}'. {suggest(quantity, named)}")


def _passes(labels: pd.DataFrame, word: str, name: str) -> np.ndarray:
    column, _, value = (part.strip() for part in word.rpartition("="))
    span = _RANGE.fullmatch(value)
    column = column or ("year" if span else _owner(labels) or "species")
    if column not in labels:
        raise InputError(f"{name}: this output has no {column}. It is labelled by {listed(labels.columns)}.")
    cells = labels[column]
    if span and pd.api.types.is_numeric_dtype(cells):
        last = np.inf if span[3] else int(span[2] or span[1])
        passes = cells.astype(float).between(int(span[1]), last).to_numpy(bool)
        hint = f"They run from {cells.min()} to {cells.max()}."
    else:
        passes, hint = (cells.astype(str) == value).to_numpy(bool), suggest(value, set(cells.dropna().astype(str)))
    if not passes.any():
        raise InputError(f"{name}: there is no {column} {value}. {hint}")
    return passes


def _owner(labels: pd.DataFrame) -> str | None:
    return next((column for column in ("species", "prey", "predator", "fleet") if column in labels), None)


def responses(name: str, outputs: Sequence[Output]) -> list[Response]:
    """A Response for each species that `name` covers. Amounts are summed over ages and sexes; rates are averaged."""
    parsed = _NAME.fullmatch(name)
    if parsed is None:
        raise InputError(f"Cannot read the output '{name}'. Write it as in ssb, ssb[hake,1996] or m2[age=0].")
    words = [word.strip() for word in (parsed[2] or "").split(",") if word.strip()]
    output = _output(parsed[1], any(re.match(rf"age\s*=|{BY_AGE}$", word) for word in words), outputs)
    labels = cell_labels(output.axes)
    chosen = np.broadcast_to(True if output.exists is None else output.exists, output.shape).flatten()
    for word in words:
        chosen &= _passes(labels, "age=0+" if word == BY_AGE else word, name)
    if not chosen.any():
        raise InputError(f"{name}: nothing in this output meets all of these conditions.")
    rows, owner, along, found = labels[chosen], _owner(labels), "age" if BY_AGE in words else "year", []
    for species, own in rows.groupby(owner, sort=False) if owner else [("", rows)]:
        points = pd.factorize(own[along])[0] if along in own else np.arange(len(own))
        averaged = output.unit in AVERAGED_UNITS or along == "age"
        weights = 1 / np.bincount(points)[points] if averaged else np.ones(len(own))
        if along == "age" and "sex" in own and output.unit not in AVERAGED_UNITS:
            weights = weights * own["sex"].groupby(points).transform("nunique").to_numpy()
        found.append(Response(name.strip(), str(species), output, own.index.to_numpy(), points, weights))
    return found
