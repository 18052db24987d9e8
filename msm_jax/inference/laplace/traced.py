"""The marginal objective and the random effects' mode as JAX functions of the fixed effects.

The inner search runs on the host, behind callbacks that bring their own first and second derivatives.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from msm_jax.errors import InputError
from msm_jax.inference.laplace.derivatives import Vector
from msm_jax.inference.laplace.hessian import Square, axes_of, profile_hessian
from msm_jax.inference.laplace.marginal import Marginal, Mode
from msm_jax.inference.target import whitening
from msm_jax.runtime.devices import current_device, working_on

Fixed = Float[np.ndarray, " fixed"]
Hosted = Callable[[Fixed], Any]

# In standard errors.
DIFFERENCE_STEP = 0.01
# Where the mode cannot be found at one leap, the way there is walked in this many strides.
STRIDES = 8


def _traced(levels: Sequence[Hosted], shape: tuple[int, ...]) -> Callable[[Array], Array]:
    """The first of `levels` as a JAX function. Each later one is the derivative of the last, along a new last axis."""
    device = current_device()

    def on_host(x: Any) -> np.ndarray:
        with working_on(device):
            return np.asarray(levels[0](np.asarray(x)), dtype=float)

    @jax.custom_jvp
    def function(x: Array) -> Array:
        return jax.pure_callback(on_host, jax.ShapeDtypeStruct(shape, x.dtype), x, vmap_method="sequential")

    @function.defjvp
    def with_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        if len(levels) == 1:
            raise InputError("The marginal objective has two derivatives and no third. Use objective(joint=True).")
        return function(*primals), _traced(levels[1:], (*shape, len(primals[0])))(*primals) @ tangents[0]

    return function


class TracedMarginal:
    """Every search starts from the mode `anchor`, so that no value depends on the calls before it."""

    def __init__(self, marginal: Marginal, anchor: Mode, fixed: Bool[np.ndarray, " theta"], longest: Vector) -> None:
        self.marginal, self.anchor, self.fixed, self.longest = marginal, anchor, fixed, longest
        # A callback that waited on other threads' programs could wait for ever.
        marginal.joint.threaded = False
        self._mode_of = lru_cache(4)(self._search)
        self.value = _traced([self._value, self._gradient, self._hessian], ())
        self.theta = _traced([self._theta, self._following, self._bending], fixed.shape)

    def _search(self, key: bytes) -> Mode:
        def moved(mode: Mode, to: Fixed) -> Mode:
            theta = mode.theta.copy()
            theta[self.fixed] = to
            return self.marginal.beside(mode, theta) if np.isfinite(mode.value) else Mode(theta, np.inf, theta)

        x = np.frombuffer(key)
        if not np.isfinite(x).all():
            return Mode(self.anchor.theta, np.inf, self.anchor.gradient)
        if np.isfinite((mode := moved(self.anchor, x)).value):
            return mode
        mode = self.anchor
        for nearer in np.linspace(self.anchor.theta[self.fixed], x, STRIDES + 1)[1:]:
            mode = moved(mode, nearer)
        return mode

    def mode(self, x: Fixed) -> Mode:
        return self._mode_of(np.asarray(x, dtype=float).tobytes())

    def _value(self, x: Fixed) -> float:
        return self.mode(x).value

    def _gradient(self, x: Fixed) -> Fixed:
        mode = self.mode(x)
        return self.marginal.gradient(mode)[self.fixed] if np.isfinite(mode.value) else np.nan * x

    def _hessian(self, x: Fixed) -> Square:
        hessian = self._differenced(self._gradient, x)
        return (hessian + hessian.T) / 2

    def _theta(self, x: Fixed) -> Vector:
        mode = self.mode(x)
        theta = np.where(self.marginal.band.seeds.any(axis=0) & ~np.isfinite(mode.value), np.nan, mode.theta)
        theta[self.fixed] = x
        return theta

    def _following(self, x: Fixed) -> Float[np.ndarray, "theta fixed"]:
        mode, axes = self.mode(x), axes_of(self.fixed)
        return (self.marginal.following(mode, axes) if np.isfinite(mode.value) else np.nan * axes).T

    def _bending(self, x: Fixed) -> Float[np.ndarray, "theta fixed fixed"]:
        return self._differenced(self._following, x)

    @cached_property
    def _steps(self) -> Square:
        hessian = profile_hessian(self.marginal, self.anchor, self.fixed)
        return DIFFERENCE_STEP * whitening(hessian, np.ones(len(hessian), bool), self.longest[self.fixed])

    def _differenced(self, function: Hosted, x: Fixed) -> np.ndarray:
        changes = [(function(x + step) - function(x - step)) / 2 for step in self._steps.T]
        return np.stack(changes, axis=-1) @ np.linalg.inv(self._steps)
