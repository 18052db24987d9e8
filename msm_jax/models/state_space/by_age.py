"""A value for each age, looked up among parameters that ages share."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from jaxtyping import ArrayLike, Float

from msm_jax.models.state_space.inputs.sharing import Keys
from msm_jax.runtime.pytree import pytree, static
from msm_jax.study.parameters import Parameter


@pytree
class ByAge:
    """`uses` marks the ages that use each element of each of the `parameters`. An age that uses none has 1."""

    parameters: tuple[str, ...] = static()
    uses: tuple[Float[ArrayLike, "element age"], ...]
    unkeyed: Float[ArrayLike, " age"]

    @classmethod
    def of(cls, keys: Keys, ages: Sequence[int], declared: Mapping[str, Parameter]) -> Self:
        names = tuple(dict.fromkeys(key.parameter for key in keys.values()))
        uses = tuple(
            np.array([[keys.get(age) == (name, label) for age in ages] for label in declared[name].axes["ages"]], float)
            for name in names
        )
        return cls(names, uses, np.array([age not in keys for age in ages], float))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """In JAX or in NumPy, where the values may have leading axes of draws."""
        pairs = zip(self.parameters, self.uses, strict=True)
        return sum(((values[name][..., None] * uses).sum(axis=-2) for name, uses in pairs), self.unkeyed)
