"""Array operations written so that XLA fuses them and their gradients stay finite."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

# Below this many multiplications, a fused loop beats a call to the matrix library.
SMALL_PRODUCT = 8000
TINY = 1e-60


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """top / bottom for bottom >= 0, where 0 / 0 is 0 and has finite derivatives.

    End an expression with its division: XLA stores a quotient, but recomputes cheaper steps inside every later loop.
    """
    return jnp.divide(top, bottom + TINY)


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


def take(values: Array, positions: Sequence[int], axis: int = -1) -> Array:
    """The given positions along an axis, by slices, since the gradient of a gather is a slow scatter."""
    runs = _runs(positions) or [(0, 0)]
    return jnp.concatenate([lax.slice_in_dim(values, start, stop, axis=axis) for start, stop in runs], axis=axis)


def spread(values: Array, positions: Sequence[int], size: int) -> Array:
    """The inverse of `take` for rising positions, with zeros elsewhere."""
    total, used = jnp.zeros((*values.shape[:-1], size)), 0
    for start, stop in _runs(positions):
        run = values[..., used : used + stop - start]
        total += jnp.pad(run, [(0, 0)] * (values.ndim - 1) + [(start, size - stop)])
        used += stop - start
    return total
