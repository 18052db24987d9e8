"""A year of the truth as it is observed, with the errors that the models' own likelihoods describe."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from msm_jax.analysis.advice.closed_loop.series import Series, series_name
from msm_jax.models.base import HostArrays, Setup
from msm_jax.models.observations import Observation

# A seed's first streams are the parameters, the recruits and the process noise.
STREAM = 7

Collected = dict[tuple[str, int], np.ndarray | None]
"""Values in standard units, by series and year. None is a sample that could not be taken."""


def generator(seed: int, replicate: int, year: int, name: str) -> np.random.Generator:
    """Each error has its own, so that it is the same under every procedure."""
    return np.random.default_rng([seed, STREAM, replicate, year, zlib.crc32(name.encode())])


@dataclass(frozen=True, eq=False)
class Errors:
    """A source of data, and the rows of its latest sample, whose precision every later one has."""

    observation: Observation
    rows: np.ndarray

    def added(self, expected: np.ndarray, values: HostArrays, rng: np.random.Generator) -> np.ndarray:
        predicted = np.ones(np.shape(self.observation.observed))
        predicted[self.rows] = expected.reshape(predicted[self.rows].shape)
        return np.ravel(self.observation.draw(predicted, values, rng)[self.rows])


def errors_of(setup: Setup) -> dict[str, Errors]:
    errors = {}
    for source in setup.sources:
        observation = setup.model.observations[source.name]
        if "year" in source.rows.labels:
            years = source.rows.labels["year"].to_numpy(float, na_value=np.nan)
            seen = np.asarray(observation.seen) & np.isfinite(years)
            if seen.any():
                every_row = replace(observation, seen=np.ones_like(seen))  # type: ignore[type-var]
                errors[series_name(source)] = Errors(every_row, years == years[seen].max())
    return errors


@dataclass(frozen=True, eq=False)
class Observer:
    """What observes one replicate. Without a `seed`, data have no error.

    errors: for each source, its errors and the parameter values that they depend on.
    history: the truth's annual quantities in the study's years.
    """

    errors: Mapping[str, tuple[Errors, HostArrays]]
    history: HostArrays
    seed: int | None
    replicate: int

    def _with_error(self, series: Series, year: int, expected: np.ndarray) -> np.ndarray:
        if self.seed is None or series.name not in self.errors or not expected.any():
            return expected
        errors, values = self.errors[series.name]
        return errors.added(expected, values, generator(self.seed, self.replicate, year, series.name))

    def _proportion(self, series: Series) -> float:
        """The usual ratio of the series to the quantity that it follows."""
        if series.past is None:
            return 1.0
        true = (self.history[series.follows] @ series.weights)[:, 0]
        both = (series.past > 0) & (true > 0)
        return float(np.median(series.past[both] / true[both])) if both.any() else 1.0

    def observe(self, series: Series, year: int, truth: HostArrays) -> np.ndarray | None:
        if series.fisheries and not truth["fleet_catch"][list(series.fisheries)].any():
            return None
        expected = np.ravel(truth[series.follows])
        if series.is_source:
            return self._with_error(series, year, expected) @ series.weights
        return self._with_error(series, year, self._proportion(series) * expected @ series.weights)

    def year_of(self, every: list[Series], year: int, truth: HostArrays) -> Collected:
        return {(x.name, year): self.observe(x, year, truth) for x in every if year in x.years}
