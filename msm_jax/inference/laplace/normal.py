"""The normal approximation to fixed and random effects together, from what a Result keeps of a fit.

A Result holds the marginal Hessian and covariance of the fixed effects alone, since the whole ones grow with the
square of the years.
"""

import numpy as np
from jaxtyping import Float

from msm_jax.inference.laplace.band import Band
from msm_jax.inference.laplace.derivatives import Rows, Vector
from msm_jax.inference.laplace.hessian import axes_of
from msm_jax.inference.laplace.marginal import Marginal
from msm_jax.inference.objective import Estimation

OfFixed = Float[np.ndarray, "fixed fixed"]


def _marginal(estimation: Estimation) -> Marginal:
    return Marginal(estimation.objective, Band.of(estimation))


def joint_precision(estimation: Estimation, theta: Vector, hessian: OfFixed) -> Float[np.ndarray, "theta theta"]:
    """The inverse covariance of all of theta, from the marginal `hessian`. Without random effects, just that."""
    layout = estimation.layout
    if not layout.random.any():
        return hessian
    marginal, random, fixed = _marginal(estimation), layout.free & layout.random, ~layout.random
    precision = np.zeros((len(layout), len(layout)))
    precision[random] = marginal.joint.products(theta, axes_of(random)) * layout.free
    precision[:, random] = precision[random].T
    across = precision[fixed] * random
    precision[np.ix_(fixed, fixed)] = hessian + marginal.at(theta).curvature.solve(across) @ across.T
    return (precision + precision.T) / 2


def with_random_effects(
    estimation: Estimation, theta: Vector, deviations: Float[np.ndarray, "draw fixed"], rng: np.random.Generator
) -> Rows:
    """Deviations of all of theta from draws of the fixed effects': the random effects follow, and scatter too."""
    layout = estimation.layout
    if not layout.random.any():
        return deviations
    marginal, moving = _marginal(estimation), layout.free & ~layout.random
    mode = marginal.at(theta)
    following = marginal.following(mode, axes_of(moving))
    return deviations[:, moving[~layout.random]] @ following + mode.curvature.draws(len(deviations), rng)


def variances(estimation: Estimation, theta: Vector, covariance: OfFixed, gradients: Rows) -> Vector:
    """The delta method for quantities with these gradients by all of theta. The random effects follow and scatter."""
    layout, scatter = estimation.layout, np.zeros(len(gradients))
    gradients, moving = np.where(layout.free, gradients, 0.0), layout.free & ~layout.random
    by_fixed = gradients[:, moving]
    if layout.random.any():
        marginal = _marginal(estimation)
        mode, of_random = marginal.at(theta), gradients * layout.random
        by_fixed = gradients @ marginal.following(mode, axes_of(moving)).T
        scatter = np.sum(mode.curvature.solve(of_random) * of_random, axis=1)
    kept = moving[~layout.random]
    return np.sum(by_fixed @ covariance[np.ix_(kept, kept)] * by_fixed, axis=1) + scatter
