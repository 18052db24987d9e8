"""Stock-recruit curves. Steepness is the share of unfished recruits at a fifth of unfished spawning biomass."""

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


@jax.jit
def hockey_stick(ssb: ArrayLike, slope: ArrayLike, corner: ArrayLike, bend: ArrayLike = 0.0) -> Array:
    """slope x min(ssb, corner): recruits in proportion to spawners up to the breakpoint `corner`, and level beyond.

    A `bend` above 0 rounds the corner over about that share of it, as the hyperbola of Mesnil and Rochet (2010) does.
    """
    rounding = jnp.square(jnp.multiply(bend, corner))
    gap, sharp = jnp.subtract(ssb, corner), rounding == 0
    distance = jnp.where(sharp, jnp.abs(gap), jnp.sqrt(jnp.where(sharp, 1.0, gap**2 + rounding)))
    # This is (ssb + reach - distance) / 2, written so that nothing cancels when spawners are few.
    reach = jnp.sqrt(jnp.square(corner) + rounding)
    return (1 + (corner - gap) / (reach + distance)) * ssb * slope / 2
