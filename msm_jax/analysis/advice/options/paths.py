"""Every option stepped through its years, draw by draw."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.analysis.advice.futures import correlated, stock_size, with_noise
from msm_jax.analysis.advice.harvest import membership
from msm_jax.analysis.advice.options.targets import Before, Pool, Targets, meet_targets
from msm_jax.inference.evaluation import in_blocks, over_rows
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import Arrays, Forecast
from msm_jax.models.basis import Basis, RecruitSource
from msm_jax.progress import progress_bar
from msm_jax.runtime.devices import vectorises
from msm_jax.runtime.programs import Program

DRAWS_IN_BLOCK = {False: 10, True: 250}
# Options are padded to a multiple of this, so that one more seldom needs a new compilation.
OPTIONS_IN_BLOCK = 8

Paths = dict[str, np.ndarray]


def _last_year_again(basis: Basis) -> Basis:
    """The last year's own biology and recruits. It has no catch, so the catch's weights and ages stay the user's."""
    assert basis.recruits is not None
    last, none = jnp.zeros_like(basis.recruits.years).at[-1].set(1.0), jnp.zeros_like(basis.recruits.own)
    own: dict[str, Any] = dict.fromkeys(("weight", "maturity", "m1", "ration"))
    return replace(basis, recruits=RecruitSource(last, none, none, none), **own)


def _median(own: Array) -> Array:
    return jnp.nanmedian(lax.all_gather(own, "draw"), axis=0)


def _one_draw(
    objective: Objective,
    options: Targets,
    fishes: Array,
    basis: Basis,
    reopens: bool,
    pool: Pool,
    draw: tuple[Array, ...],
) -> Arrays:
    (theta, noise), model = draw, objective.model
    values = objective.values(theta)
    state = model.solve(values)
    forecast, past, last = model.forecast(values, state, basis), model.report(values, state), -1 - reopens
    catch = past["catch"] @ fishes.T if forecast.past_catch is None else forecast.past_catch
    before, noise = Before(forecast.f, catch[last], stock_size(past)[last]), correlated(forecast, noise)

    def next_size(normal: Array, stock: Any, f: Array) -> Array:
        stock, deviations = with_noise(forecast, stock, normal)
        return stock_size(forecast.step(stock, f, deviations)[1])

    def fished(own: Forecast, stock: Any, deviations: Array, before: Before, targets: Targets, coming: Array) -> Any:
        stock, year = meet_targets(own, stock, deviations, targets, before, fishes, partial(next_size, coming), pool)
        after = Before(year["fleet_f"], year["fleet_catch"], stock_size(year))
        earlier = {"catch_before": before.catch @ fishes, "size_before": before.size, "last_f": forecast.f}
        return (stock, after), year | earlier

    def one_year(carry: tuple[Any, Before], year: tuple[Targets, Array, Array]) -> tuple[Any, Arrays]:
        return fished(forecast, *with_noise(forecast, carry[0], year[1]), carry[1], year[0], year[2])

    def one_option(targets: Targets) -> Arrays:
        start, first = (forecast.stock, before), None
        if reopens:
            again, stock = model.forecast(values, state, _last_year_again(basis)), model.stock_before(values, state)
            own = jax.tree.map(lambda x: x[0], targets)
            start, first = fished(again, stock, jnp.zeros(fishes.shape[1]), before, own, noise[0])
        later = jax.tree.map(lambda x: x[int(reopens) :], targets)
        years = lax.scan(one_year, start, (later, noise, jnp.roll(noise, -1, axis=0)))[1]
        if first is not None:
            years = jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), first, years)
        return years | {"solved": state.get("solved", True) & jnp.all(years["solved"] > 0)}

    return lax.map(one_option, options)


@Program
def options_block(
    objective: Objective,
    options: Targets,
    fishes: Array,
    basis: Basis,
    thetas: Array,
    noise: Array,
    *,
    reopens: bool,
    by_median: bool,
    vectorised: bool,
) -> Arrays:
    """Each quantity as [draw, option, year, ...]. With `reopens`, the first year is the study's last."""
    one_draw = partial(_one_draw, objective, options, fishes, basis, reopens, _median if by_median else jnp.asarray)
    if by_median:
        return jax.vmap(one_draw, axis_name="draw")((thetas, noise))
    return over_rows(one_draw, (thetas, noise), vectorised)


@dataclass(frozen=True)
class Futures:
    """The draws that all options share. `by_median` has them share their levels of fishing too."""

    estimation: Estimation
    basis: Basis
    thetas: np.ndarray
    noise: np.ndarray
    reopens: bool
    by_median: bool

    def run(self, options: Targets, progress: bool, most_draws: int | None = None) -> Paths:
        count, fishes = len(options.value), membership(self.estimation.setup).astype(float)
        padded = jax.tree.map(lambda x: np.concatenate([x, 0 * x[[0] * (-count % OPTIONS_IN_BLOCK)]]), options)
        flags = {"reopens": self.reopens, "by_median": self.by_median, "vectorised": vectorises()}
        basis, draws = replace(self.basis, f_walks=np.float64(self.by_median)), np.arange(len(self.thetas))
        size, blocks = len(draws) if self.by_median else DRAWS_IN_BLOCK[vectorises()], []

        def block(rows: np.ndarray) -> Arrays:
            objective = self.estimation.objective
            return options_block(objective, padded, fishes, basis, self.thetas[rows], self.noise[rows], **flags)

        with progress_bar("Running the catch options", len(draws), show=progress) as show:
            for paths, done in in_blocks(block, draws[:most_draws], size):
                blocks.append({name: array[:done, :count] for name, array in paths.items()})
                show(advance=done)
        return {name: np.concatenate([paths[name] for paths in blocks]) for name in blocks[0]}
