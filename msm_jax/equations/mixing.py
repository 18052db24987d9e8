"""Anderson mixing (Walker and Ni 2011): a next guess at a fixed point from the last few, where sweeps overshoot."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

MEMORY = 5
DAMPING = 0.5
# Further out than this share of the reach, the equations are too far from linear for past guesses to help.
NEAR = 0.1


class Memory(NamedTuple):
    """The latest guesses and their gaps, newest first. Only the first `filled` rows hold any."""

    guesses: Float[Array, "memory+1 element"]
    gaps: Float[Array, "memory+1 element"]
    filled: Float[Array, ""]
    damping: Float[Array, ""]

    @classmethod
    def empty(cls, size: int) -> "Memory":
        rows = jnp.zeros((MEMORY + 1, size))
        return cls(rows, rows, jnp.zeros(()), jnp.full((), DAMPING, rows.dtype))


def _least_squares(rows: Float[Array, "memory element"], target: Float[Array, " element"]) -> Float[Array, " memory"]:
    """By elimination, since a call to the linear algebra library would keep XLA from compiling the loop whole."""
    both = jnp.concatenate([rows, target[None]])
    both = both / (jnp.max(jnp.abs(both), initial=0.0) + 1e-300)
    system = jnp.sum(both[:-1, None] * both[None], axis=-1)
    diagonal = np.eye(MEMORY, MEMORY + 1)
    system = system * (1 + 1e-10 * diagonal) + 1e-30 * diagonal

    def eliminate(pivot: Array, system: Array) -> Array:
        row = system[pivot] / system[pivot, pivot]
        return jnp.where(np.arange(MEMORY)[:, None] == pivot, row[None], system - system[:, pivot, None] * row[None])

    return lax.fori_loop(0, MEMORY, eliminate, system)[:, -1]


def mix(
    memory: Memory, guess: Float[Array, " element"], gap: Float[Array, " element"], reach: ArrayLike
) -> tuple[Memory, Float[Array, " element"]]:
    """The next guess, given the `gap` from `guess` to its update. No element moves by more than its `reach`."""
    gap = gap / (1 + jnp.abs(gap) / reach)
    guesses = jnp.concatenate([guess[None], memory.guesses[:-1]])
    gaps = jnp.concatenate([gap[None], memory.gaps[:-1]])
    near = jnp.max(jnp.abs(gap) / reach, initial=0.0) < NEAR
    usable = (near & (np.arange(MEMORY) < memory.filled))[:, None]
    moves, changes = (jnp.where(usable, x[:-1] - x[1:], 0.0) for x in (guesses, gaps))
    overshot = ~near & (memory.filled > 0) & (jnp.sum(gaps[0] * gaps[1]) < 0)
    damping = jnp.minimum(memory.damping * jnp.where(overshot, 0.5, 1.1), DAMPING)
    step = damping * gap - jnp.sum(_least_squares(changes, gap)[:, None] * (moves + damping * changes), axis=0)
    step = step / jnp.max(jnp.abs(step) / reach, initial=1.0)
    return Memory(guesses, gaps, memory.filled + 1, damping), guess + step
