"""Negative log-likelihoods, with their constants, one value for each observation."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float

# Added to predicted shares, so that a fish in an impossible bin costs much and not everything.
SHARE_FLOOR = 1e-10


@jax.jit
def normal_nll(value: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Array:
    """(value - mean)^2 / (2 sd^2) + ln sd + ln(2 pi) / 2."""
    return 0.5 * (jnp.subtract(value, mean) / sd) ** 2 + jnp.log(sd) + 0.5 * np.log(2 * np.pi)


@jax.jit
def lognormal_nll(observed: ArrayLike, predicted: ArrayLike, log_sd: ArrayLike) -> Array:
    """The normal density of ln(observed) about ln(predicted), as Eq. 15 of Jurado-Molina et al. (2006)."""
    return normal_nll(jnp.log(observed), jnp.log(predicted), log_sd)


def cross_entropy(counts: Float[Array, "... bin"], predicted: Float[Array, "... bin"], floor: ArrayLike) -> Array:
    """The part of the multinomial that depends on the prediction."""
    return -jnp.sum(counts * jnp.log(predicted + floor), axis=-1)


def dirichlet_cross_entropy(counts: Float[Array, "... bin"], alpha: Float[Array, "... bin"]) -> Array:
    """The part of the Dirichlet-multinomial that depends on its parameters `alpha`."""
    total = alpha.sum(axis=-1)
    return gammaln(counts.sum(axis=-1) + total) - gammaln(total) - jnp.sum(gammaln(counts + alpha) - gammaln(alpha), -1)


@jax.jit
def multinomial_nll(
    observed: Float[Array, "... bin"],
    predicted: Float[Array, "... bin"],
    sample_size: ArrayLike,
    *,
    floor: ArrayLike = SHARE_FLOOR,
) -> Array:
    """-ln n! + sum ln x! - sum x ln(p + floor), with x = n * observed. Shares sum to 1; x need not be whole.

    With n = 1 this is Eq. 13 of Jurado-Molina et al. (2006) plus a constant.
    """
    counts = observed * jnp.broadcast_to(sample_size, observed.shape[:-1])[..., None]
    return jnp.sum(gammaln(counts + 1), -1) - gammaln(counts.sum(-1) + 1) + cross_entropy(counts, predicted, floor)
