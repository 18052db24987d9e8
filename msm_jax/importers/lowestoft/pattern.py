"""The recent pattern of F at age, which stands in for terminal F at the ages that nothing else settles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

RECENT_YEARS = 5
SWEEPS = 40
LEAST_SHARE = 1e-4
# An age with less than this share of the next one's F is not yet fully fished.
FULLY_FISHED = 0.9
TRIAL_LEVELS = np.geomspace(0.02, 2.0, 93)


def _cohorts(catch: np.ndarray, m: np.ndarray, terminal: np.ndarray, tie: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers and F [trial, year, age] by Pope's approximation, from each trial's terminal F at age."""
    numbers, f = (np.zeros((len(terminal), *catch.shape)) for _ in range(2))
    alive = np.zeros_like(terminal)
    for year in reversed(range(len(catch))):
        caught, ends = catch[year] * np.exp(-m[year] / 2), alive == 0
        rate = np.where(ends, terminal, np.log1p(caught / np.where(ends, 1.0, alive))) * (caught > 0)
        if tie and catch[year, tie].any():
            rate[:, -2:] = rate[:, tie].mean(axis=1, keepdims=True) * (caught[-2:] > 0)
        started = caught / -np.expm1(-np.where(rate > 0, rate, 1.0))
        numbers[:, year], f[:, year] = np.where(ends, started, alive + caught) * np.exp(m[year]), rate
        alive = np.pad(numbers[:, year, 1:-1], ((0, 0), (0, 2)))
    return numbers, f


def _misfit(seen: np.ndarray, values: np.ndarray, least_sd: float) -> np.ndarray:
    """Each trial's negative log likelihood for one index, at its best catchability and error."""
    usable = np.isfinite(values) & (seen > 0).all(axis=0)
    if usable.sum() < 2:
        return np.zeros(len(seen))
    return usable.sum() / 2 * np.log(np.log(values[usable] / seen[:, usable]).var(axis=1) + least_sd**2)


def ages_to_tie(catch: pd.DataFrame, m: pd.DataFrame, level: float) -> list[int]:
    """The ages whose mean F the two oldest take: the two before them, less the younger if F is still rising there.

    A mean over an age that is only partly fished would put F too low at the oldest ages, and so every cohort too high.
    """
    ages, count = catch.columns[-4:-2].tolist(), catch.shape[1]
    if len(ages) < 2:
        return ages
    f = _cohorts(catch.to_numpy(), m.to_numpy(), np.full((1, count), level), [count - 3])[1][0, :-1, -4:-2]
    younger, older = f[(f > 0).all(axis=1)].T
    return ages[1:] if len(older) and np.median(younger / older) < FULLY_FISHED else ages


def recent_pattern(
    catch: pd.DataFrame,
    biology: dict[str, pd.DataFrame],
    tied_to: list[int],
    surveys: Iterable[tuple[dict[str, Any], pd.Series]],
    level: float,
) -> pd.Series:
    """F at age over its largest, such that the last year has the mean pattern of the fished years before it.

    Those years' F depends on the last year's, so the two are iterated. That is done at the level of F which suits the
    surveys best, or without any at `level`.
    """
    surveys, caught, m = list(surveys), catch.to_numpy(), biology["m1"].to_numpy()
    recent = np.flatnonzero(caught.any(axis=1))[-RECENT_YEARS - 1 : -1]
    levels = TRIAL_LEVELS if surveys else np.array([level])
    pattern, tie = np.ones((len(levels), catch.shape[1])), catch.columns.get_indexer(tied_to).tolist()
    if not len(recent):
        return pd.Series(1.0, catch.columns)
    for _ in range(SWEEPS):
        numbers, f = _cohorts(caught, m, levels[:, None] * pattern, tie)
        shares = (f[:, recent] / f[:, recent].sum(axis=2, keepdims=True)).mean(axis=1)
        pattern = np.sqrt(pattern * np.maximum(shares / shares.max(axis=1, keepdims=True), LEAST_SHARE))
    misfit = np.zeros(len(levels))
    for survey, values in surveys:
        alive = numbers * np.exp(-survey["time"] * (f + m))
        if survey["measures"] == "numbers":
            seen = alive[..., catch.columns.get_loc(survey["min_age"])]
        else:
            seen = (alive * (biology["weight"] * biology["maturity"]).to_numpy()).sum(axis=2)
        misfit += _misfit(seen, values.reindex(catch.index).to_numpy(), survey["min_sd"])
    best = pattern[np.argmin(misfit)]
    return pd.Series(best / best.max(), catch.columns)
