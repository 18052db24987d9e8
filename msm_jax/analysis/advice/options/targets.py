"""One year of a forecast, fished so as to meet its targets. Compiled code."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from msm_jax.analysis.advice.futures import HIGHEST_F, stock_size, usual_shares, yield_of
from msm_jax.analysis.advice.options.newton import Levels, close_gaps
from msm_jax.equations.arrays import TINY, ratio
from msm_jax.models.base import Arrays, Forecast
from msm_jax.runtime.pytree import Held, pytree

MEASURES = ("none", "f", "catch", "landings", "ssb", "next_ssb")
NONE, F, CATCH, LANDINGS, SSB, NEXT_SSB = range(len(MEASURES))

Pool = Callable[[Array], Array]
"""From a draw's own value to the one that must meet the target: itself, or the median of all the draws."""


@pytree
class Targets:
    """There is room for as many targets as fisheries, and each has the place of a fishery of its species.

    multiplier, held: a fishery's F as a multiple of the last fitted year's, and of the year before's.
    moves: the fisheries whose F is scaled to meet a target. `counts` are those whose F or catch it sums.
    relative: 1 where `value` is a multiple of the year before's catch or SSB.
    trigger, limit: where the first is above 0, F falls to 0 as SSB falls from the one to the other.
    """

    multiplier: Float[Held, "*plan fishery"]
    held: Float[Held, "*plan fishery"]
    measure: Int[Held, "*plan target"]
    value: Float[Held, "*plan target"]
    relative: Float[Held, "*plan target"]
    trigger: Float[Held, "*plan target"]
    limit: Float[Held, "*plan target"]
    moves: Float[Held, "*plan target fishery"]
    counts: Float[Held, "*plan target fishery"]


class Before(NamedTuple):
    """The year before."""

    f: Float[Array, " fishery"]
    catch: Float[Array, " fishery"]
    size: Float[Array, " species"]


def _patterns(forecast: Forecast, moves: Array, fishes: Array, pool: Pool) -> Float[Array, "target fishery"]:
    """Each fishery's F at a level of 1. Where draws share a level, each keeps its own F relative to the others'."""
    shares = moves * usual_shares(forecast, fishes)[0][None]
    shares = jnp.where(shares.sum(axis=1, keepdims=True) > 0, shares, moves)
    own = fishes @ (forecast.f @ fishes)
    return ratio(shares, shares.sum(axis=1, keepdims=True)) * jnp.where(own > 0, ratio(own, pool(own)), 1.0)[None]


def meet_targets(
    forecast: Forecast,
    stock: Any,
    deviations: Array,
    targets: Targets,
    before: Before,
    fishes: Float[Array, "fishery species"],
    next_size: Callable[[Any, Array], Array],
    pool: Pool,
) -> tuple[Any, Arrays]:
    """The next stock, and the year with what each target `wanted` and `reached`.

    `next_size` gives the following year's SSB from its stock. A rule reads SSB once, at its full F.
    """
    measure, patterns = targets.measure, _patterns(forecast, targets.moves, fishes, pool)
    given, of_size = targets.multiplier * forecast.f + targets.held * before.f, measure >= SSB

    def evaluate(levels: Levels, value: Levels) -> tuple[Levels, tuple[Any, Arrays]]:
        f = given + levels @ patterns
        following, year = forecast.step(stock, f, deviations)
        year = {"fleet_f": f, "fleet_annual_f": forecast.partial_f(f)} | year
        size = stock_size(year)
        ahead = lax.cond(jnp.any(measure == NEXT_SSB), lambda: next_size(following, f), lambda: size)
        by_fleet = (year["fleet_annual_f"], year["fleet_catch"], yield_of(year, "fleet_"))
        found = [0 * f, *(targets.counts @ x for x in by_fleet), fishes @ size, fishes @ ahead]
        earlier = [targets.counts @ before.catch, fishes @ before.size, fishes @ size]
        own = [
            jnp.choose(measure, found, mode="clip"),
            jnp.choose(measure - LANDINGS, earlier, mode="clip"),
            found[SSB],
        ]
        reached, earlier_value, read = pool(jnp.where(year["solved"] > 0, jnp.stack(own), jnp.nan))
        wanted = value * jnp.where(targets.relative > 0, earlier_value, 1.0)
        surplus = (reached - wanted) / jnp.where(wanted > 0, wanted, 1.0)
        gaps = jnp.where(of_size, jnp.log(ratio(wanted + TINY, reached)), surplus)
        return jnp.nan_to_num(gaps), (following, year | {"wanted": wanted, "reached": reached, "read": read})

    per_level = pool(jnp.sum(targets.moves * forecast.partial_f(patterns.sum(axis=0))[None], axis=1))
    first = jnp.where((measure == F) & (per_level > 0), ratio(targets.value, per_level), 0.0)
    highest = jnp.maximum(HIGHEST_F / jnp.maximum(pool(patterns.max(axis=1)), TINY), 2 * first)
    blank = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(evaluate, first, first)[1])

    def attempt(_: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        start, value, _ = carry
        levels, found = close_gaps(lambda x: evaluate(x, value), start, highest, measure != NONE, blank)
        share = ratio(jnp.nan_to_num(found[1]["read"]) - targets.limit, targets.trigger - targets.limit)
        allowed = jnp.where(targets.trigger > 0, jnp.clip(share, 0, 1), 1.0)
        return levels * allowed, value * allowed, found

    return lax.fori_loop(0, 1 + jnp.any(targets.trigger > 0), attempt, (first, targets.value, blank))[2]
