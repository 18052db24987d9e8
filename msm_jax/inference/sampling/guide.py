"""A cheaper stand-in for the posterior, which steers the sampler's paths and leaves its draws exact.

NUTS is reversible for the guide's density. Accepting each path's end by the ratio of the true density to the guide's
makes it reversible for the true one (Liu 2001, section 9.4.3). So the true objective is needed once a draw, without
its gradient, and a poor guide costs speed alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax.inference.objective import Estimation, Objective, on_device
from msm_jax.inference.optimising.lbfgs import Point
from msm_jax.inference.sampling.warp import Warped
from msm_jax.inference.workload import size_of
from msm_jax.runtime.devices import in_threads
from msm_jax.runtime.pytree import Held, pytree

# A smaller model is sampled in less time than a guide adds to its compilation.
WORTH_GUIDING = 15_000
TOLERANCES = (3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5)
# The sd of the guide's error in the log density, at which about one path in twenty is turned down.
MOST_ERROR = 0.1
# Sweeps that stop early give a gradient that is not quite that of their value, which shortens the steps.
MOST_FORCE_ERROR = 0.2
TRIAL_POINTS = 24


@pytree
class Guide:
    """The `exact` posterior with a `rough` objective, tilted by the mean difference of their gradients."""

    exact: Warped
    rough: Objective
    slope: Float[Held, " z"]

    def __call__(self, z: Array) -> Array:
        return self.exact.with_objective(self.rough)(z) + z @ self.slope

    def point_at(self, z: np.ndarray) -> Point:
        rough = self.exact.with_objective(self.rough).point_at(z)
        return Point(z, rough.value + z @ self.slope, rough.gradient + self.slope)


def _loosened(objective: Objective, tolerance: float) -> Objective | None:
    """With the model's `predation.tolerance` raised to this one, or None if that changes nothing."""
    model: Any = objective.model
    predation: Any = getattr(model, "predation", None)
    if getattr(predation, "tolerance", np.inf) >= tolerance:
        return None
    loose = replace(predation, tolerance=on_device(np.float64(tolerance)))
    return replace(objective, model=replace(model, predation=loose))


def rough_objectives(estimation: Estimation) -> list[Objective]:
    """Those that might guide this study's sampler, the cheapest first: its own, with predation solved loosely."""
    if size_of(estimation.setup) < WORTH_GUIDING:
        return []
    return [loose for tolerance in TOLERANCES if (loose := _loosened(estimation.objective, tolerance))]


def at_each(target: Warped | Guide, z: np.ndarray) -> Point:
    return Point(*map(np.stack, zip(*in_threads(target.point_at, z), strict=True)))


def choose_guide(
    target: Warped, candidates: Sequence[Objective], z: Float[np.ndarray, "point z"]
) -> tuple[int, Guide] | None:
    """The first candidate that follows the posterior at these points, which are typical of it, and its position."""
    if not candidates:
        return None
    exact = at_each(target, z)
    usable = np.isfinite(exact.value) & np.isfinite(exact.gradient).all(axis=1)
    for position, candidate in enumerate(candidates if usable.sum() >= TRIAL_POINTS / 2 else ()):
        rough = at_each(target.with_objective(candidate), z[usable])
        values, gradients = exact.value[usable] - rough.value, exact.gradient[usable] - rough.gradient
        if not gradients.any():
            return None  # The tolerance plays no part, so nothing would be saved.
        slope = gradients.mean(axis=0)
        if np.std(values - z[usable] @ slope) < MOST_ERROR and np.linalg.norm(gradients.std(axis=0)) < MOST_FORCE_ERROR:
            return position, Guide(target, candidate, slope)
    return None
