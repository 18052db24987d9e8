"""Standard errors from the Hessian, blank for whatever the data cannot determine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msm_jax.inference.optimising.search import Optimum

# An eigenvalue of the Hessian, scaled to a unit diagonal, below which its direction counts as flat.
FLAT = 1e-9
NO_CURVATURE = 1e-8


@dataclass(frozen=True)
class Uncertainty:
    """`root @ root.T` is the covariance of theta. The columns of `flat` are directions without positive curvature.

    With random effects these are of the fixed effects alone, and `parameter_errors` and `output_errors` add the rest.
    """

    root: np.ndarray
    flat: np.ndarray
    scale: np.ndarray
    saddle: bool
    optimum: Optimum

    @classmethod
    def at(cls, optimum: Optimum) -> "Uncertainty":
        interior, size = optimum.interior, len(optimum.theta)
        hessian = optimum.curvature.hessian[np.ix_(*[interior[optimum.in_hessian]] * 2)]
        hessian = hessian if np.isfinite(hessian).all() else np.zeros_like(hessian)
        informed = np.abs(np.diag(hessian)) > NO_CURVATURE
        scale = np.zeros(size)
        scale[interior] = 1 / np.sqrt(np.where(informed, np.abs(np.diag(hessian)), 1.0))
        usable = scale[interior] * informed
        values, vectors = np.linalg.eigh(hessian * np.outer(usable, usable))
        directions = np.zeros((size, len(values)))
        directions[interior] = scale[interior, None] * vectors
        curved = values > FLAT
        root = directions[:, curved] / np.sqrt(values[curved])
        return cls(root, directions[:, ~curved], scale, bool((values < -1e-6).any()), optimum)

    @property
    def covariance(self) -> np.ndarray:
        """Of the elements that the Hessian has rows for."""
        root = self.root[self.optimum.in_hessian]
        return root @ root.T

    def standard_errors(self, jacobian: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The delta method, for quantities whose derivatives by theta[rows] run along the first axis of `jacobian`."""
        slopes = jacobian.reshape(len(jacobian), np.prod(jacobian.shape[1:], dtype=int))
        se = np.linalg.norm(self.root[rows].T @ slopes, axis=0)
        if self.flat.size:
            drift = np.linalg.norm(self.flat[rows].T @ slopes, axis=0)
            se[drift > 1e-3 * np.linalg.norm(self.scale[rows, None] * slopes, axis=0)] = np.nan
        return se.reshape(jacobian.shape[1:])

    def output_errors(self, name: str) -> np.ndarray:
        """The standard errors of one array of the report."""
        curvature, effects = self.optimum.curvature, self.optimum.effects
        se = self.standard_errors(curvature.jacobians[name], curvature.moving)
        return np.hypot(se, effects.output_sds[name]) if effects else se

    @cached_property
    def parameter_errors(self) -> np.ndarray:
        """The standard error of each element of theta; NaN where it is fixed, on a bound or not identified."""
        if not len(self.scale):
            return self.scale
        if effects := self.optimum.effects:
            se = np.hypot(self.standard_errors(effects.following, self.optimum.curvature.moving), sds := effects.sds)
            return np.where((self.scale > 0) | (sds > 0), se, np.nan)
        se = self.standard_errors(np.eye(len(self.scale)), np.ones(len(self.scale), bool))
        return np.where(self.scale > 0, se, np.nan)

    @property
    def unidentified(self) -> np.ndarray:
        return (self.scale > 0) & np.isnan(self.parameter_errors)
