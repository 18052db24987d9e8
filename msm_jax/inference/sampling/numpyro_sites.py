"""A parameter's bounds as a numpyro constraint, with a map from the real line that suits a fitted model.

numpyro's own map centres on the middle of the bounds, which for recruits may lie a million times too high. This one
centres on the start and is scaled to it, so that numpyro's samplers and guides begin where the objective is finite.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import constraints, transforms

from msm_jax.inference.target import Box


class Bounds(constraints.Constraint):
    """On the natural scale. `box`, `origin` and `scale` are on the scale of estimation."""

    def __init__(self, box: Box, origin: np.ndarray, scale: np.ndarray, log: bool) -> None:
        self.box, self.origin, self.scale, self.log = box, origin, scale, log

    def to_natural(self, theta: Any) -> Array:
        return jnp.exp(theta) if self.log else theta

    def to_theta(self, natural: Any) -> Array:
        return jnp.log(natural) if self.log else natural

    def __call__(self, value: Any) -> Array:
        return (value >= self.to_natural(self.box.lower)) & (value <= self.to_natural(self.box.upper))

    def feasible_like(self, prototype: Any) -> Array:
        return jnp.broadcast_to(self.to_natural(self.box.squeeze(jnp.asarray(self.origin))[0]), jnp.shape(prototype))

    def tree_flatten(self) -> tuple[Any, Any]:
        return (self.box, self.origin, self.scale), (("box", "origin", "scale"), {"log": self.log})


class IntoBounds(transforms.Transform):
    domain = constraints.real

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds

    @property
    def codomain(self) -> Bounds:  # type: ignore[override]
        return self.bounds

    def __call__(self, z: Any) -> Array:
        bounds = self.bounds
        theta = bounds.box.squeeze(bounds.origin + bounds.scale * z)[0]
        return bounds.to_natural(jnp.clip(theta, bounds.box.lower, bounds.box.upper))

    def _inverse(self, value: Any) -> Array:
        bounds = self.bounds
        return (bounds.box.stretch(bounds.to_theta(value), 1e-9, jnp) - bounds.origin) / bounds.scale

    def log_abs_det_jacobian(self, z: Any, value: Any, intermediates: Any = None) -> Array:
        bounds = self.bounds
        within = bounds.box.log_slope(bounds.origin + bounds.scale * z) + jnp.log(bounds.scale)
        return within + jnp.log(value) if bounds.log else within

    def tree_flatten(self) -> tuple[Any, Any]:
        return (self.bounds,), (("bounds",), {})


transforms.biject_to.register(Bounds)(IntoBounds)
