"""The objective at many points at once."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.runtime.cores import cores
from msm_jax.runtime.devices import in_threads, vectorises
from msm_jax.runtime.programs import Program

# Work goes to the device in blocks of one size, so that one program serves any amount of it.
POINTS_IN_BLOCK = 128
# A CPU takes them in turn, so more would only hold more reports in memory.
POINTS_ON_A_CORE = 32


def over_rows(function: Callable[[Any], Any], rows: Any, vectorised: bool) -> Any:
    """vmap for a GPU. On a CPU a loop is quicker, since rows that finish early need not wait for the others."""
    return jax.vmap(function)(rows) if vectorised else lax.map(function, rows)


def first_rows(function: Callable[[Array], Any], rows: Array, count: Array, like: Any) -> Any:
    """`function` of the first `count` rows, so that one program serves a single row as cheaply as a full block.

    Each answer has the shapes of `like`, and those of the other rows are zero.
    """

    def one_more(row: Array, done: Any) -> Any:
        return jax.tree.map(lambda x, new: lax.dynamic_update_index_in_dim(x, new, row, 0), done, function(rows[row]))

    return lax.fori_loop(0, count, one_more, jax.tree.map(lambda x: jnp.zeros((len(rows), *x.shape), x.dtype), like))


def in_blocks(function: Callable[[np.ndarray], Any], rows: np.ndarray, size: int) -> Iterator[tuple[Any, int]]:
    """`function` on padded blocks of rows across the cores. Yields each result with its number of true rows."""
    padded = np.concatenate([rows, np.repeat(rows[-1:], -len(rows) % size, axis=0)])
    starts, wave = range(0, len(rows), size), 2 * cores()
    for first in range(0, len(starts), wave):
        chosen = starts[first : first + wave]
        results = in_threads(lambda start: jax.device_get(function(padded[start : start + size])), chosen)
        yield from zip(results, (min(size, len(rows) - start) for start in chosen), strict=True)


@Program
def evaluate_block(objective: Objective, thetas: Array, *, vectorised: bool) -> Evaluation:
    return over_rows(objective.evaluate, thetas, vectorised)


def evaluate_many(objective: Objective, thetas: np.ndarray) -> Iterator[Evaluation]:
    """Evaluations with a leading axis of points, a block at a time."""
    vectorised = vectorises()
    size = 1 if len(thetas) == 1 else POINTS_IN_BLOCK if vectorised else POINTS_ON_A_CORE
    for block, count in in_blocks(lambda rows: evaluate_block(objective, rows, vectorised=vectorised), thetas, size):
        yield jax.tree.map(lambda array, count=count: array[:count], block)
