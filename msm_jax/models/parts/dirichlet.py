"""Shares by weight, such as a stomach's, with a Dirichlet error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.special import betainc, ndtri

from msm_jax.equations.in_loops import column_sums, copies, elementwise
from msm_jax.models.observations import Observation
from msm_jax.models.packed import after_one, in_rows
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

LEAST_SHARE = 1e-300
LEAST_PROBABILITY = 1e-15


@elementwise
def log_gamma(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """ln Gamma(x) for x > 0, to 1e-12: Stirling's series at x + 8. Its derivatives cost far less than gammaln's."""
    far, pair = x + 8, x * (x + 7)
    inverse = 1 / far
    square = inverse**2
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188))))
    shift = pair * (pair + 6) * (pair + 10) * (pair + 12)
    return (far - 0.5) * jnp.log(far) - far + 0.5 * np.log(2 * np.pi) + series - jnp.log(shift)


def _logs(observed: np.ndarray, scored: Held) -> np.ndarray:
    return np.log(np.where(np.asarray(scored) & (observed > 0), observed, 1.0))


def _concentration(given: Held, effort: Held, precision: Held) -> Held:
    return given + (given == 0) * (precision * effort - 1)


@pytree
class Dirichlet(Observation):
    """Each sample is a composition of the bins `present` in it. Those not `scored` count as if their share were 1.

    A sample's concentration is the one `given`, or where that is 0, precision x `effort` - 1.
    `weight` multiplies the log-likelihood.
    """

    observed: Float[Held, "sample bin"]
    log_observed: Float[Held, "sample bin"]
    seen: Bool[Held, " sample"]
    present: Bool[Held, "sample bin"]
    scored: Bool[Held, "sample bin"]
    given: Float[Held, " sample"]
    effort: Float[Held, " sample"]
    weight: Scalar
    precision_parameter: str | None = static(default=None)

    @classmethod
    def of(cls, observed: np.ndarray, present: np.ndarray, scored: np.ndarray, *rest: Any) -> Self:
        """With every sample seen. The `rest` are the fields from `given` on."""
        return cls(observed, _logs(observed, scored), np.ones(len(observed), bool), present, scored, *rest)

    def with_observed(self, observed: np.ndarray) -> Self:
        return replace(self, observed=observed, log_observed=_logs(observed, self.scored))

    def concentration(self, values: Mapping[str, Any]) -> Any:
        if self.precision_parameter is None:
            return self.given
        return _concentration(self.given, self.effort, values[self.precision_parameter][..., None])

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return nll_together([self], predicted.T, values)

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        alpha = np.where(self.present, np.asarray(self.concentration(values))[..., None] * predicted, 1.0)
        # Gamma draws of a small shape underflow, so they are made as logarithms.
        logs = np.where(self.present, np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha, -np.inf)
        shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return self.present * np.maximum(shares / shares.sum(axis=-1, keepdims=True), LEAST_SHARE)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A share alone is beta, which gives its quantile residual. A sample of one bin has none."""
        total = np.asarray(self.concentration(values))[..., None]
        shares = self.observed / np.sum(self.observed, axis=-1, keepdims=True)
        below = betainc(total * predicted, total * (1 - predicted), shares)
        judged = self.scored & (np.sum(self.present, axis=-1, keepdims=True) > 1)
        residual = np.where(judged, ndtri(np.clip(below, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)), np.nan)
        return {"observed": np.where(self.present, shares, np.nan), "residual": residual, "concentration": total}


def nll_together(
    sources: Sequence[Dirichlet], predicted: Float[Array, "bin sample"], values: Mapping[str, Array]
) -> Float[Array, " sample"]:
    """For the samples of all these sources, side by side. Samples run along the last axis, to be vectorised."""

    def of_samples(name: str) -> Array:
        return jnp.concatenate([getattr(x, name) for x in sources])

    present, log_observed = (
        in_rows([getattr(x, name) for x in sources], len(predicted), turned=True)
        for name in ("present", "log_observed")
    )
    source = np.repeat(np.arange(len(sources)), [len(x.seen) for x in sources])
    names = [x.precision_parameter for x in sources if x.precision_parameter]
    precision_at = np.array([names.index(x.precision_parameter) + 1 if x.precision_parameter else 0 for x in sources])
    total = _concentration(of_samples("given"), of_samples("effort"), after_one(values, names)[precision_at[source]])
    alpha = jnp.where(present, copies(total, len(predicted)) * predicted, 1.0)
    terms = present * log_gamma(alpha) - (alpha - 1) * log_observed
    weight = jnp.stack([x.weight for x in sources])[source] * of_samples("seen")
    return weight * (column_sums(terms) - log_gamma(total))
