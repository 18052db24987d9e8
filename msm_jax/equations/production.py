"""The multispecies production model of Horbowy (1996), with equations numbered as in Pérez Cuesta (2015)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


@jax.jit
def maximum_intake(weight: ArrayLike, k: ArrayLike, winf: ArrayLike) -> Array:
    """h w^(-1/3) per year, with h = 3 K Winf^(1/3) (Eqs. 4-5). `weight` and `winf` share one unit."""
    return 3 * jnp.cbrt(jnp.divide(winf, weight)) * k


@jax.jit
def somatic_growth(weight: ArrayLike, k: ArrayLike, winf: ArrayLike, feeding_level: ArrayLike = 1.0) -> Array:
    """f h w^(-1/3) - 3 K per year: the growth terms of Eq. 2. At f = 1 it is von Bertalanffy's d ln(w) / dt."""
    return maximum_intake(weight, k, winf) * feeding_level - jnp.multiply(3, k)
