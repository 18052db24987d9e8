"""Length at age."""

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Float


@jax.jit
def von_bertalanffy(age: ArrayLike, linf: ArrayLike, k: ArrayLike, t0: ArrayLike) -> Array:
    """Linf (1 - exp(-k (age - t0))), in the unit of `linf`."""
    return -jnp.expm1(-jnp.subtract(age, t0) * k) * linf


@jax.jit
def age_length_matrix(
    mean: Float[Array, " age"], sd: Float[Array, " age"], lower_edges: Float[Array, " length"]
) -> Float[Array, "age length"]:
    """The share of each age in each length bin: Eq. 7 of Jurado-Molina et al. (2006), integrated over the bins.

    The first and last bins take in the tails, so each row sums to 1.
    """
    below = ndtr((lower_edges[None, 1:] - mean[:, None]) / sd[:, None])
    return jnp.diff(below, axis=1, prepend=0.0, append=1.0)
