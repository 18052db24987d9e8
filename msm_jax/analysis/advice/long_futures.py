"""Long futures with random recruits, while one species is fished at a steady F. Compiled code."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from msm_jax.analysis.advice.futures import correlated, with_noise
from msm_jax.analysis.advice.long_run import LongRun, Premises
from msm_jax.analysis.advice.points import QUANTITIES
from msm_jax.inference.evaluation import over_rows
from msm_jax.models.base import Arrays
from msm_jax.models.parts.quantities import mean_one
from msm_jax.runtime.programs import Program
from msm_jax.runtime.pytree import Held, Scalar, pytree


@pytree
class Fishing:
    """The `own` species has this annual F. With a `trigger` above 0, F falls in proportion to a stock below it."""

    own: Bool[Held, " species"]
    annual_f: Scalar
    trigger: Scalar


@pytree
class Luck:
    """`noise` is from `future_noise`, and `f` multiplies the F that was meant."""

    noise: Float[Held, "future year noise"]
    f: Float[Held, "future year"]


def _future(premises: Premises, fishing: Fishing, theta: Array, luck: Luck) -> Arrays:
    run, own = LongRun(premises, theta), fishing.own
    meant = jnp.where(own, fishing.annual_f / run.annual_per_f, run.current)
    lags = np.array(premises.pairs.lags if premises.pairs else [])

    def one_year(carry: tuple[Any, ...], luck: Luck) -> tuple[tuple[Any, ...], Arrays]:
        stock, shift, spawned = carry
        stock, deviations = with_noise(run.forecast, stock, luck.noise)
        if run.curves is not None:
            deviations = jnp.where(
                run.curves.used, mean_one(run.curves.sd * luck.noise[: len(own)], run.curves.sd), deviations
            )

        # A first try at the full F shows the spawners, from which the rule sets F and a segmented curve the recruits.
        def attempt(tried: tuple[Any, ...]) -> tuple[Any, ...]:
            count, _, cut, shift, _ = tried
            stock_and_year = run.year(stock, meant * jnp.where(own, cut * luck.f, 1.0), shift + deviations)
            year = stock_and_year[1]
            size = jnp.sum(jnp.where(own, year["size"], 0.0))
            cut = jnp.where(size < fishing.trigger, size / fishing.trigger, 1.0)
            if run.curves is not None:
                parents = jnp.concatenate([year["size"][None], spawned])[lags, np.arange(len(lags))]
                wanted = run.curves.recruits(parents) * jnp.exp(deviations)
                shift = jnp.where(run.curves.used, run.shift_to(wanted, year, shift), 0.0)
            return count + 1, (count == 0) & ((cut < 1) | (run.curves is not None)), cut, shift, stock_and_year

        blank = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(run.year, stock, meant, shift))
        *_, shift, (stock, year) = lax.while_loop(lambda tried: tried[1], attempt, (0, True, 1.0, shift, blank))
        kept = {x: jnp.sum(jnp.where(own, year[x], 0.0)) for x in (*QUANTITIES, "size", "yield") if x in year}
        spawned = jnp.concatenate([year["size"][None], spawned[:-1]])
        return (stock, shift, spawned), kept | {"solved": year["solved"]}

    spawned = jnp.zeros((1, len(own))) if run.curves is None else run.curves.spawned
    luck = Luck(correlated(run.forecast, luck.noise), luck.f)
    years = lax.scan(one_year, (run.forecast.stock, run.start["shift"], spawned), luck)[1]
    sound = run.solved & jnp.all(years.pop("solved") > 0) & jnp.isfinite(years["size"] + years["yield"]).all()
    return {name: jnp.where(sound, series[len(series) // 2 :], jnp.nan) for name, series in years.items()}


@Program
def futures_block(premises: Premises, fishing: Fishing, thetas: Array, luck: Luck, *, vectorised: bool) -> Arrays:
    """The fished species' figures in the later half of the years, as [future, year]. A failed future is blank."""
    return over_rows(lambda row: _future(premises, fishing, *row), (thetas, luck), vectorised)
