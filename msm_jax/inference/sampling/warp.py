"""A change of each parameter's scale that takes the skew out of its posterior.

Data on a year class speak of its numbers, so on the log scale it has a long lower tail, and its ridges with its
neighbours bend. A warp between the linear and the log scale straightens both. It is exact, with its Jacobian, so a poor
one would cost speed and never bias the draws.
"""

from dataclasses import replace
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax.inference.objective import Objective
from msm_jax.inference.optimising.lbfgs import Point, minimise
from msm_jax.inference.target import Target
from msm_jax.runtime.pytree import Held, pytree

# The warp's slope goes from 1 - skew to 1 + skew, mostly within this many sds of its centre.
REACH = 2.0


@pytree
class Warp:
    """v = u + skew * scale * (sqrt(REACH^2 + x^2) - REACH), where x = (u - centre) / scale and |skew| < 1."""

    centre: Float[Held, " element"]
    scale: Float[Held, " element"]
    skew: Float[Held, " element"]

    @classmethod
    def none(cls, size: int) -> "Warp":
        return cls(np.zeros(size), np.ones(size), np.zeros(size))

    def hyperbola(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the skew multiplies, and its first two derivatives."""
        x = (u - self.centre) / self.scale
        root = np.hypot(REACH, x)
        return self.scale * (root - REACH), x / root, REACH**2 / (self.scale * root**3)

    def warped(self, u: np.ndarray, gradient: Any) -> tuple[np.ndarray, np.ndarray]:
        """v, and the gradient of minus its log density, from the same of u."""
        shift, rise, curve = (self.skew * part for part in self.hyperbola(u))
        return u + shift, (gradient + curve / (1 + rise)) / (1 + rise)

    def plain_gradient(self, u: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The inverse of what `warped` does to a gradient."""
        _, rise, curve = (self.skew * part for part in self.hyperbola(u))
        return gradient * (1 + rise) - curve / (1 + rise)

    def plain(self, v: Any, xp: ModuleType = np) -> tuple[Any, Any]:
        """u, and the log of dv / du summed over the elements. `xp` is NumPy or JAX's."""
        shifted, narrow = (v - self.centre) / self.scale + self.skew * REACH, 1 - self.skew**2
        x = (shifted - self.skew * xp.sqrt(shifted**2 + REACH**2 * narrow)) / narrow
        root = xp.sqrt(REACH**2 + x**2)
        return v - self.skew * self.scale * (root - REACH), xp.log(1 + self.skew * x / root).sum(axis=-1)


@pytree
class Warped:
    """The posterior as NUTS sees it: the `warp` comes between the target's basis and the rest of it."""

    target: Target
    warp: Warp

    def __call__(self, z: Array) -> Array:
        u, log_slope = self.warp.plain(self.target.origin + self.target.basis @ z, jnp)
        return self.target.at(u) + log_slope

    def with_objective(self, objective: Objective) -> "Warped":
        return Warped(replace(self.target, objective=objective), self.warp)

    def unwarped(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.warp.plain(self.target.origin + z @ self.target.basis.T)

    def theta(self, z: np.ndarray) -> np.ndarray:
        return self.target.theta_at(self.unwarped(z)[0])

    def point_at(self, z: np.ndarray) -> Point:
        """The value and gradient at z, through the optimiser's program so that nothing more is compiled."""
        u, log_slope = self.unwarped(z)
        point, _ = minimise(replace(self.target, origin=u, basis=np.eye(len(u))), 0, 0)
        moving = self.target.basis.any(axis=1)
        gradient = self.warp.warped(u, np.where(moving, point.gradient, 0.0))[1]
        return Point(z, point.value + log_slope, gradient @ self.target.basis)
