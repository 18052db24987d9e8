"""The density of deviations through the years: independent, a random walk, or autoregressive."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from msm_jax.models.base import Values
from msm_jax.models.parts.inputs.deviations import Process
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

# Any number would do: the deviations of a peel's later years end at 0 whatever their sd.
LATER_SD = 0.5
HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)


@pytree
class Density:
    """Normal, on the scale on which the deviations are given. A `given_` number is None where it is estimated.

    normalised: whether it has its constant. A penalty with a given sd may go without.
    """

    form: str = static()
    sd_name: str = static()
    correlation_name: str = static()
    integrated: bool = static()
    normalised: bool = static()
    given_sd: Scalar | None
    given_correlation: Scalar | None

    @classmethod
    def of(cls, process: Process, *, constant: bool = True) -> "Density":
        """Even without `constant`, random effects and estimated variances get theirs, since they need it."""
        given = [None if x is None else np.float64(x) for x in (process.sd, process.correlation)]
        integrated = bool(process.integrated)
        normalised = constant or integrated or any(x is None for x in given)
        return cls(process.form, process.sd_name, process.correlation_name, integrated, normalised, *given)

    def correlation(self, values: Values) -> Array:
        return values[self.correlation_name] if self.given_correlation is None else self.given_correlation

    def sd(self, values: Values, with_data: Bool[Held, " year"] | None = None) -> Array:
        """Of a step of a walk, or else of a deviation. Given the years `with_data`, it may be one for each year."""
        if self.given_sd is not None:
            return self.given_sd
        return self._unless_later(values[self.sd_name], LATER_SD, with_data)

    def nll(
        self,
        values: Values,
        deviations: Float[Array, "year ..."],
        *,
        with_data: Bool[Held, " year"] | None = None,
        counted: ArrayLike | None = None,
        scale: ArrayLike = 1.0,
    ) -> Float[Array, ""]:
        """Minus the log density. Each column is a series of its own, and a walk says nothing of its first row.

        with_data: false for a peel's later years, whose deviations stay free but say nothing of the variances.
        counted: 0 for the years, or the cells, that have no term at all. Make those deviations inactive.
        scale: multiplies the sd, and broadcasts against the deviations.
        """

        def by_year(x: ArrayLike) -> Array:
            return jnp.reshape(x, jnp.shape(x) + (1,) * (deviations.ndim - jnp.ndim(x)))

        sd, shocks = by_year(self.sd(values, with_data)), deviations
        if self.form != "independent":
            before = jnp.concatenate([jnp.zeros_like(deviations[:1]), deviations[:-1]])
            later = by_year(np.arange(len(deviations)) > 0)
            if self.form == "walk":
                shocks, counted = deviations - before, later if counted is None else later * by_year(counted)
            else:
                rho = self.correlation(values)
                shocks = deviations - rho * before
                rho = self._unless_later(rho, 0.0, with_data) if self.given_correlation is None else rho
                sd = sd * jnp.sqrt(1 - later * by_year(rho) ** 2)
        sd = sd * scale
        terms = 0.5 * (shocks / sd) ** 2 + (jnp.log(sd) + HALF_LOG_TWO_PI if self.normalised else 0.0)
        return jnp.sum(terms if counted is None else terms * by_year(counted))

    def _unless_later(self, estimate: Array, stand_in: float, with_data: Bool[Held, " year"] | None) -> Array:
        """Integrated out, deviations without data contribute exactly nothing, and so need no mask."""
        return estimate if with_data is None or self.integrated else jnp.where(with_data, estimate, stand_in)
