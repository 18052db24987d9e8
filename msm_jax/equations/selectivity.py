"""Selectivity at age."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


@jax.jit
def logistic_selectivity(age: ArrayLike, a50: ArrayLike, slope: ArrayLike) -> Array:
    """1 / (1 + exp(-slope (age - a50))): Eqs. 6 and 18 of Jurado-Molina et al. (2006)."""
    return jax.nn.sigmoid(jnp.subtract(age, a50) * slope)


@jax.jit
def double_logistic_selectivity(
    age: ArrayLike, a50: ArrayLike, slope: ArrayLike, descending_a50: ArrayLike, descending_slope: ArrayLike
) -> Array:
    """A rising logistic curve times a falling one. It is not rescaled, so its peak is below 1."""
    return logistic_selectivity(age, a50, slope) * logistic_selectivity(descending_a50, age, descending_slope)
