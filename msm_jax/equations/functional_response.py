"""Predation through a functional response (Ross-Gillespie and Butterworth 2016, Appendix A)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

# The share of a cap up to which a value is left exactly as it is.
KNEE = 0.9


@jax.jit
def soft_cap(value: ArrayLike, cap: ArrayLike) -> Array:
    """The value itself up to 0.9 cap, and from there a curve that nears `cap`, with two continuous derivatives."""
    knee, width = KNEE * cap, (1 - KNEE) * cap
    excess = jnp.maximum(value - knee, 0.0)
    return jnp.minimum(value, knee) + excess / jnp.sqrt(1 + (excess / width) ** 2)


def share_under_cap(value: ArrayLike, cap: ArrayLike) -> Array:
    """soft_cap(value) / value, which is 1 for a small value and for 0."""
    raised = jnp.maximum(value, 0.5 * cap)
    return soft_cap(raised, cap) / raised


@jax.jit
def appetite_at_age(age: ArrayLike, weight: ArrayLike, offset: ArrayLike, decline: ArrayLike) -> Array:
    """weight ((offset + 5) / (offset + age))^decline: the theta function of Eq. 23, for ages above 0."""
    return jnp.exp(jnp.log(jnp.add(offset, 5) / jnp.add(offset, age)) * decline) * weight


@jax.jit
def depth_availability(age: ArrayLike, best_age: ArrayLike, shift: ArrayLike) -> Array:
    """exp(-shift |age - best_age|): Eq. 43, where `best_age` is 0 for shallow prey and the oldest age for deep prey."""
    return jnp.exp(-jnp.abs(jnp.subtract(age, best_age)) * shift)
