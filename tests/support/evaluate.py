"""A study's model at chosen parameter values."""

import jax
import numpy as np

from msm_jax.inference.curvature import curvature_at
from msm_jax.inference.objective import Estimation


def theta_of(estimation, values):
    """The start, with these natural values by parameter name."""
    theta = estimation.layout.start.copy()
    for block in estimation.layout.blocks:
        if block.name in values:
            theta[block.start : block.stop] = np.ravel(np.log(values[block.name]) if block.log else values[block.name])
    return theta


def evaluate(study, values=None):
    """The Evaluation, from a forward pass alone."""
    estimation = Estimation.of(study)
    theta = theta_of(estimation, values or {})
    return jax.device_get(curvature_at(estimation.objective, theta, np.zeros(len(theta), bool)).evaluation)


def values_of(result):
    """A fit's estimates by parameter name."""
    return Estimation.of(result.study).layout.values(result.optimum["theta"].values)
