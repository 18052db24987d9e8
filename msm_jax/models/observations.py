"""Data with their error distributions. Likelihoods, simulation and residuals are written once, here."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float
from scipy.special import gammaln

from msm_jax.equations.likelihoods import SHARE_FLOOR, cross_entropy, dirichlet_cross_entropy, lognormal_nll
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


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

    observed: Float[Held, "row ..."]
    seen: Bool[Held, " row"]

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
    """The prediction is the median, or with `bias_correction` the mean. `sd_parameter` replaces `log_sd`."""

    observed: Float[Held, " row"]
    seen: Bool[Held, " row"]
    log_sd: Float[Held, " row"]
    sd_parameter: str | None = static(default=None)
    bias_correction: bool = static(default=False)

    @classmethod
    def of(
        cls, observed: np.ndarray, log_sd: np.ndarray, sd_parameter: str | None = None, *, bias_correction: bool = False
    ) -> Self:
        """From values in which NaN or 0 means that there is nothing to fit."""
        seen = observed > 0
        return cls(
            np.where(seen, observed, 1.0),
            seen,
            np.where(seen & (log_sd > 0), log_sd, 1.0),
            sd_parameter,
            bias_correction,
        )

    def sd(self, values: Mapping[str, Any]) -> Any:
        return self.log_sd if self.sd_parameter is None else values[self.sd_parameter][..., None]

    def median(self, predicted: Any, values: Mapping[str, Any]) -> Any:
        return predicted * np.e ** (-(self.sd(values) ** 2) / 2) if self.bias_correction else predicted

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        median = jnp.where(self.seen, self.median(predicted, values), 1.0)
        return self.seen * lognormal_nll(self.observed, median, self.sd(values))

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        error = np.exp(self.sd(values) * rng.standard_normal(predicted.shape))
        return np.where(self.seen, self.median(predicted, values) * error, 1.0)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        error = np.log(self.observed / self.median(predicted, values))
        return {"residual": error / self.sd(values), "log_sd": self.sd(values)}


@pytree
class Multinomial(Observation):
    """Rows of shares. `constant` holds the factorials, which would otherwise be recomputed at every step.

    `added` is added to each observed share, and `floor` to each predicted one. `used` is false for the bins above a
    row's own plus bin, which hold 0; it is None where every row has every bin.
    """

    observed: Float[Held, "row bin"]
    seen: Bool[Held, " row"]
    sample_size: Float[Held, " row"]
    constant: Float[Held, " row"]
    floor: Scalar | float = SHARE_FLOOR
    added: Scalar | float = 0.0
    used: Bool[Held, "row bin"] | None = None

    @classmethod
    def of(cls, observed: np.ndarray, sample_size: np.ndarray, floor: float = SHARE_FLOOR, **fields: Any) -> Self:
        """From shares, and sample sizes that are 0 where there was no sample."""
        return cls(observed, sample_size > 0, sample_size, None, np.float64(floor), **fields).with_observed(observed)

    @property
    def counts(self) -> Any:
        return self._where_used(self.observed + self.added) * self.sample_size[:, None]

    def _where_used(self, shares: Any) -> Any:
        return shares if self.used is None else shares * self.used

    def with_observed(self, observed: np.ndarray) -> Self:
        counts = np.asarray(self._where_used(observed + np.asarray(self.added))) * np.asarray(self.sample_size)[:, None]
        return replace(self, observed=observed, constant=gammaln(counts + 1).sum(-1) - gammaln(counts.sum(-1) + 1))

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return self.constant + cross_entropy(self.counts, predicted, self.floor)

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        size = np.maximum(np.rint(self.sample_size), 1).astype(np.int64)
        shares = predicted + 1e-300
        return rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True)) * (self.seen / size)[:, None]

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        size = np.asarray(self.sample_size)[:, None]
        variance = (predicted * (1 - predicted) + self.floor) / size
        return {"residual": (self.observed - predicted) / np.sqrt(variance), "sample_size": size}


@pytree
class DirichletMultinomial(Multinomial):
    """Samples that vary more than their size implies. A sample of n counts as 1 + (n - 1) times the weight."""

    weight_parameter: str = static(default="")

    def concentration(self, values: Mapping[str, Any]) -> Any:
        weight = values[self.weight_parameter][..., None]
        return (self.sample_size + ~self.seen) * weight / (1 - weight)

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        alpha = self.concentration(values)[:, None] * (predicted + self.floor)
        alpha = alpha if self.used is None else jnp.where(self.used, alpha, 1e-30)
        return self.constant + dirichlet_cross_entropy(self.counts, alpha)

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        alpha = np.asarray(self.concentration(values))[..., None] * predicted + 1e-300
        # Gamma draws of a small shape underflow, so they are made as logarithms.
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        return super().draw(np.exp(logs - logs.max(axis=-1, keepdims=True)), values, rng)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        size = np.asarray(self.sample_size)[:, None]
        effective = 1 + (size - 1) * np.asarray(values[self.weight_parameter])[..., None, None]
        residual = super().describe(predicted, values)["residual"] * np.sqrt(effective / size)
        return {"residual": residual, "sample_size": effective}


def composition(
    form: str,
    name: str,
    shares: np.ndarray,
    sample_size: np.ndarray,
    added: float = 0.0,
    used: np.ndarray | None = None,
) -> Multinomial:
    """The observations of the source `name`, under the likelihood that a study names."""
    floor = max(added, SHARE_FLOOR)
    if form == "multinomial":
        return Multinomial.of(shares, sample_size, floor, added=np.float64(added), used=used)
    return DirichletMultinomial.of(
        shares, sample_size, floor, added=np.float64(added), used=used, weight_parameter=f"{name}_weight"
    )
