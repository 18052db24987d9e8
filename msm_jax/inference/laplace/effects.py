"""What a fit knows of its random effects, once they have been integrated out."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool

from msm_jax.inference.laplace.derivatives import Rows
from msm_jax.inference.laplace.marginal import Mode

# The component that makes the joint objective at the mode up to the marginal one.
INTEGRAL = "random_effects_integral"


@dataclass(frozen=True)
class RandomEffects:
    """Given the fixed effects, the random ones are normal about their `mode`.

    random: the elements of theta that the marginal Hessian has no row for.
    following: for each fixed effect that moves, how all of theta changes with it as the mode follows.
    output_sds: the sd of each output given the fixed effects.
    """

    random: Bool[np.ndarray, " theta"]
    mode: Mode
    following: Rows
    output_sds: dict[str, np.ndarray]

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.mode.value))

    @property
    def sds(self) -> np.ndarray:
        """Of each element of theta, given the fixed effects."""
        return np.linalg.norm(self.mode.curvature.probes, axis=0) if self.found else np.zeros(len(self.random))
