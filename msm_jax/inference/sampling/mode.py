"""The posterior, centred on its mode and whitened with the Hessian there."""

from dataclasses import replace

import numpy as np

from msm_jax.inference.curvature import curvature_at
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.lbfgs import minimise
from msm_jax.inference.target import Box, Target, whitening

# Bounds are approached over this many posterior sds. Less makes a wall, and more bends the ridges that run into one.
BOUND_WIDTH = 1 / 3


def whitened_posterior(
    estimation: Estimation, theta: np.ndarray, hessian: np.ndarray, free: np.ndarray | None = None
) -> Target:
    """From the fit's optimum and Hessian. Priors and the Jacobian put the mode inside the bounds."""
    layout, free = estimation.layout, estimation.layout.free if free is None else free
    longest, prior = 3 * layout.step, np.diag(layout.prior_precision)
    basis = whitening(hessian + prior, free, longest)
    box = Box.around(layout.lower, layout.upper, BOUND_WIDTH * np.linalg.norm(basis, axis=1), free)
    origin = box.stretch(theta)
    target = Target(
        estimation.objective, box, origin, basis, layout.prior_centre, layout.prior_precision, np.float64(1)
    )
    origin = origin + basis @ minimise(target, 1e-3, 2000)[0].z
    at_mode = curvature_at(estimation.objective, box.theta(origin), free)
    gradient = at_mode.gradient + layout.prior_precision * (at_mode.theta - layout.prior_centre)
    basis = whitening(box.bend(origin, gradient, at_mode.hessian + prior), free, longest)
    return replace(target, origin=origin, basis=basis[:, : free.sum()])
