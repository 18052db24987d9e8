"""A fitted system stepped through a Plan, inside compiled code."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr

from msm_jax.analysis.advice.harvest import Plan
from msm_jax.equations.arrays import TINY, ratio
from msm_jax.errors import InputError
from msm_jax.inference.evaluation import over_rows
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import Arrays, Forecast, Model
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.parts.quantities import last_where, mean_one, past_recruitment
from msm_jax.runtime.programs import Program

# No catch is chased with a higher F than this.
HIGHEST_F = 5.0
CATCH_TOLERANCE = 1e-9
MOST_TRIALS = 60


def require_forecast(estimation: Estimation) -> None:
    """Say so before a fit, and not after it, if this model cannot look ahead."""
    setup = estimation.setup
    if type(setup.model).forecast is Model.forecast:
        raise InputError(f"The {setup.study.model} model has no step into a later year, so it cannot look ahead.")
    if not setup.fisheries:
        raise InputError("This study has no fishery, so there is no fishing to advise on.")


def forecast_at(objective: Objective, theta: Array, basis: Basis = AS_LAST_YEAR) -> tuple[Forecast, Array]:
    """The system at the end of its last year, and whether its history has a solution."""
    values = objective.values(theta)
    state = objective.model.solve(values)
    return objective.model.forecast(values, state, basis), state.get("solved", jnp.array(True))


def stock_size(year: Mapping[str, Any]) -> Any:
    """Spawning biomass, or all biomass in a model without maturity."""
    return year["ssb" if "ssb" in year else "biomass"]


def yield_of(year: Mapping[str, Any], by: str = "") -> Any:
    """Landings, which are the whole catch where nothing is discarded. `by` may be "fleet_"."""
    return year.get(f"{by}landings", year[f"{by}catch"])


def recruit_deviations(forecast: Forecast, normal: Array) -> Array:
    """A year's `deviations` for `Forecast.step`, from a standard normal number for each species. NaN gives none."""
    sd, safe = forecast.recruitment_sd, jnp.nan_to_num(normal)
    deviations = mean_one(sd * safe, sd)
    if (source := forecast.basis.recruits) is not None:
        weights, past = forecast.recruit_weights(), forecast.past_recruits
        mean, sd = past_recruitment(past, weights)
        # The normal's quantile picks the year, so that one array of noise serves every source.
        passed = jnp.cumsum(weights, axis=0)
        picked = jnp.argmax(passed >= jnp.maximum(ndtr(safe), TINY)[None] * passed[-1:], axis=0)
        again = jnp.log(ratio(jnp.take_along_axis(past, picked[None], axis=0)[0], mean) + TINY)
        spread = jnp.where(source.geometric > 0, sd * safe, mean_one(sd * safe, sd))
        deviations = jnp.where(source.own > 0, deviations, jnp.where(source.resampled > 0, again, spread))
    return jnp.where(jnp.isnan(normal), 0.0, deviations)


def correlated(forecast: Forecast, normal: Array) -> Array:
    """A draw's `future_noise` by year, in which each species' recruits carry on from their last deviation."""
    if forecast.recruit_memory is None:
        return normal
    correlation, last = forecast.recruit_memory
    if (source := forecast.basis.recruits) is not None:
        correlation = correlation * (source.own > 0)

    def follow(before: Array, shock: Array) -> tuple[Array, Array]:
        return (now := correlation * before + jnp.sqrt(1 - correlation**2) * shock), now

    return normal.at[:, : len(last)].set(lax.scan(follow, last, normal[:, : len(last)])[1])


def with_noise(forecast: Forecast, stock: Any, normal: Array) -> tuple[Any, Array]:
    """The stock and the deviations for the next step, from a year's row of `future_noise`."""
    recruits, process = jnp.split(normal, [len(forecast.recruitment_sd)])
    return forecast.disturbed(stock, jnp.nan_to_num(process)), recruit_deviations(forecast, recruits)


