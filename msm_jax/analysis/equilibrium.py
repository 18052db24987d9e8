"""Where the system settles under constant fishing and mean recruitment, and how that moves with F."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.analysis.anchor import Anchor
from msm_jax.analysis.futures import forecast_at, stock_size
from msm_jax.analysis.harvest import membership
from msm_jax.compiling import Program
from msm_jax.errors import InputError
from msm_jax.inference.objective import Objective
from msm_jax.models.base import Arrays, Forecast

# Each pass moves only this far towards next year's stock, which stills the cycles of predators and prey.
DAMPING = 0.7
# The derivatives start from 0 even where the stock starts at its equilibrium, and need passes of their own.
FEWEST_PASSES, MOST_PASSES = 150, 5000
TOLERANCE, SETTLED = 1e-11, 1e-6


def _settle(forecast: Forecast, f: Array) -> Arrays:
    none = jnp.zeros_like(forecast.recruitment_sd)

    def blend(old: Array, new: Array) -> Array:
        return old + DAMPING * (new - old) if jnp.issubdtype(new.dtype, jnp.floating) else new

    def once(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        stock, before, largest, _, passes = carry
        following, year = forecast.step(stock, f, none)
        # Measured against the largest biomass so far, a species that is dying out settles too.
        largest = jnp.maximum(largest, year["biomass"])
        moved = jnp.abs(year["biomass"] - before["biomass"]) + jnp.abs(stock_size(year) - stock_size(before))
        return jax.tree.map(blend, stock, following), year, largest, jnp.max(moved / (largest + 1e-30)), passes + 1

    def unsettled(carry: tuple[Any, ...]) -> Array:
        *_, change, passes = carry
        return (passes < FEWEST_PASSES) | ((change > TOLERANCE) & (passes < MOST_PASSES))

    shapes = jax.eval_shape(forecast.step, forecast.stock, f, none)[1]
    blank = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)
    _, year, _, change, _ = lax.while_loop(unsettled, once, (forecast.stock, blank, none, jnp.zeros(()), 0))
    return year | {"solved": (year["solved"] > 0) & (change < SETTLED)}


@Program
def equilibrium(objective: Objective, theta: Array, f: Array) -> tuple[Arrays, Arrays]:
    """The derivatives of catch and stock size by each fishery's F, and the annual quantities."""
    forecast, _ = forecast_at(objective, theta)

    def settled(f: Array) -> tuple[Arrays, Arrays]:
        year = _settle(forecast, f)
        return {"catch": year["catch"], "size": stock_size(year)}, year | {"size": stock_size(year)}

    return jax.jacfwd(settled, has_aux=True)(f)


@Program
def last_year(objective: Objective, theta: Array, f: Array) -> Arrays:
    """The last year's F and, if the model has ages, spawners per recruit under `f` with that year's M1 and M2."""
    forecast, _ = forecast_at(objective, theta)
    with suppress(InputError):
        return {"f": forecast.f, "per_recruit": forecast.spawners_per_recruit(forecast.stock, f)}
    return {"f": forecast.f}


@Program
def unfished_history(objective: Objective, theta: Array) -> Arrays:
    values = objective.values(theta)
    state = objective.model.solve(values)
    unfished, fished = objective.model.unfished(values, state), objective.model.report(values, state)
    return {"fished": stock_size(fished), "unfished": stock_size(unfished), "solved": unfished["solved"]}


@dataclass(frozen=True)
class Settled:
    """Arrays by species, blank if there is no equilibrium. `slopes` are [species, species whose F moves]."""

    f: np.ndarray
    year: dict[str, np.ndarray]
    slopes: dict[str, np.ndarray]
    found: bool


class System:
    """Equilibria by each species' F, which is the sum over its fisheries. They keep the last year's shares of it."""

    def __init__(self, anchor: Anchor) -> None:
        self.objective, self.theta = anchor.estimation.objective, anchor.theta
        fishes = membership(anchor.estimation.setup)
        last = jax.device_get(last_year(self.objective, self.theta, np.zeros(len(fishes))))
        self.current, self.fished = last["f"] @ fishes, np.flatnonzero(fishes.any(axis=0))
        weights = fishes * np.where(self.current > 0, last["f"][:, None], 1.0)
        self.shares = weights / np.where(fishes.any(axis=0), weights.sum(axis=0), 1.0)
        self._unfished_per_recruit, self._known = last.get("per_recruit"), dict[bytes, Settled]()

    def with_f(self, species: int, f: float) -> np.ndarray:
        """One species at this F, and the others at the last year's."""
        return np.where(np.arange(len(self.current)) == species, f, self.current)

    def at(self, f: np.ndarray) -> Settled:
        if (key := f.tobytes()) not in self._known:
            slopes, year = jax.device_get(equilibrium(self.objective, self.theta, self.shares @ f))
            blank = 1.0 if year["solved"] else np.nan
            by_species = {name: slope @ self.shares * blank for name, slope in slopes.items()}
            self._known[key] = Settled(
                f.copy(), {k: v * blank for k, v in year.items()}, by_species, bool(year["solved"])
            )
        return self._known[key]

    def spr(self, f: np.ndarray) -> np.ndarray:
        """Spawners per recruit as a share of those with no fishing. Blank for a model without ages."""
        if self._unfished_per_recruit is None:
            return np.full(len(f), np.nan)
        with np.errstate(all="ignore"):
            return (
                np.asarray(last_year(self.objective, self.theta, self.shares @ f)["per_recruit"])
                / self._unfished_per_recruit
            )
