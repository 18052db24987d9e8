"""A study as a numpyro model, for the user's own MCMC or SVI, or as a part of a larger model."""

from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from numpyro.distributions import ImproperUniform

from msm_jax.errors import InputError
from msm_jax.inference.flat_objective import finite_start
from msm_jax.inference.laplace.normal import joint_precision
from msm_jax.inference.layout import Block
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.inference.priors import default_prior_nll
from msm_jax.inference.sampling.numpyro_sites import Bounds
from msm_jax.inference.target import Box
from msm_jax.result import Result, opened
from msm_jax.runtime.jax_settings import require_float64
from msm_jax.study.study import Study

# The scale of a parameter whose curvature is unknown, as a share of the search's first step.
UNFITTED_SCALE = 0.05

_evaluate = jax.jit(Objective.evaluate)


def _scales(source: Result | Study, estimation: Estimation, theta: np.ndarray) -> np.ndarray:
    """Each element's sd with the others held, so that a step of one in all of them at once is still a likely point."""
    layout = estimation.layout
    if not (isinstance(source, Result) and source.converged):
        return UNFITTED_SCALE * layout.step
    curvature = np.diag(joint_precision(estimation, theta, source.optimum["hessian"].values)) + layout.prior_precision
    return np.maximum(curvature, layout.step**-2) ** -0.5


def _sample(block: Block, free: np.ndarray, bounds: Bounds, start: np.ndarray) -> tuple[Array, Array]:
    """One parameter's part of theta, and the log Jacobian that makes its density one on the natural scale."""
    whole = bool(free.all())
    density = ImproperUniform(bounds, (), np.shape(bounds.origin))
    own = jnp.ravel(bounds.to_theta(numpyro.sample(block.name if whole else f"{block.name}.free", density)))
    theta = own if whole else jnp.asarray(start).at[np.flatnonzero(free)].set(own)
    if not whole:
        numpyro.deterministic(block.name, bounds.to_natural(theta).reshape(block.shape))
    return theta, -own.sum() * block.log


def numpyro_model(source: Result | Study | str | Path) -> Callable[[], dict[str, Array]]:
    """A numpyro model of no arguments, with the posterior that `sample` draws from.

    Each free parameter is a site of its own name, on its natural scale. If only some of its elements are free, those
    are the site `NAME.free`. The quantities of annual.csv are deterministic sites. The model returns every parameter
    and quantity by name, for a larger model to use.

    Args:
        source: a Result, a Study, or the path or name of either. From a Result, numpyro starts at the estimates and
            with their scales, which shortens its warm-up.
    """
    source = opened(source)
    estimation, start = finite_start(source)
    layout, outputs, scale = estimation.layout, estimation.setup.outputs, _scales(source, estimation, start)
    if not layout.free.any():
        raise InputError("This study estimates no parameter, so there is nothing to sample.")
    box = Box.around(layout.lower, layout.upper, scale, layout.free)
    origin = box.stretch(start, margin=0.5)

    def bounds_of(block: Block, free: np.ndarray) -> Bounds:
        def own(array: np.ndarray) -> np.ndarray:
            return array[block.start : block.stop][free].reshape(block.shape if free.all() else -1)

        return Bounds(jax.tree.map(own, box), own(origin), own(scale), block.log)

    def model() -> dict[str, Array]:
        require_float64()
        parts = []
        for block in layout.blocks:
            free, held = layout.free[block.start : block.stop], start[block.start : block.stop]
            parts.append(_sample(block, free, bounds_of(block, free), held) if free.any() else (jnp.asarray(held), 0.0))
        theta, jacobian = jnp.concatenate([part for part, _ in parts]), sum(term for _, term in parts)
        evaluation = _evaluate(estimation.objective, theta)
        numpyro.factor("objective", -evaluation.value)
        numpyro.factor(
            "default_priors", jacobian - default_prior_nll(theta, layout.prior_centre, layout.prior_precision)
        )
        values = estimation.objective.values(theta)
        for output in outputs:
            if output.table == "annual" and output.name not in values:
                numpyro.deterministic(output.name, evaluation.report[output.name])
        return {output.name: evaluation.report[output.name] for output in outputs} | values

    return model
