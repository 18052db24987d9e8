"""Selectivity at age."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


@jax.jit
def logistic_selectivity(age: ArrayLike, a50: ArrayLike, slope: ArrayLike) -> Array:
    """1 / (1 + exp(-slope (age - a50))): Eqs. 6 and 18 of Jurado-Molina et al. (2006)."""
    return jax.nn.sigmoid(jnp.subtract(age, a50) * slope)
