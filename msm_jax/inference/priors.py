"""The priors that a study declares. They enter the fit as penalties, and the posterior as priors."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import betaln, gammaln

from msm_jax.equations import normal_nll
from msm_jax.equations.arrays import take
from msm_jax.inference.layout import Layout
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.settings import BetaPrior, GammaPrior, LognormalPrior, NormalPrior, Prior


def coefficients_of(prior: Prior) -> tuple[float, float, float]:
    match prior:
        case NormalPrior():
            return prior.mean, prior.sd, 0.0
        case LognormalPrior():
            return np.log(prior.median), prior.sigma, 0.0
        case GammaPrior():
            return prior.shape, prior.rate, gammaln(prior.shape) - prior.shape * np.log(prior.rate)
        case BetaPrior():
            return prior.a, prior.b, betaln(prior.a, prior.b)
    return 0.0, 0.0, 0.0


# Minus the log density, less the constant that is the last of the coefficients.
DENSITIES: dict[str, Callable[..., Array]] = {
    "normal": normal_nll,
    "lognormal": lambda x, mean, sd: normal_nll(jnp.log(x), mean, sd) + jnp.log(x),
    "gamma": lambda x, shape, rate: rate * x - (shape - 1) * jnp.log(x),
    "beta": lambda x, a, b: -(a - 1) * jnp.log(x) - (b - 1) * jnp.log1p(-x),
}


@pytree
class DeclaredPrior:
    """One form of prior on some elements of theta."""

    form: str = static()
    positions: tuple[int, ...] = static()
    log: bool = static()
    coefficients: Any

    def nll(self, theta: Array) -> Array:
        """On the estimation scale, so that a lognormal prior on a positive parameter peaks at its median."""
        own = take(theta, self.positions)
        first, second, constant = self.coefficients
        natural, jacobian = (jnp.exp(own), own) if self.log else (own, 0.0)
        return jnp.sum(DENSITIES[self.form](natural, first, second) + constant - jacobian)


def declared_priors(layout: Layout) -> tuple[DeclaredPrior, ...]:
    groups: dict[tuple[str, bool], dict[int, tuple[float, ...]]] = {}
    for block, parameter in zip(layout.blocks, layout.parameters, strict=True):
        for position, prior in sorted(parameter.priors.items()):
            if prior.form in DENSITIES and layout.free[block.start + position]:
                groups.setdefault((prior.form, block.log), {})[block.start + position] = coefficients_of(prior)
    return tuple(
        DeclaredPrior(form, tuple(at), log, np.array(list(at.values())).T) for (form, log), at in groups.items()
    )


def default_prior_nll(theta: Array, centre: Held, precision: Held) -> Array:
    """The weak normal priors that sampling puts on parameters for which the study declares none."""
    return 0.5 * jnp.sum(precision * (theta - centre) ** 2)
