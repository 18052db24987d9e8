"""Holding a derived quantity still, for any model."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Float

from msm_jax.models.base import Arrays, Model, Values
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


@pytree
class Pinned(Model):
    """A model with a penalty that holds a weighted sum of one output near `value`.

    Wherever the sum settles, the rest of the objective is at its least for that sum. The point is on the profile.
    """

    output: str = static()
    inner: Model
    weights: Float[Held, "..."]
    value: Scalar
    width: Scalar

    @property
    def observations(self) -> Any:  # type: ignore[override]
        return self.inner.observations

    def solve(self, values: Values) -> Arrays:
        return self.inner.solve(values)

    def predict(self, values: Values, state: Arrays) -> Arrays:
        return self.inner.predict(values, state)

    def report(self, values: Values, state: Arrays) -> Arrays:
        return self.inner.report(values, state)

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        total = jnp.sum(jnp.where(self.weights != 0, self.report(values, state)[self.output], 0.0) * self.weights)
        return self.inner.penalties(values, state) | {"pin": 0.5 * (jnp.log(total / self.value) / self.width) ** 2}