def usual_shares(forecast: Forecast, fishes: Array) -> tuple[Array, Array]:
    """Each fishery's share of its species' F in the last year that was fished, and each species' annual F at F = 1."""
    past, same_species = forecast.f[None] if forecast.past_f is None else forecast.past_f, fishes @ fishes.T
    usual = last_where(past @ same_species, past)
    usual = jnp.where(usual @ same_species > 0, usual, 1.0)
    shares = usual / (usual @ same_species)
    return shares, forecast.partial_f(shares) @ fishes


def one_year(forecast: Forecast, stock: Any, plan: Plan, deviations: Array, fishes: Array) -> tuple[Any, Arrays]:
    """The year is tried until F suits the plan. A rule reads the stock once, at its full F and with catches met."""
    by_catch, by_rule = plan.catch > 0, plan.trigger > 0
    shares, annual_per_f = usual_shares(forecast, fishes)
    per_annual = jnp.where(fishes @ annual_per_f > 0, ratio(shares, fishes @ annual_per_f), 0.0)
    intended = plan.multiplier * forecast.f + plan.f * jnp.where(plan.annual > 0, per_annual, 1.0)

    def differ(f: Array, other: Array) -> Array:
        return jnp.any(jnp.abs(other - f) > CATCH_TOLERANCE * f)

    def trial(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        f, last_f, last_gap, count, _, _, was_read = carry
        following, year = forecast.step(stock, f, deviations)
        size = jnp.sum(fishes * stock_size(year)[None], axis=1)
        allowed = jnp.clip(ratio(size - plan.limit, plan.trigger - plan.limit), 0, 1)
        gap = jnp.log(jnp.where(by_catch, ratio(plan.catch, year["fleet_catch"]), 1.0))
        # A secant step in logarithms. Catch never rises faster than F, and the floor on the slope keeps steps short.
        moved = jnp.log(jnp.where(by_catch, f / last_f, 1.0))
        slope = jnp.where(moved == 0, 1.0, jnp.clip((last_gap - gap) / jnp.where(moved == 0, 1.0, moved), 0.2, 1.0))
        better = jnp.where(by_catch, jnp.minimum(f * jnp.exp(gap / slope), HIGHEST_F), f)
        read = ~was_read & (~differ(f, better) | (count >= MOST_TRIALS))
        better = jnp.where(by_rule & read, intended * allowed, better)
        unsettled = differ(f, better) & (count < 2 * MOST_TRIALS)
        # A secant must not span the rule's cut, which moves the catches too.
        return better, jnp.where(read, better, f), gap, count + 1, unsettled, (following, year, f), was_read | read

    first = jnp.where(by_catch, 0.1, intended)
    shapes = jax.eval_shape(forecast.step, stock, first, deviations)
    following, year = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)
    start = (first, first, jnp.zeros_like(first), 0, True, (following, year, first), False)
    following, year, f = lax.while_loop(lambda carry: carry[4], trial, start)[5]
    return following, {"fleet_f": f, "fleet_annual_f": forecast.partial_f(f)} | year


@Program
def project_block(
    objective: Objective, plans: Plan, fishes: Array, thetas: Array, noise: Array, basis: Basis, *, vectorised: bool
) -> Arrays:
    """Annual quantities as [draw, plan, year, ...]. `noise` is from `future_noise`."""

    def one_draw(draw: tuple[Array, Array]) -> Arrays:
        theta, normal = draw
        forecast, solved = forecast_at(objective, theta, basis)

        def step(stock: Any, year: tuple[Plan, Array]) -> tuple[Any, Arrays]:
            stock, deviations = with_noise(forecast, stock, year[1])
            return one_year(forecast, stock, year[0], deviations, fishes)

        def one_plan(plan: Plan) -> Arrays:
            years = lax.scan(step, forecast.stock, (plan, correlated(forecast, normal)))[1]
            return years | {"solved": solved & jnp.all(years["solved"] > 0)}

        return over_rows(one_plan, plans, vectorised)

    return over_rows(one_draw, (thetas, noise), vectorised)
