"""Stock-recruit curves by steepness: the share of unfished recruits at a fifth of unfished spawning biomass."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


@jax.jit
def beverton_holt(ssb: ArrayLike, unfished_recruits: ArrayLike, unfished_ssb: ArrayLike, steepness: ArrayLike) -> Array:
    """4 h R0 d / (1 - h + (5 h - 1) d), where d is spawning biomass over its unfished level."""
    depletion = jnp.divide(ssb, unfished_ssb)
    return 4 * depletion * steepness * unfished_recruits / (1 - steepness + depletion * (5 * steepness - 1))


@jax.jit
def ricker(
    ssb: ArrayLike, unfished_recruits: ArrayLike, unfished_ssb: ArrayLike, steepness: ArrayLike, shape: ArrayLike = 1.0
) -> Array:
    """R0 d exp(ln(5 h) (1 - d^shape) / (1 - 0.2^shape)). A shape other than 1 gives the modified Ricker curve."""
    depletion = jnp.divide(ssb, unfished_ssb)
    compensation = jnp.log(5 * steepness) / (1 - jnp.power(0.2, shape))
    return depletion * unfished_recruits * jnp.exp(compensation * (1 - depletion**shape))
