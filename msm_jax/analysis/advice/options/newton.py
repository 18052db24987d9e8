"""Levels of fishing that close several gaps at once, each level between 0 and a highest. Compiled code."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

Levels = Float[Array, " target"]

TOLERANCE = 1e-9
MOST_STEPS = 40
# Of the finite differences. It is far above the tolerance to which predation is solved.
NUDGE = 1e-5
LEAST_SLOPE = 1e-9


def close_gaps(
    evaluate: Callable[[Levels], tuple[Levels, Any]],
    start: Levels,
    highest: Levels,
    active: Bool[Array, " target"],
    blank: Any,
) -> tuple[Levels, Any]:
    """The levels, and the rest of what `evaluate` gives there, of which `blank` has the shape.

    Each gap must rise with its own level. Catch and the loss of log SSB are concave too, so Newton's steps from 0
    approach the answer from below. A level whose gap cannot be closed stays at the bound that comes nearest.
    The model is traced once: one loop makes both the evaluation and the differences.
    """
    identity, order = jnp.eye(len(start)), jnp.argsort(~active)

    def free(levels: Levels, gaps: Levels) -> Array:
        return active & ~((levels <= 0) & (gaps > 0)) & ~((levels >= highest) & (gaps < 0))

    def is_open(levels: Levels, gaps: Levels) -> Array:
        return jnp.any(free(levels, gaps) & (jnp.abs(gaps) > TOLERANCE))

    def newton(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        _, levels, _, count = carry

        def one_point(inner: tuple[Any, ...]) -> tuple[Any, ...]:
            point, gaps, slopes, rest = inner
            direction = identity[order[point - 1]] * (point > 0)
            found = evaluate(levels + NUDGE * direction)
            slopes += jnp.outer((found[0] - gaps) / NUDGE, direction)
            gaps, rest = jax.tree.map(lambda new, old: jnp.where(point == 0, new, old), found, (gaps, rest))
            return point + 1, gaps, slopes, rest

        def wanted(inner: tuple[Any, ...]) -> Array:
            return (inner[0] == 0) | (is_open(levels, inner[1]) & (inner[0] <= active.sum()))

        _, gaps, slopes, rest = lax.while_loop(wanted, one_point, (0, 0 * start, 0 * identity, blank))
        moving = free(levels, gaps) & (jnp.diag(slopes) > LEAST_SLOPE)
        slopes, gaps = jnp.where(jnp.outer(moving, moving), slopes, identity), jnp.where(moving, gaps, 0.0)
        step = jnp.nan_to_num(jnp.linalg.solve(slopes, -gaps))
        # Catches that together exceed the stock leave no root, and a full step may then point away from them all.
        step = jnp.where(step @ gaps < 0, step, -gaps / jnp.diag(slopes))
        better = jnp.clip(levels + step, 0.0, jnp.minimum(highest, 3 * levels + 1))
        return levels, jnp.where(is_open(levels, gaps), better, levels), rest, count + 1

    def going(carry: tuple[Any, ...]) -> Array:
        return (carry[3] == 0) | (jnp.any(carry[0] != carry[1]) & (carry[3] < MOST_STEPS))

    levels, _, rest, _ = lax.while_loop(going, newton, (start, start, blank, 0))
    return levels, rest
