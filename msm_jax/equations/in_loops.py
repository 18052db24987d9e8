"""Vector operations for the body of a long loop, written so that they and their gradients stay vectorised.

On a CPU, XLA turns a product of a matrix and a vector into vector instructions and stores its result. It walks a
reduction down columns, a pad or a transpose one number at a time.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike


def column_sums(matrix: Array) -> Array:
    return jnp.matmul(np.ones(len(matrix)), matrix)


def outer(column: ArrayLike, row: Array) -> Array:
    """An outer product whose gradient in `row` is a product of a vector and a matrix."""
    return jnp.einsum("i,j->ij", column, row)


@jax.custom_jvp
def _row_times(row: Array, matrix: Array) -> Array:
    return row @ matrix


@_row_times.defjvp
def _without_transposes(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (row, matrix), (row_change, matrix_change) = primals, tangents
    return _row_times(row, matrix), row_change @ matrix + jnp.sum(row[:, None] * matrix_change, axis=0)


def times(rows: Array, matrix: Array) -> Array:
    """rows @ matrix, where the matrix depends on parameters."""
    return _row_times(rows, matrix) if rows.ndim == 1 else rows @ matrix


def with_slope(function: Callable[[Array], Array], at: Array) -> tuple[Array, Array]:
    """The value and the derivative of a function that acts element by element."""
    return jax.jvp(function, (at,), (jnp.ones_like(at),))


def copies(array: Array, count: int) -> Array:
    """`array` along a new first axis. The gradient of a plain broadcast would be a reduction down columns."""
    return outer(np.ones(count), array.ravel()).reshape(count, *array.shape)


def elementwise(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """`function`, which acts element by element, with each derivative taken as one product by its slope.

    A Hessian then works the slopes out once, and not for every direction.
    """
    applied = jax.custom_jvp(function)

    def slope(at: Array) -> Array:
        return with_slope(function, at)[1]

    applied.defjvp(lambda at, change: (applied(at[0]), elementwise(slope)(at[0]) * change[0]))
    return applied
