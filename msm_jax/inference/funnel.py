"""Coordinates in which a posterior with estimated variances has no funnel.

Given the variances, all else is nearly normal, with a precision that is the data's plus each density's. Along the axes
used here these parts are nearly diagonal, so the mean and sd along each axis follow from the variances in closed form.
An axis that the data fix then stays as it is, one that only a density fixes scales with its sd, and the rest lie
between. The map is exact, with its Jacobian: a poor one would cost speed, and never bias the draws.
"""

from types import ModuleType
from typing import Any

import jax.numpy as jnp
from jaxtyping import Bool, Float

from msm_jax.runtime.pytree import Held, pytree

# Beyond these changes of a log sd, and of a log precision by a correlation, the map stops following.
FARTHEST_SD, FARTHEST_TILT = 8.0, 3.0


@pytree
class Funnel:
    """From nearly standard normal coordinates, of the variances and then of the axes, to theta before its bounds.

    root: from the first coordinates to the changes of the variances, which lie at `places` in theta.
    frame: from the axes to theta.
    pull: how each variance tilts the objective along each axis.
    share: of a log sd, its density's share of each axis's precision; of a correlation, the slope of that precision.
    """

    centre: Float[Held, " theta"]
    root: Float[Held, "variance variance"]
    places: Float[Held, "variance theta"]
    is_sd: Bool[Held, " variance"]
    frame: Float[Held, "axis theta"]
    pull: Float[Held, "variance axis"]
    share: Float[Held, "variance axis"]

    def __call__(self, v: Any, xp: ModuleType = jnp) -> tuple[Any, Any]:
        """The point, and minus the log of the map's Jacobian up to a constant. `xp` is NumPy or JAX's."""
        count = len(self.is_sd)
        change = v[..., :count] @ self.root
        tightening = xp.expm1(-2 * xp.clip(change, -FARTHEST_SD, FARTHEST_SD)) * self.is_sd
        tilt = FARTHEST_TILT * xp.tanh((change * ~self.is_sd) @ self.share / FARTHEST_TILT)
        log_precision = xp.log1p(tightening @ self.share) + tilt
        pull = -tightening / 2 @ self.pull + (change * ~self.is_sd) @ self.pull * xp.exp(tilt / 2)
        along = v[..., count:] * xp.exp(-log_precision / 2) - pull * xp.exp(-log_precision)
        return self.centre + change @ self.places + along @ self.frame, log_precision.sum(axis=-1) / 2

    @property
    def linear(self) -> Float[Held, "theta coordinate"]:
        """The map's slope at its centre."""
        return jnp.concatenate([self.root @ (self.places - self.pull @ self.frame), self.frame]).T
