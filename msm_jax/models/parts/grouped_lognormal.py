"""Numbers at age with lognormal errors whose sd is estimated, one for each group of cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from msm_jax.equations.likelihoods import normal_nll
from msm_jax.models.observations import Observation
from msm_jax.models.packed import end_to_end, in_rows, pick
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


def _nll(log_observed: Held, weight: Held, predicted: Array, sd: Array) -> Float[Array, "series year"]:
    error = log_observed - jnp.log(jnp.where(weight > 0, predicted, 1.0))
    return weight * (normal_nll(error * (1 / sd)[:, None], 0.0, 1.0) + jnp.log(sd)[:, None])


@pytree
class GroupedLognormal(Observation):
    """Each row is one cell, whose median is the prediction. `weight` multiplies the log-likelihood.

    The cells are series of years laid end to end, and `group` is each series' element of the parameter `sd_parameter`.
    """

    observed: Float[Held, " cell"]
    log_observed: Float[Held, " cell"]
    seen: Bool[Held, " cell"]
    group: Int[Held, " series"]
    weight: Scalar
    sd_parameter: str = static()

    @classmethod
    def of(
        cls, observed: Float[np.ndarray, "series year"], group: Int[np.ndarray, " series"], sd: str, weight: float = 1
    ) -> Self:
        """From values in which NaN or 0 means that there is nothing to fit."""
        seen = observed.ravel() > 0
        filled = np.where(seen, observed.ravel(), 1.0)
        return cls(filled, np.log(filled), seen, group, np.float64(weight), sd)

    @property
    def years(self) -> int:
        return len(self.seen) // len(self.group)

    def with_observed(self, observed: np.ndarray) -> Self:
        return replace(self, observed=observed, log_observed=np.log(observed))

    def _sd(self, values: Mapping[str, np.ndarray], leading: tuple[int, ...]) -> np.ndarray:
        return np.reshape(values[self.sd_parameter], (*leading, -1))[..., np.repeat(self.group, self.years)]

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return nll_together([self], predicted.reshape(-1, self.years), values).ravel()

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        error = self._sd(values, predicted.shape[:-1]) * rng.standard_normal(predicted.shape)
        return np.where(self.seen, predicted * np.exp(error), 1.0)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        sd = self._sd(values, predicted.shape[:-1])
        return {"residual": (self.log_observed - np.log(predicted)) / sd, "log_sd": sd}


def nll_together(
    sources: Sequence[GroupedLognormal], predicted: Float[Array, "series year"], values: Mapping[str, Array]
) -> Float[Array, "series year"]:
    """For the series of all these sources, one under another. Those with fewer years are unseen in the rest."""

    years, sds = predicted.shape[1], [one.sd_parameter for one in sources]
    series = [len(one.group) for one in sources]
    starts = np.cumsum([0, *(np.size(values[name]) for name in sds[:-1])])
    group = jnp.concatenate([one.group for one in sources]) + np.repeat(starts, series)
    weight = jnp.stack([one.weight for one in sources])[np.repeat(np.arange(len(sources)), series), None]
    log_observed, seen = (
        in_rows([getattr(one, name).reshape(-1, one.years) for one in sources], years)
        for name in ("log_observed", "seen")
    )
    return _nll(log_observed, weight * seen, predicted, pick(end_to_end(values, sds), group))
