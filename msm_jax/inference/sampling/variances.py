"""The posterior of a study with random effects, placed by Laplace's approximation and with its funnel straightened.

The joint posterior is highest where a variance is zero, which is nowhere near its mass. So the variances are centred on
the mode of their marginal posterior, and only the rest on a joint mode.
"""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.inference.funnel import Funnel
from msm_jax.inference.laplace.derivatives import Derivatives, Rows, Vector
from msm_jax.inference.laplace.hessian import Square, axes_of
from msm_jax.inference.laplace.normal import joint_precision
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.marginal_search import MarginalSearch
from msm_jax.inference.optimising.search import Optimum
from msm_jax.inference.sampling.mode import BOUND_WIDTH, whitened_posterior
from msm_jax.inference.target import Box, Target, whitening

STEP = 0.01
# An axis is given to the first variance whose density holds this share of its precision.
OWN_SHARE = 0.5
MOST_SHARE = 0.999


def marginal_mode(estimation: Estimation, theta: Vector, hessian: Square) -> Optimum:
    """The fit again, now with the default priors that sampling adds."""
    layout = estimation.layout
    # Where an sd ran to zero the objective is flat, and its prior takes it back up.
    lowest = layout.prior_centre - 2 / np.sqrt(np.maximum(layout.prior_precision, 1e-300))
    lifted = np.where(layout.variance & layout.log & layout.free, np.maximum(theta, lowest), theta)
    search = MarginalSearch(estimation, default_priors=True)
    guess = hessian + np.diag(layout.prior_precision[~layout.random])
    found = search.finish(np.clip(lifted, layout.lower, layout.upper), guess)
    return found if np.isfinite(found.value) else search.finish(theta, guess)


def straightened_posterior(estimation: Estimation, mode: Optimum) -> Target:
    layout, variances = estimation.layout, estimation.layout.variance & estimation.layout.free
    # The marginal Hessian has the priors in it already, and `whitened_posterior` adds them.
    without_priors = mode.curvature.hessian - np.diag(
        layout.prior_precision[~layout.random] * mode.interior[~layout.random]
    )
    precision = joint_precision(estimation, mode.theta, without_priors)
    rest = whitened_posterior(estimation, mode.theta, precision, layout.free & ~variances)
    if not variances.any():
        return rest

    among = np.ix_(~layout.random, ~layout.random)
    marginal = np.zeros_like(precision)
    marginal[among] = mode.curvature.hessian
    spread = whitening(marginal, layout.free & ~layout.random, layout.step)[variances]
    root, sds = np.linalg.cholesky(spread @ spread.T).T, np.linalg.norm(spread, axis=1)
    # A density tightens without limit as a correlation nears 1. The widest approach to its bounds is like a logit's,
    # along which that tightening is steady.
    is_sd, curved = layout.log[variances], np.zeros(len(layout), bool)
    curved[variances] = ~is_sd & (np.minimum(mode.theta - layout.lower, layout.upper - mode.theta)[variances] > sds)
    width = np.asarray(rest.box.width).copy()
    width[variances] = BOUND_WIDTH * sds
    box = Box.around(layout.lower, layout.upper, np.where(curved, np.inf, width), layout.free)
    centre = np.select([curved, variances], [box.stretch(mode.theta, margin=x) for x in (1e-9, 0.5)], rest.origin)

    places, frame = axes_of(variances), np.asarray(rest.basis).T
    slope = (box.theta(centre + 1e-6) - box.theta(centre - 1e-6)) / 2e-6
    gearing = np.where(curved, slope, 1.0)
    joint, root = Derivatives(estimation.objective, len(layout)), root / gearing[variances]
    pull, bends = _responses(joint, box.theta(centre), places * gearing, frame * slope)
    shares = np.where(is_sd[:, None, None], -bends / 2, bends)
    turn = _common_axes([shares[k] for k in np.argsort(-sds) if is_sd[k]], len(frame))
    share = np.sum(shares @ turn * turn, axis=1)
    held = np.clip(share[is_sd], 0, None)
    share[is_sd] = held / np.maximum(held.sum(axis=0) / MOST_SHARE, 1)
    funnel = Funnel(centre, root, places, is_sd, turn.T @ frame, pull @ turn, share)
    size = int(layout.free.sum())
    return replace(rest, box=box, origin=np.zeros(size), basis=np.eye(size), funnel=funnel)


def _responses(
    joint: Derivatives, theta: Vector, variances: Rows, axes: Rows
) -> tuple[Float[np.ndarray, "variance axis"], Float[np.ndarray, "variance axis axis"]]:
    """The slopes, by each variance, of the joint objective's gradient and Hessian along the axes."""
    here = joint.products(theta, axes)
    bends = np.stack([(joint.products(theta - STEP * one, axes) - here) @ axes.T / -STEP for one in variances])
    return np.nan_to_num(variances @ here.T), np.nan_to_num(bends + bends.swapaxes(1, 2)) / 2


def _common_axes(shares: list[Square], size: int) -> Square:
    """A rotation under which all the shares are nearly diagonal. The first variances have the first choice."""
    left, chosen = np.eye(size), []
    for share in shares:
        values, vectors = np.linalg.eigh(left.T @ share @ left)
        own: Bool[np.ndarray, " axis"] = values > OWN_SHARE
        chosen.append(left @ vectors[:, own])
        left = left @ vectors[:, ~own]
    blend = sum((share / rank for rank, share in enumerate(shares, 1)), np.zeros((size, size)))
    return np.hstack([*chosen, left @ np.linalg.eigh(left.T @ blend @ left)[1]])
