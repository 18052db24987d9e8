"""A predator's preference for prey by the ratio of their sizes. Each curve peaks at 1."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


@jax.jit
def lognormal_preference(ratio: ArrayLike, eta: ArrayLike, sigma: ArrayLike) -> Array:
    """exp(-(ln ratio - eta)^2 / (2 sigma^2)): Ursin's curve, in the predator's weight over the prey's."""
    return jnp.exp(-0.5 * ((jnp.log(ratio) - eta) / sigma) ** 2)


@jax.jit
def gamma_preference(ratio: ArrayLike, peak: ArrayLike, shape: ArrayLike) -> Array:
    """(x / peak)^(shape - 1) exp(-(shape - 1) (x / peak - 1)), for a measure of relative size x > 0 and shape > 1."""
    relative = jnp.divide(ratio, peak)
    return jnp.exp((jnp.log(relative) - relative + 1) * (shape - 1))
