"""The segmented stock-recruit curve, by the level at which it flattens."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from msm_jax.equations.recruitment import hockey_stick

# The corner is rounded over this share of the breakpoint, since neither a fit nor a yield's slope can settle on a kink.
BEND = 0.1


def segmented(ssb: ArrayLike, plateau: ArrayLike, corner: ArrayLike) -> Array:
    """Recruits in proportion to spawners below the breakpoint `corner`, which level off at `plateau` above it."""
    return hockey_stick(ssb, jnp.divide(plateau, corner) * 2 / (1 + (1 + BEND**2) ** 0.5), corner, BEND)
