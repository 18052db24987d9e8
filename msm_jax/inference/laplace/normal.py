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
