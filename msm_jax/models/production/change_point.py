"""One change in the mean of a series, by a likelihood-ratio test."""

from dataclasses import dataclass

import numpy as np

SHORTEST_PERIOD = 2
NULL_SERIES = 9_999
SIGNIFICANCE = 0.05


def likelihood_ratios(series: np.ndarray) -> np.ndarray:
    """Twice the gain in normal log-likelihood, with one unknown variance, from a new mean at each allowed position."""
    size = series.shape[-1]
    centred, before = (
        series - series.mean(axis=-1, keepdims=True),
        np.arange(SHORTEST_PERIOD, size - SHORTEST_PERIOD + 1),
    )
    explained = centred.cumsum(axis=-1)[..., before - 1] ** 2 * size / (before * (size - before))
    return -size * np.log(np.maximum(1 - explained / (centred**2).sum(axis=-1, keepdims=True), 1e-15))


@dataclass(frozen=True)
class ChangePoint:
    """`year` is the first with the new mean."""

    year: int
    mean_before: float
    mean_after: float
    likelihood_ratio: float
    size: int

    @classmethod
    def of(cls, years: np.ndarray, series: np.ndarray) -> "ChangePoint | None":
        """The likeliest change among the years that have a value. None if they are too few, or all alike."""
        years, series = years[np.isfinite(series)], series[np.isfinite(series)]
        if len(series) < 2 * SHORTEST_PERIOD or np.ptp(series) == 0:
            return None
        ratios = likelihood_ratios(series)
        at = int(ratios.argmax()) + SHORTEST_PERIOD
        return cls(int(years[at]), series[:at].mean(), series[at:].mean(), ratios.max(), len(series))

    def p_value(self) -> float:
        """From simulated independent series with no change: the largest of many ratios is not chi-squared."""
        null = likelihood_ratios(np.random.default_rng(0).standard_normal((NULL_SERIES, self.size))).max(axis=-1)
        return float(1 + (null >= self.likelihood_ratio).sum()) / (1 + NULL_SERIES)
