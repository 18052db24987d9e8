"""A fishery whose log F at age is a random walk, with steps that are correlated between ages."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from msm_jax.equations.arrays import spread, take
from msm_jax.models.base import Values
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.models.state_space.errors_at_age import HALF_LOG_TWO_PI
from msm_jax.runtime.pytree import pytree, static


@pytree
class Fishery:
    """It fishes the groups at `positions`, each at the F of one of its `states`. `fished` is 0 in a closed year."""

    name: str = static()
    species: str = static()
    positions: tuple[int, ...] = static()
    states: tuple[int, ...] = static()
    steps: str = static()
    step_sd: ByAge
    fished: Float[ArrayLike, " year"]

    @property
    def state_count(self) -> int:
        return max(self.states) + 1

    def log_f(self, values: Values) -> Float[Array, "year state"]:
        return values[f"{self.name}.log_f"]

    def on_groups(self, by_state: Float[Array, "... state"], size: int) -> Float[Array, "... group"]:
        return spread(take(by_state, self.states), self.positions, size)

    def f(self, values: Values, size: int) -> Float[Array, "year group"]:
        return self.on_groups(jnp.exp(self.log_f(values)) * jnp.reshape(self.fished, (-1, 1)), size)

    def _links(self, values: Values) -> tuple[Array, Array]:
        """The regression of each state's standardised step on the steps before it, and the variance that it leaves.

        Under "ar1" the regressor is the one step before, and under "equal_correlation" it is the sum of them all.
        """
        earlier = np.arange(self.state_count)
        rho = values[f"{self.name}.f_correlation"] * (earlier > 0)
        slope = rho if self.steps == "ar1" else rho / (1 + (earlier - 1) * rho)
        return slope, 1 - slope * rho * (1 if self.steps == "ar1" else earlier)

    def _regressors(self, standard: Float[Array, "... state"]) -> Float[Array, "... state"]:
        earlier = jnp.pad(standard[..., :-1], [(0, 0)] * (standard.ndim - 1) + [(1, 0)])
        if self.steps == "ar1":
            return earlier
        return jnp.sum(earlier[..., None, :] * np.tri(self.state_count)[(None,) * (standard.ndim - 1)], axis=-1)

    def nll(self, values: Values) -> Array:
        sd = self.step_sd(values)
        standard = jnp.diff(self.log_f(values), axis=0) * (1 / sd)[None]
        constant = len(standard) * jnp.sum(jnp.log(sd) + HALF_LOG_TWO_PI)
        if self.steps == "independent":
            return constant + jnp.sum(standard**2) / 2
        slope, left = self._links(values)
        squares = (standard - slope[None] * self._regressors(standard)) ** 2 * (1 / left)[None]
        return constant + (len(standard) * jnp.log(left).sum() + squares.sum()) / 2

    def step(self, values: Values, normal: Float[Array, " state"]) -> Float[Array, " state"]:
        """One step of log F, from independent standard normal draws."""
        standard = normal
        if self.steps != "independent":
            slope, left = self._links(values)
            for _ in range(self.state_count):
                standard = slope * self._regressors(standard) + jnp.sqrt(left) * normal
        return self.step_sd(values) * standard
