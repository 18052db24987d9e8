"""Where the system settles under constant fishing and mean recruitment, and how that moves with F. Compiled code."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.analysis.advice.futures import stock_size
from msm_jax.analysis.advice.long_run import LongRun, Premises
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import Arrays
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.runtime.programs import Program

# Each pass moves only this far towards next year's stock, which stills the cycles of predators and prey.
DAMPING = 0.75
# A change is forgotten only at this rate, so that a pause or a turning point is not taken for rest.
MEMORY = 0.3
MOST_PASSES = 3000
TOLERANCE, SLOPE_TOLERANCE, SETTLED = 1e-9, 1e-8, 1e-6


def _settle(
    step: Callable[[Any], tuple[Any, Arrays]], stock: Any, scale: Array, tolerance: float, most: Any
) -> tuple[Any, Arrays, Array, Array]:
    """The stock at rest, its year, the scale of each species' biomass, and whether it came to rest."""

    def once(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        stock, before, scale, change, passes = carry
        following, year = step(stock)
        # Measured against the largest biomass so far, a species that is dying out settles too.
        scale = jnp.maximum(scale, jnp.abs(year["biomass"]))
        moved = jnp.abs(year["biomass"] - before["biomass"]) + jnp.abs(year["size"] - before["size"])
        change = jnp.maximum(jnp.max(moved / (scale + 1e-30)), MEMORY * change)
        return (
            jax.tree.map(lambda old, new: old + DAMPING * (new - old), stock, following),
            year,
            scale,
            change,
            passes + 1,
        )

    blank = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), jax.eval_shape(step, stock)[1])
    start = (stock, blank, scale, jnp.ones(()), 0)
    stock, year, scale, change, _ = lax.while_loop(lambda x: (x[3] > tolerance) & (x[4] < most), once, start)
    return stock, year, scale, change < SETTLED


@Program
def equilibrium(
    premises: Premises, theta: Array, f: Array, held: Array, state: Any, directions: Array, state_slopes: Any
) -> tuple[Any, ...]:
    """The state and annual quantities at rest under `f`, then their derivatives along each row of `directions`.

    The derivatives are the resting point of the year's step linearised there. `state` and `state_slopes` are only
    where the searches start, and a direction of zeros costs nothing.
    """
    run = LongRun(premises, theta)
    state, year, scale, found = _settle(lambda x: run.step(x, f, held), state, 0 * f, TOLERANCE, MOST_PASSES)
    found &= run.solved & (year["solved"] > 0)
    _, linear = jax.linearize(lambda state, f: run.step(state, f, held), state, f)

    def along(row: tuple[Array, Any]) -> tuple[Any, Arrays]:
        direction, start = row
        most = MOST_PASSES * (found & jnp.any(direction != 0))
        moved, slopes, _, known = _settle(lambda x: linear(x, direction), start, scale, SLOPE_TOLERANCE, most)
        return moved, {name: jnp.where(known, slopes[name], jnp.nan) for name in ("yield", "size")}

    return state, year, found, *lax.map(along, (directions, state_slopes))


def last_year(estimation: Estimation, theta: np.ndarray, basis: Basis = AS_LAST_YEAR) -> dict[str, Any]:
    premises = Premises.of(estimation, basis)
    return jax.device_get(outset(premises, theta, np.zeros(premises.fishes.shape[1])))


@Program
def outset(premises: Premises, theta: Array, f: Array) -> dict[str, Any]:
    """What the long run starts from, and the SPR under `f`."""
    run = LongRun(premises, theta)
    found = {"state": run.start, "current": run.current, "annual_per_f": run.annual_per_f, "curves": run.curves}
    return found | {"f": run.forecast.f, "recruit_level": run.level, "spr": run.spr(f)}


@Program
def unfished_history(objective: Objective, theta: Array) -> Arrays:
    values = objective.values(theta)
    state = objective.model.solve(values)
    unfished, fished = objective.model.unfished(values, state), objective.model.report(values, state)
    return {"fished": stock_size(fished), "unfished": stock_size(unfished), "solved": unfished["solved"]}
