"""Data with their error distributions. Likelihoods, simulation and residuals are written once, here."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln

from msm_jax.equations.likelihoods import SHARE_FLOOR, cross_entropy, lognormal_nll
from msm_jax.models.pytree import pytree, static
from msm_jax.results.labels import Axis


@dataclass(frozen=True)
class Source:
    """The labels of one Observation. `kind` is catch, index, ages, lengths, diet or another word for the report."""

    name: str
    kind: str
    species: str
    fleet: str
    rows: Axis
    bins: Axis | None = None
    unit: str = ""


class Observation(ABC):
    """One value or one composition in each row. Rows that are not `seen` hold harmless filler, so shapes never change.

    `nll` is compiled. The other methods use NumPy, and allow leading axes of draws on `predicted` and `values`.
    """

    observed: Any
    seen: Any

    @abstractmethod
    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        """The negative log-likelihood of each row, and 0 where nothing was seen."""

    @abstractmethod
    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        """New observations, shaped like `predicted`."""

    @abstractmethod
    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Columns for the table of fits: `residual`, standardised, and the observation's precision."""

    def with_observed(self, observed: np.ndarray) -> Self:
        return replace(self, observed=observed)  # type: ignore[type-var]


@pytree
class Lognormal(Observation):
    """The prediction is the median. `sd_parameter` names a parameter that replaces `log_sd`."""

    observed: Any
    seen: Any
    log_sd: Any
    sd_parameter: str | None = static(default=None)

    @classmethod
    def of(cls, observed: np.ndarray, log_sd: np.ndarray, sd_parameter: str | None = None) -> Self:
        """From values in which NaN or 0 means that there is nothing to fit."""
        seen = observed > 0
        return cls(np.where(seen, observed, 1.0), seen, np.where(seen & (log_sd > 0), log_sd, 1.0), sd_parameter)

    def sd(self, values: Mapping[str, Any]) -> Any:
        return self.log_sd if self.sd_parameter is None else values[self.sd_parameter][..., None]

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return self.seen * lognormal_nll(self.observed, jnp.where(self.seen, predicted, 1.0), self.sd(values))

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        return np.where(self.seen, predicted * np.exp(self.sd(values) * rng.standard_normal(predicted.shape)), 1.0)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {"residual": np.log(self.observed / predicted) / self.sd(values), "log_sd": self.sd(values)}


@pytree
class Multinomial(Observation):
    """Rows of shares. `constant` holds the factorials, which would otherwise be recomputed at every step."""

    observed: Any
    seen: Any
    sample_size: Any
    constant: Any
    floor: Any = SHARE_FLOOR

    @classmethod
    def of(cls, observed: np.ndarray, sample_size: np.ndarray, floor: float = SHARE_FLOOR) -> Self:
        """From shares, and sample sizes that are 0 where there was no sample."""
        return cls(observed, sample_size > 0, sample_size, None, np.float64(floor)).with_observed(observed)

    def with_observed(self, observed: np.ndarray) -> Self:
        counts = observed * np.asarray(self.sample_size)[:, None]
        return replace(self, observed=observed, constant=gammaln(counts + 1).sum(-1) - gammaln(counts.sum(-1) + 1))

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return self.constant + cross_entropy(self.observed * self.sample_size[:, None], predicted, self.floor)

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        size = np.maximum(np.rint(self.sample_size), 1).astype(np.int64)
        shares = predicted + 1e-300
        return rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True)) * (self.seen / size)[:, None]

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        size = np.asarray(self.sample_size)[:, None]
        variance = (predicted * (1 - predicted) + self.floor) / size
        return {"residual": (self.observed - predicted) / np.sqrt(variance), "sample_size": size}
