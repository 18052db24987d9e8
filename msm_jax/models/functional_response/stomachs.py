"""Stomach data beside the model's feeding (Eqs. 35-37), and the penalties on daily ration (Eqs. 39-40 and 44)."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays
from msm_jax.models.functional_response.feeding import Feeding
from msm_jax.models.observations import Observation
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


@pytree
class Shares(Observation):
    """Rows of shares, each with its own normal error. `known` is False for a cell that a row lacks."""

    observed: Float[Held, "row bin"]
    seen: Bool[Held, " row"]
    known: Bool[Held, "row bin"]
    se: Float[Held, "row bin"]

    def nll(self, predicted: Array, values: Mapping[str, Array]) -> Array:
        return jnp.sum(self.known * equations.normal_nll(self.observed, predicted, self.se), axis=-1)

    def draw(self, predicted: np.ndarray, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        return np.where(self.known, predicted + self.se * rng.standard_normal(predicted.shape), 0.0)

    def describe(self, predicted: np.ndarray, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        columns = {"observed": self.observed, "residual": (self.observed - predicted) / self.se, "share_se": self.se}
        return {name: np.where(self.known, column, np.nan) for name, column in columns.items()}


@pytree
class Sample:
    """One predator's stomachs, as far as they hold one prey. `periods` weights the diet years for each row of data.

    With `length_classes`, ages by classes, these are shares of the diet. Without, they are counts by age.
    """

    predator: str = static()
    prey: str = static()
    periods: Float[Held, "row year"]
    length_classes: Float[Held, "age length"] | None = None

    def predict(self, groups: Groups, eaten: Feeding) -> Array:
        own = groups.part(self.predator)
        if self.length_classes is None:
            counts = jnp.tensordot(self.periods, eaten.numbers[:, own, groups.part(self.prey)], 1)
            return ratio(counts, counts.sum(axis=2, keepdims=True)).reshape(-1, counts.shape[2])
        food = jnp.tensordot(self.periods, eaten.by_food[:, own], 1)
        of_prey = food[..., groups.species.index(self.prey)]
        return ratio(of_prey @ self.length_classes, food.sum(axis=2) @ self.length_classes)


@pytree
class RationPenalty:
    """For one predator. `regression` turns its log rations from age 1 into their slope against log weight."""

    predator: str = static()
    held_age: int | None = static()
    regression: Float[Held, " age"]
    limits: dict[str, Scalar]
    held: Float[Held, "..."] | None

    def terms(self, at_age: Array) -> Arrays:
        limits, ration = self.limits, at_age[1:]
        below = jnp.maximum(limits["lower"] - ration, 0.0) / limits["lower_sd"]
        above = jnp.maximum(ration - limits["upper"], 0.0) / limits["upper_sd"]
        errors = {
            "ration_limits": below + above,
            "ration_slope": (self.regression @ jnp.log(ration) - limits["slope"]) / limits["slope_sd"],
        }
        if self.held is not None:
            errors["ration_at_age"] = jnp.log(at_age[self.held_age] / self.held[0]) / self.held[1]
        return {f"{self.predator}.{name}": 0.5 * jnp.sum(error**2) for name, error in errors.items()}


@pytree
class Stomachs:
    """`window` holds the positions of the first diet year and of one past the last; `pooled` averages over them."""

    window: tuple[int, int] = static()
    pooled: Float[Held, " year"]
    other_m1: Scalar
    samples: dict[str, Sample]
    rations: tuple[RationPenalty, ...]
