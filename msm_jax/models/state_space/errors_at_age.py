"""Numbers at age with lognormal errors, which may be correlated between the ages of one year."""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from msm_jax.models.observations import Observation
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.runtime.pytree import pytree

HALF_LOG_TWO_PI = np.log(2 * np.pi) / 2


@pytree
class LognormalAtAge(Observation):
    """A row is one age in one year, and the density is that of its logarithm. The prediction is the median.

    `correlation` is that of each age's error with the next age's. Errors are then a Markov chain over the ages, so a
    row's density depends only on the nearest younger age that was seen, which `previous` marks.
    """

    observed: Float[ArrayLike, " cell"]
    seen: Bool[ArrayLike, " cell"]
    sd: ByAge
    correlation: ByAge | None
    previous: Float[ArrayLike, "year age younger"] | None

    @classmethod
    def of(cls, observed: Float[np.ndarray, "year age"], sd: ByAge, correlation: ByAge | None) -> Self:
        """From values in which NaN or 0 means that there is nothing to fit."""
        seen, ages = observed > 0, np.arange(observed.shape[1])
        latest = np.maximum.accumulate(np.where(seen, ages, -1), axis=1)
        previous = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)[..., None] == ages
        chain = previous * 1.0 if correlation else None
        return cls(np.where(seen, observed, 1.0).ravel(), seen.ravel(), sd, correlation, chain)

    def _by_year(self, cells: Any) -> Any:
        return cells.reshape(*cells.shape[:-1], -1, np.size(self.sd.unkeyed))

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Float[Array, " cell"]:
        sd = self.sd(values)[None]
        error = self._by_year(jnp.log(self.observed) - jnp.log(jnp.where(self.seen, predicted, 1.0))) * (1 / sd)
        nll = jnp.log(sd) + HALF_LOG_TWO_PI
        if self.correlation is None or self.previous is None:
            return self.seen * (nll + error**2 / 2).ravel()
        ages = np.arange(sd.size)
        between = (ages[None, :, None] <= ages[:-1]) & (ages[:-1] < ages[:, None, None])
        matrix = jnp.exp(jnp.sum(between * jnp.log(self.correlation(values))[None, None], axis=-1))
        link, before = (jnp.sum(self.previous * x, axis=-1) for x in (matrix[None], error[:, None, :]))
        left = 1 - link**2
        return self.seen * (nll + (jnp.log(left) + (error - link * before) ** 2 / left) / 2).ravel()

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        error = self._by_year(rng.standard_normal(predicted.shape))
        if self.correlation is not None:
            for age, link in enumerate(np.moveaxis(np.asarray(self.correlation(values))[..., None], -2, 0), 1):
                error[..., age] = link * error[..., age - 1] + np.sqrt(1 - link**2) * error[..., age]
        factor = np.exp(error * np.asarray(self.sd(values))[..., None, :]).reshape(predicted.shape)
        return np.where(self.seen, predicted * factor, 1.0)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        sd = np.tile(self.sd(values), np.size(self.seen) // np.size(self.sd.unkeyed))
        return {"residual": np.log(self.observed / predicted) / sd, "log_sd": sd}
