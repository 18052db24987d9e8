"""The marginal objective's Hessian in the fixed effects."""

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.inference.laplace.derivatives import Rows, Vector
from msm_jax.inference.laplace.marginal import Marginal, Mode

Square = Float[np.ndarray, "moving moving"]

# In standard errors.
DIFFERENCE_STEP = 0.004
# Beyond this many fixed effects, differences are taken only along the directions in which they matter.
ALL_DIRECTIONS = 60
# Shares of the curvature: one that differences cannot tell from 0, and one that moves a standard error by 1%.
UNRESOLVED = 1e-3
NEGLIGIBLE = 0.02


def axes_of(chosen: Bool[np.ndarray, " theta"]) -> Rows:
    """The rows of the identity for the chosen elements."""
    return (np.flatnonzero(chosen)[:, None] == np.arange(len(chosen))).astype(float)


def profile_hessian(marginal: Marginal, mode: Mode, moving: Bool[np.ndarray, " theta"]) -> Square:
    """That of the joint objective as the mode follows the fixed effects: exact, but without log det H."""
    products = marginal.joint.products(mode.theta, axes_of(moving))
    hessian = products[:, moving] - mode.curvature.solve(products) @ products.T
    return (hessian + hessian.T) / 2


def differenced_hessian(
    marginal: Marginal,
    mode: Mode,
    gradient: Vector,
    moving: Bool[np.ndarray, " theta"],
    basis: Square,
    variances: Bool[np.ndarray, " theta"],
) -> Square:
    """The Hessian in the coordinates of `basis`, which roughly whitens it. It is NaN if a step finds no mode.

    Log det H adds much curvature along the `variances` and little elsewhere. So with many fixed effects, differences
    are taken along the variances, and then by Lanczos's method until the curvature that they add is negligible.
    """
    size, axes = len(basis), axes_of(moving)

    def slope(direction: Float[np.ndarray, " moving"]) -> Float[np.ndarray, " moving"]:
        for step in (DIFFERENCE_STEP, -DIFFERENCE_STEP):
            if np.isfinite((near := marginal.beside(mode, mode.theta + step * (basis @ direction) @ axes)).value):
                return (marginal.gradient(near) - gradient)[moving] @ basis / step
        return np.full(size, np.nan)

    if size <= ALL_DIRECTIONS:
        hessian = np.array([slope(direction) for direction in np.eye(size)]).reshape(size, size)
        return (hessian + hessian.T) / 2
    profile, rng = basis.T @ profile_hessian(marginal, mode, moving) @ basis, np.random.default_rng(0)
    waiting, quiet = [*basis[variances[moving]], rng.standard_normal(size)], 0
    tried, added = np.zeros((2, 0, size))
    while len(tried) < size and quiet < 3 and np.isfinite(added).all():
        direction = waiting.pop(0) if waiting else added[-1] + 1e-9 * rng.standard_normal(size)
        for _ in range(2):
            direction = direction - tried @ direction @ tried
        direction /= np.linalg.norm(direction)
        response = slope(direction) - profile @ direction
        unseen = np.linalg.norm(response - tried @ response @ tried)
        quiet = quiet + 1 if not waiting and unseen < NEGLIGIBLE else 0
        tried, added = np.vstack([tried, direction]), np.vstack([added, response])
    half = tried.T @ (added - added @ tried.T @ tried / 2)
    return profile + half + half.T


def unwhitened(hessian: Square, basis: Square) -> Square:
    """Back in the parameters' own coordinates, and exactly flat wherever differences found no curvature."""
    if not np.isfinite(hessian).all():
        return np.zeros_like(hessian)
    values, vectors = np.linalg.eigh(hessian)
    directions = np.linalg.solve(basis.T, vectors)
    return directions * np.where(np.abs(values) < UNRESOLVED, 0.0, values) @ directions.T
