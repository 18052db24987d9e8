"""What a survey is expected to see."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from msm_jax import equations
from msm_jax.models.base import Arrays, HostArrays, Values
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.quantities import biomass_at
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.runtime.pytree import pytree, static


@pytree
class Survey:
    """One of numbers sees the groups from `first` to `last`, and with a `plus_group` the older ones in its last."""

    name: str = static()
    species: str = static()
    measures: str = static()
    first: int = static()
    last: int = static()
    plus_group: bool = static()
    time: Float[ArrayLike, ""]
    catchability: ByAge
    power: ByAge | None

    def by_group(self, values: HostArrays, groups: Groups) -> Float[np.ndarray, " group"]:
        """How well it sees each age. Under powers, catchabilities cannot be compared, and its ages count alike."""
        own, found = groups.part(self.species), np.zeros(len(groups))
        if self.measures in ("biomass", "spawning_biomass"):
            found[own] = 1
        else:
            found[self.first : self.last + 1] = self.catchability(values) if self.power is None else 1
            found[self.last : own.stop if self.plus_group else self.last] = found[self.last]
        return found

    def predict(
        self, values: Values, state: Arrays, groups: Groups, weight: Float[Array, "year group"]
    ) -> Float[Array, "year age"]:
        own, numbers, z = groups.part(self.species), state["numbers"], state["z"]
        if self.measures == "spawning_biomass":
            seen = state["ssb"][:, groups.species.index(self.species), None]
        elif self.measures == "biomass":
            seen = biomass_at(numbers[:, own], weight[:, own], z[:, own], self.time).sum(axis=1, keepdims=True)
        else:
            reached, count = slice(self.first, own.stop if self.plus_group else self.last + 1), self.last - self.first
            seen = equations.survivors(numbers[:, reached], z[:, reached], self.time)
            if self.plus_group:
                seen = jnp.hstack([seen[:, :count], seen[:, count:].sum(axis=1, keepdims=True)])
        if self.power is not None:
            seen = jnp.exp(self.power(values)[None] * jnp.log(seen))
        return self.catchability(values)[None] * seen
