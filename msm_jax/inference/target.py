"""The objective as the optimiser and the samplers see it: unbounded, centred and scaled.

    z  ->  u = origin + basis @ z  ->  theta = box.squeeze(u)

A zero column of `basis` freezes a direction, and a basis from the Hessian whitens the rest.
"""

from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import softplus
from jaxtyping import Float
from scipy.special import expit

from msm_jax.inference.funnel import Funnel
from msm_jax.inference.objective import Objective
from msm_jax.inference.priors import default_prior_nll
from msm_jax.runtime.pytree import Held, Scalar, pytree

FAR = 1e30
# A step that finds the curvature wrong by more than this factor has met noise or a flat ridge.
MOST_CORRECTION = 100.0


@pytree
class Box:
    """Bounds, reached smoothly over `width`. Far inside them the map is the identity."""

    lower: Float[Held, " theta"]
    upper: Float[Held, " theta"]
    width: Float[Held, " theta"]

    @classmethod
    def around(cls, lower: np.ndarray, upper: np.ndarray, width: np.ndarray, moving: np.ndarray) -> "Box":
        """Bounds on the `moving` elements alone."""
        lower, upper = np.where(moving, np.maximum(lower, -FAR), -FAR), np.where(moving, np.minimum(upper, FAR), FAR)
        return cls(lower, upper, np.where(moving, np.minimum(width, (upper - lower) / 4), 1.0))

    def _beyond(self, u: Any) -> tuple[Any, Any]:
        return (self.lower - u) / self.width, (u - self.upper) / self.width

    def squeeze(self, u: Array) -> tuple[Array, Array]:
        """theta, and minus the log of the map's Jacobian up to a constant."""
        below, above = map(softplus, self._beyond(u))
        return u + self.width * (below - above), jnp.sum(below + above)

    def theta(self, u: np.ndarray) -> np.ndarray:
        """`squeeze` in NumPy, for any leading axes."""
        below, above = (np.logaddexp(0, distance) for distance in self._beyond(u))
        return np.clip(u + self.width * (below - above), self.lower, self.upper)

    def log_slope(self, u: Array) -> Array:
        """The log of each element's Jacobian, constant included."""
        below, above = map(softplus, self._beyond(u))
        return jnp.log(-jnp.expm1((self.lower - self.upper) / self.width)) - below - above

    def stretch(self, theta: Any, margin: float = 0.02, xp: ModuleType = np) -> Any:
        """The u that gives theta, once theta is moved `margin` widths off any bound. `xp` is NumPy or JAX's."""
        theta = xp.clip(theta, self.lower + margin * self.width, self.upper - margin * self.width)
        below, above = (xp.log(-xp.expm1(distance)) for distance in self._beyond(theta))
        return theta + self.width * (below - above)

    def bend(self, u: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
        """The Hessian in u, Jacobian term included, from the gradient and Hessian in theta."""
        below, above = map(expit, self._beyond(u))
        slope, spreads = 1 - below - above, (below * (1 - below), above * (1 - above))
        diagonal = gradient * (spreads[0] - spreads[1]) / self.width + sum(spreads) / self.width**2
        return hessian * np.outer(slope, slope) + np.diag(diagonal)


@pytree
class Target:
    """With `posterior` at 1, the default priors and the Jacobian are added, and this is minus the log posterior.

    A `funnel` comes between the basis and the box.
    """

    objective: Objective
    box: Box
    origin: Float[Held, " theta"]
    basis: Float[Held, "theta z"]
    prior_centre: Float[Held, " theta"]
    prior_precision: Float[Held, " theta"]
    posterior: Scalar
    funnel: Funnel | None = None

    def __call__(self, z: Array) -> Array:
        return self.at(self.origin + self.basis @ z)

    def at(self, u: Array) -> Array:
        u, narrowing = self.funnel(u) if self.funnel else (u, 0.0)
        theta, jacobian = self.box.squeeze(u)
        default_prior = default_prior_nll(theta, self.prior_centre, self.prior_precision)
        return self.objective(theta) + self.posterior * (default_prior + jacobian + narrowing)

    def theta(self, z: np.ndarray) -> np.ndarray:
        return self.theta_at(self.origin + z @ self.basis.T)

    def theta_at(self, u: np.ndarray) -> np.ndarray:
        return self.box.theta(self.funnel(u, np)[0] if self.funnel else u)


def whitening(hessian: np.ndarray, moving: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """A square basis B with B' H B = I along the `moving` elements, and zero columns last.

    Negative curvature counts as positive, and no flat direction is stretched much beyond `longest`.
    """
    basis, count = np.zeros_like(hessian), int(moving.sum())
    curvature = np.nan_to_num(hessian[np.ix_(moving, moving)], posinf=0.0, neginf=0.0)
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(curvature)), longest[moving] ** -2))
    values, vectors = np.linalg.eigh(curvature * np.outer(scale, scale))
    floor = np.sum((vectors * (scale / longest[moving])[:, None]) ** 2, axis=0)
    basis[moving, :count] = scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), floor))
    return basis


def corrected(basis: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """A whitening after the BFGS update for a `step` in z, over which the gradient in z rose by `change`."""
    along, length = step @ change, step @ step
    if not length / MOST_CORRECTION < along < length * MOST_CORRECTION:
        return basis
    return basis + np.outer(basis @ step, np.sqrt(along / length) * step - change) / along
