"""What the long run assumes, and one year of it by each species' F."""

from itertools import compress
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from msm_jax.analysis.advice.futures import forecast_at, stock_size, usual_shares, yield_of
from msm_jax.analysis.advice.harvest import membership
from msm_jax.analysis.advice.segmented_fit import Curves, Pairs
from msm_jax.equations.arrays import TINY
from msm_jax.errors import InputError
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.runtime.pytree import Held, pytree


@pytree
class Premises:
    """All that reference points rest on but the parameters.

    With `pairs`, recruits follow segmented curves that are fitted to the estimates. Theta then ends with the errors
    of those curves, as standard normal numbers.
    """

    objective: Objective
    fishes: Float[Held, "fishery species"]
    basis: Basis = AS_LAST_YEAR
    pairs: Pairs | None = None

    @classmethod
    def of(cls, estimation: Estimation, basis: Basis = AS_LAST_YEAR, pairs: Pairs | None = None) -> "Premises":
        return cls(estimation.objective, membership(estimation.setup).astype(float), basis, pairs)

    @property
    def curve_errors(self) -> int:
        return 0 if self.pairs is None else 2 * self.fishes.shape[1]


def recruits_in(year: Arrays) -> Array:
    return year["recruits" if "recruits" in year else "recruit_biomass"]


def _moving_parts(forecast: Forecast) -> list[bool]:
    """Which leaves of the stock a step works out anew. Flags, and what it only hands on, have no rest to find."""
    moves = list[bool]()

    def probe(stock: Any) -> None:
        following = forecast.step(stock, forecast.f, 0 * forecast.recruitment_sd)[0]
        pairs = zip(jax.tree.leaves(stock), jax.tree.leaves(following), strict=True)
        moves.extend(new is not old and jnp.issubdtype(old.dtype, jnp.floating) for old, new in pairs)

    jax.eval_shape(probe, forecast.stock)
    return moves


class LongRun:
    """The system at one theta, inside compiled code. A species' fisheries keep their latest shares of its F.

    Its state is the `moving` parts of the forecast's stock, with a `shift` in each species' log recruits. The shift
    turns the model's own expected recruits into any others, so that no model need know of them.
    """

    def __init__(self, premises: Premises, theta: Array) -> None:
        theta, errors = jnp.split(theta, [len(theta) - premises.curve_errors])
        self.fishes, (self.forecast, self.solved) = (
            premises.fishes,
            forecast_at(premises.objective, theta, premises.basis),
        )
        self.shares, self.annual_per_f = usual_shares(self.forecast, premises.fishes)
        self.current = self.forecast.f @ premises.fishes
        self.level = self.forecast.recruit_level()
        self._parts, self._tree = jax.tree.flatten(self.forecast.stock)
        self._moves = _moving_parts(self.forecast)
        self.start = {"moving": list(compress(self._parts, self._moves)), "shift": jnp.zeros_like(self.level)}
        self.curves: Curves | None = None
        if premises.pairs is not None:
            model, values = premises.objective.model, premises.objective.values(theta)
            self.curves = curves = premises.pairs.fit(model.report(values, model.solve(values)), errors.reshape(2, -1))
            self.level = jnp.where(curves.used, curves.level, self.level)

    def by_fishery(self, f: Array) -> Array:
        return self.shares * (self.fishes @ f)

    def year(self, stock: Any, f: Array, deviations: Array) -> tuple[Any, Arrays]:
        """The forecast's step, with each species' `size` and its `yield`, which is what is landed."""
        following, year = self.forecast.step(stock, self.by_fishery(f), deviations)
        year = {name: array * 1.0 for name, array in year.items() if name != "numbers"}
        return following, year | {"size": stock_size(year), "yield": yield_of(year)}

    def shift_to(self, wanted: Array, year: Arrays, shift: Array) -> Array:
        """The shift that would have given these recruits, in a `year` that had `shift`."""
        return shift + jnp.log(wanted + TINY) - jnp.log(recruits_in(year) + TINY)

    def step(self, state: Any, f: Array, held: Array) -> tuple[Any, Arrays]:
        """A step towards rest. There the recruits of `held` species are at their past level, whatever the spawners."""
        moving = iter(state["moving"])
        parts = [next(moving) if moves else part for part, moves in zip(self._parts, self._moves, strict=True)]
        stock, year = self.year(jax.tree.unflatten(self._tree, parts), f, state["shift"])
        wanted, steered = self.level, held
        if self.curves is not None:
            wanted = jnp.where(held, wanted, self.curves.recruits(year["size"]))
            steered |= self.curves.used
        shift = jnp.where(steered, self.shift_to(wanted, year, state["shift"]), 0.0)
        return {"moving": list(compress(jax.tree.leaves(stock), self._moves)), "shift": shift}, year

    def spr(self, f: Array) -> Array | None:
        """Spawners per recruit with the latest M, as a share of those unfished. None for a model without ages."""
        try:
            fished, unfished = (
                self.forecast.spawners_per_recruit(self.forecast.stock, self.by_fishery(x)) for x in (f, 0 * f)
            )
        except InputError:
            return None
        return jnp.where(unfished > 0, fished / jnp.where(unfished > 0, unfished, 1.0), jnp.nan)
