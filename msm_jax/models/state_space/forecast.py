"""The state-space model past its last year, or replayed unfished."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from msm_jax import equations
from msm_jax.equations.arrays import spread, take
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.parts.quantities import catch_weight, last_where, partial_f, past_recruitment, topped_at_one
from msm_jax.models.state_space.model import ByYear, StateSpace
from msm_jax.runtime.pytree import pytree

LAST_YEAR = slice(-1, None)
ByGroup = Float[Array, " group"]


def _memory(model: StateSpace) -> int:
    return max([1, *(one.lag for one in model.recruitment if one.has_curve)])


def _log_medians(model: StateSpace, values: Values, spawning: ByGroup, spawned: Array) -> Float[Array, " species"]:
    """Of a year's recruits, and 0 under a random walk. `spawned` is the SSB of earlier years, the latest first.

    Recruits of age 0 come from this year's `spawning`, in which only the older fish take part.
    """
    parents = jnp.concatenate([model.groups.total(spawning)[None], spawned])
    return jnp.stack(
        [
            0.0 if one.form == "random_walk" else one.log_median(values, parents[one.lag * one.has_curve, i])
            for i, one in enumerate(model.recruitment)
        ]
    )


def replay_unfished(model: StateSpace, values: Values, state: Arrays) -> Arrays:
    """The state of the same years with no fishing, and the same process errors. Recruits that walk do not change."""
    groups, fitted = model.groups, state["numbers"]
    luck, no_fishing = jnp.exp(jnp.hstack(model.process_errors(values, state))), jnp.zeros_like(state["f"])
    walks = np.array([one.form == "random_walk" for one in model.recruitment])
    year_classes = jnp.where(walks[None], take(fitted[1:], groups.youngest), take(luck, groups.youngest))

    def one_year(carry: tuple[Array, ...], year: tuple[Array, ...]) -> tuple[tuple[Array, ...], Array]:
        (numbers, spawned), (last_m, per_fish, survival_luck, year_class) = carry, year
        older = groups.a_year_older(numbers, last_m) * survival_luck
        recruits = jnp.exp(_log_medians(model, values, older * per_fish, spawned)) * year_class
        numbers = older + spread(recruits, groups.youngest, len(groups))
        return (numbers, jnp.concatenate([groups.total(numbers * per_fish)[None], spawned[:-1]])), numbers

    def numbers_under(m: ByYear) -> ByYear:
        per_fish = model.biology.spawning_per_fish(no_fishing, m)
        spawned = jnp.tile(groups.total(fitted[0] * per_fish[0])[None], (_memory(model), 1))
        later = lax.scan(one_year, (fitted[0], spawned), (m[:-1], per_fish[1:], luck, year_classes))[1]
        return jnp.concatenate([fitted[:1], later])

    return model.under_mortality(values, numbers_under, no_fishing, model.suitability(values, state))


class StateForecast(Forecast):
    """Biology and suitability stay as in the last year, and `shaken` carries on the process noise in N and F.

    Recruits that walked scatter about their past mean instead, since a random walk has no level to return to.
    The stock holds the fish `entering` the next year, that year's `selectivity`, the latest natural mortality and
    spawning biomasses, and whether the recruits are among those entering already.
    """

    def __init__(self, model: StateSpace, values: Values, state: Arrays) -> None:
        self.model, self.values, self.state, groups = model, values, state, model.groups
        self.suitability, weights = model.suitability(values, state), jnp.reshape(model.with_data, (-1, 1))
        by_fishery = [fishery.f(values, len(groups)) for fishery in model.fisheries]
        self.past_f = jnp.stack([f.max(axis=1) for f in by_fishery], axis=1)
        self.f = self.past_f[-1]
        self.selectivity = topped_at_one(jnp.stack([last_where(f.max(axis=1, keepdims=True), f) for f in by_fishery]))
        self.process_sd = jnp.concatenate([by_age(values) for by_age in model.process_sd])
        self.walks = np.array([one.form == "random_walk" for one in model.recruitment])
        past_mean, past_sd = past_recruitment(take(state["numbers"], groups.youngest), weights)
        self.recruitment_sd = jnp.where(self.walks, past_sd, take(self.process_sd, groups.youngest))
        self.median_to_mean = jnp.where(self.walks, past_mean, jnp.exp(self.recruitment_sd**2 / 2))
        self.shocks = len(groups) + sum(fishery.state_count for fishery in model.fisheries)
        self.stock = self._stock(groups.a_year_older(state["numbers"][-1], state["z"][-1]), reopened=False)

    def _stock(self, entering: ByGroup, *, reopened: bool) -> Arrays:
        ssb, back = self.state["ssb"], np.arange(_memory(self.model)) + reopened
        return {
            "entering": entering,
            "recruited": jnp.array(reopened),
            "selectivity": self.selectivity,
            "m": (self.state["m1"] + self.state["m2"])[-1],
            "spawned": take(ssb, np.maximum(len(ssb) - 1 - back, 0).tolist(), 0),
        }

    def reopened(self) -> Arrays:
        """The stock on 1 January of the last year, whose catch is seldom known yet. A step then fishes that year."""
        return self._stock(self.state["numbers"][-1], reopened=True)

    def shaken(self, stock: Arrays, normal: Float[Array, " shock"], *, exact_f: bool = True) -> Arrays:
        """Survival gets its process error, and log F its step. Unless F is exact, the step moves its level too."""
        model, used = self.model, len(self.model.groups)
        error, steps = self.process_sd * normal[:used], []
        for fishery in model.fisheries:
            step = fishery.step(self.values, normal[used : used + fishery.state_count])
            steps.append(fishery.on_groups(step, len(model.groups)))
            used += fishery.state_count
        selectivity = stock["selectivity"] * jnp.exp(jnp.stack(steps))
        return stock | {
            "entering": stock["entering"] * jnp.exp(error),
            "selectivity": topped_at_one(selectivity) if exact_f else selectivity,
        }

    def partial_f(self, f: Array) -> Array:
        return partial_f(f[:, None] * self.selectivity, self.model.groups, self.model.f_ages)

    def recruit_level(self) -> Array:
        model, ssb = self.model, self.state["ssb"]
        logs = [
            0 * ssb[:, i] if one.form == "random_walk" else one.log_median(self.values, one.parents(ssb[:, i]))
            for i, one in enumerate(model.recruitment)
        ]
        expected = jnp.exp(jnp.stack(logs, axis=1)) * self.median_to_mean[None]
        return past_recruitment(expected, jnp.reshape(model.with_data, (-1, 1)))[0]

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        model, groups, by_fleet = self.model, self.model.groups, f[:, None] * stock["selectivity"]
        total_f, luck = by_fleet.sum(axis=0, keepdims=True), ~stock["recruited"] * jnp.exp(deviations)

        def numbers_under(m: ByYear) -> ByYear:
            spawning = stock["entering"] * model.biology.spawning_per_fish(total_f, m, LAST_YEAR)[0]
            recruits = jnp.exp(_log_medians(model, self.values, spawning, stock["spawned"])) * self.median_to_mean
            return (stock["entering"] + spread(recruits * luck, groups.youngest, len(groups)))[None]

        state = model.under_mortality(self.values, numbers_under, total_f, self.suitability, LAST_YEAR)
        year = {name: quantity[0] for name, quantity in model.annual(state, LAST_YEAR).items()}
        year["fleet_catch"] = catch_weight(by_fleet, state["mean"], model.biology.catch_weight[LAST_YEAR]).sum(axis=1)
        return stock | {
            "entering": groups.a_year_older(state["numbers"][0], state["z"][0]),
            "recruited": jnp.array(False),
            "m": (state["m1"] + state["m2"])[0],
            "spawned": jnp.concatenate([state["ssb"], stock["spawned"][:-1]]),
        }, year | {"solved": state.get("solved", jnp.array(True))}

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, fishing = self.model.groups, f @ stock["selectivity"]
        z, species = stock["m"] + fishing, zip(groups.species, groups.plus_group, strict=True)
        numbers = [equations.equilibrium_numbers(1.0, z[groups.part(x)], plus_group=plus) for x, plus in species]
        per_fish = self.model.biology.spawning_per_fish(fishing[None], stock["m"][None], LAST_YEAR)[0]
        return groups.total(jnp.concatenate(numbers) * per_fish)


@pytree
class OnwardStateSpace(StateSpace):
    """The model, able to step past its last year."""

    def forecast(self, values: Values, state: Arrays) -> Forecast:
        return StateForecast(self, values, state)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        replay = replay_unfished(self, values, state)
        return self.annual(replay) | {"solved": replay.get("solved", jnp.array(np.True_))}
