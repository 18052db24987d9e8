"""Sampling-importance-resampling (McAllister and Ianelli 1997), the method of the 2006 paper."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from jax import Array
from scipy.special import softmax

from msm_jax.inference.evaluation import in_blocks, over_rows
from msm_jax.inference.layout import Layout
from msm_jax.inference.target import Box, Target
from msm_jax.runtime.devices import vectorises
from msm_jax.runtime.programs import Program

PROPOSALS_IN_BLOCK = 500
# The paper does not print its uniform priors. Ours reach this many standard deviations from the mode.
UNIFORM_REACH = 4.0
# The proposal at the mode is a multivariate t, whose tails must be heavier than the posterior's.
DEGREES_OF_FREEDOM = 5


@dataclass(frozen=True)
class Resample:
    thetas: np.ndarray
    log_density: np.ndarray
    effective_size: float
    largest_weight: float


@Program
def density_block(target: Target, z: Array, *, vectorised: bool) -> Array:
    return -over_rows(target, z, vectorised)


def _uniform_target(posterior: Target, layout: Layout) -> Target:
    """z from -1 to 1 spans a box about the mode, inside the bounds, and the prior is flat in it."""
    if funnel := posterior.funnel:
        posterior = replace(posterior, origin=funnel.centre, basis=np.asarray(funnel.linear), funnel=None)
    mode, reach = (
        posterior.box.theta(np.asarray(posterior.origin)),
        UNIFORM_REACH * np.linalg.norm(posterior.basis, axis=1),
    )
    lower, upper = np.maximum(mode - reach, layout.lower), np.minimum(mode + reach, layout.upper)
    unbounded = Box.around(lower, upper, reach, np.zeros(len(layout), bool))
    basis = np.diag((upper - lower) / 2)[:, layout.free]
    return replace(posterior, box=unbounded, origin=(lower + upper) / 2, basis=basis, posterior=np.float64(0))


def _propose(proposal: str, count: int, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Points, and their log density up to a constant."""
    if proposal == "uniform":
        return rng.uniform(-1, 1, (count, size)), np.zeros(count)
    z = rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(DEGREES_OF_FREEDOM, (count, 1)) / DEGREES_OF_FREEDOM)
    return z, -(DEGREES_OF_FREEDOM + size) / 2 * np.log1p(np.sum(z**2, axis=1) / DEGREES_OF_FREEDOM)


def run_sir(
    posterior: Target,
    layout: Layout,
    proposal: str,
    proposals: int,
    draws: int,
    seed: int,
    advanced: Callable[[int], None],
) -> Resample:
    target = _uniform_target(posterior, layout) if proposal == "uniform" else posterior
    rng, vectorised = np.random.default_rng(seed), vectorises()
    z, proposed = _propose(proposal, proposals, target.basis.shape[1], rng)
    blocks = []
    for block, count in in_blocks(
        lambda rows: density_block(target, rows, vectorised=vectorised), z, PROPOSALS_IN_BLOCK
    ):
        blocks.append(block[:count])
        advanced(count)
    density = np.concatenate(blocks)
    if not np.isfinite(density).any():
        return Resample(target.theta(z[:1].repeat(draws, axis=0)), density[:1].repeat(draws), 0.0, np.nan)
    weights = softmax(density - proposed)
    chosen = rng.choice(proposals, draws, p=weights)
    return Resample(target.theta(z[chosen]), density[chosen], float(1 / np.sum(weights**2)), float(weights.max()))
