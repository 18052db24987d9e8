"""Array operations written so that XLA fuses them and their gradients stay finite."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

# Below this many multiplications, a fused loop beats a call to the matrix library.
SMALL_PRODUCT = 8000


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """top / bottom, and 0 where bottom is 0."""
    usable = jnp.not_equal(bottom, 0)
    return top * jnp.where(usable, 1 / jnp.where(usable, bottom, 1.0), 0.0)


def product(left: Array, right: Array) -> Array:
    """left @ right, for a matrix on the right."""
    if left.size * right.shape[1] > SMALL_PRODUCT:
        return left @ right
    return jnp.sum(left[..., None] * right.reshape((1,) * (left.ndim - 1) + right.shape), axis=-2)


def along(values: ArrayLike, like: Array) -> Array:
    """`values` with leading axes added until it has as many as `like`."""
    return jnp.reshape(values, (1,) * (like.ndim - jnp.ndim(values)) + jnp.shape(values))


def _runs(positions: Sequence[int]) -> list[tuple[int, int]]:
    runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) != 1) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def take(values: Array, positions: Sequence[int]) -> Array:
    """values[..., positions] by slices, since the gradient of a gather is a slow scatter."""
    return jnp.concatenate([values[..., start:stop] for start, stop in _runs(positions) or [(0, 0)]], axis=-1)


def spread(values: Array, positions: Sequence[int], size: int) -> Array:
    """The inverse of `take` for rising positions, with zeros elsewhere."""
    total, used = jnp.zeros((*values.shape[:-1], size)), 0
    for start, stop in _runs(positions):
        run = values[..., used : used + stop - start]
        total += jnp.pad(run, [(0, 0)] * (values.ndim - 1) + [(start, size - stop)])
        used += stop - start
    return total
