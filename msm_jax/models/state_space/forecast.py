"""The state-space model past its last year, or replayed unfished."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from msm_jax import equations
from msm_jax.equations.arrays import spread, take
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.parts.exploitation import exploitation
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.one_year import as_seen
from msm_jax.models.parts.predation.averaging import averaged_predation
from msm_jax.models.parts.quantities import catch_weight, last_where, partial_f, past_recruitment
from msm_jax.models.state_space.model import Biology, ByYear, StateSpace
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

    def one_year(carry: tuple[Array, Array], year: tuple[Array, ...]) -> tuple[tuple[Array, Array], Array]:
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


def averaged(model: "OnwardStateSpace", basis: Basis) -> "OnwardStateSpace":
    """The model with one year of biology, that of the forecast."""
    past = model.biology
    biology = Biology(
        weight=basis.mean("weight", past.weight),
        mature_weight=basis.mature_weight(past.mature_weight, past.weight),
        catch_weight=basis.mean("catch_weight", past.catch_weight),
        m1=basis.mean("m1", past.m1),
        f_before_spawning=basis.mean("maturity", past.f_before_spawning),
        m_before_spawning=basis.mean("maturity", past.m_before_spawning),
    )
    predation = model.predation and averaged_predation(model.predation, basis)
    return replace(model, biology=biology, predation=predation, landed=model.landed and model.landed.averaged(basis))


class StateForecast(Forecast):
    """Suitability stays as it was estimated, and `disturbed` carries on the process noise in N and F.

    Recruits that walked scatter about their past mean instead, since a random walk has no level to return to.
    The stock holds the older fish `entering` the next year, the `drift` of each fishery's F at age, and the latest
    natural mortality and spawning biomasses.
    """

    def __init__(self, model: "OnwardStateSpace", values: Values, state: Arrays, basis: Basis) -> None:
        self.model, self.values, self.state, self.basis = averaged(model, basis), values, state, basis
        self.suitability, self.recruits_known = model.suitability(values, state), jnp.reshape(model.with_data, (-1, 1))
        groups, f_at_age = model.groups, model.by_fishery(values)
        last = jnp.stack([last_where(f.max(axis=1, keepdims=True), f) for f in jnp.unstack(f_at_age, axis=1)])
        self.f, self.selectivity = exploitation(basis, f_at_age, last, groups, model.f_ages)
        self.past_f, self.past_recruits = f_at_age.max(axis=2), take(state["numbers"], groups.youngest)
        self.past_catch = catch_weight(f_at_age, state["mean"][:, None], model.biology.catch_weight[:, None]).sum(
            axis=2
        )
        self.process_sd = jnp.concatenate([by_age(values) for by_age in model.process_sd])
        self.walks = np.array([one.form == "random_walk" for one in model.recruitment])
        past_mean, past_sd = past_recruitment(self.past_recruits, self.recruits_known)
        self.recruitment_sd = jnp.where(self.walks, past_sd, take(self.process_sd, groups.youngest))
        self.median_to_mean = jnp.where(self.walks, past_mean, jnp.exp(self.recruitment_sd**2 / 2))
        self.stock = model.stock_in(values, state, len(f_at_age) - 1)
        self.stock["m"] = basis.mean("m1", state["m1"] + state["m2"])[0]

    def disturbed(self, stock: Arrays, normal: Float[Array, " shock"]) -> Arrays:
        """Survival gets its process error, and log F its step if the basis lets it walk."""
        model, used = self.model, len(self.model.groups)
        error, steps = self.process_sd * normal[:used], []
        for fishery in model.fisheries:
            step = fishery.step(self.values, normal[used : used + fishery.state_count])
            steps.append(fishery.on_groups(step, len(model.groups)))
            used += fishery.state_count
        drift = stock["drift"] * jnp.exp(self.basis.f_walks * jnp.stack(steps))
        return stock | {"entering": stock["entering"] * jnp.exp(error), "drift": drift}

    def partial_f(self, f: Array) -> Array:
        return partial_f(f[:, None] * self.selectivity, self.model.groups, self.model.f_ages)

    def recruit_level(self) -> Array:
        model, ssb = self.model, self.state["ssb"]
        logs = [
            0 * ssb[:, i] if one.form == "random_walk" else one.log_median(self.values, one.parents(ssb[:, i]))
            for i, one in enumerate(model.recruitment)
        ]
        expected = jnp.exp(jnp.stack(logs, axis=1)) * self.median_to_mean[None]
        return self.expected_recruits(past_recruitment(expected, jnp.asarray(self.recruits_known))[0])

    def by_fleet(self, stock: Arrays, f: Array) -> Float[Array, "fishery group"]:
        return f[:, None] * self.selectivity * stock["drift"]

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        """The model's state in the next year alone."""
        model, groups, total_f = self.model, self.model.groups, self.by_fleet(stock, f).sum(axis=0, keepdims=True)

        def numbers_under(m: ByYear) -> ByYear:
            spawning = stock["entering"] * model.biology.spawning_per_fish(total_f, m, LAST_YEAR)[0]
            own = jnp.exp(_log_medians(model, self.values, spawning, stock["spawned"])) * self.median_to_mean
            recruits = self.expected_recruits(own) * jnp.exp(deviations)
            return (stock["entering"] + spread(recruits, groups.youngest, len(groups)))[None]

        return model.under_mortality(self.values, numbers_under, total_f, self.suitability, LAST_YEAR)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        model, by_fleet, state = self.model, self.by_fleet(stock, f), self.state_of(stock, f, deviations)
        year = {name: quantity[0] for name, quantity in model.annual(state, LAST_YEAR).items()}
        caught = catch_weight(by_fleet, state["mean"], model.biology.catch_weight)
        year |= {"numbers": state["numbers"][0], "fleet_catch": caught.sum(axis=1)}
        year["fleet_annual_f"] = partial_f(by_fleet, model.groups, model.f_ages)
        if model.landed:
            year |= model.landed.in_year(by_fleet * state["mean"], caught, model.groups)
        return stock | {
            "entering": model.groups.a_year_older(state["numbers"][0], state["z"][0]),
            "m": (state["m1"] + state["m2"])[0],
            "spawned": jnp.concatenate([state["ssb"], stock["spawned"][:-1]]),
        }, year | {"solved": state.get("solved", jnp.array(True))}

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, fishing = self.model.groups, self.by_fleet(stock, f).sum(axis=0)
        z, species = stock["m"] + fishing, zip(groups.species, groups.plus_group, strict=True)
        numbers = [equations.equilibrium_numbers(1.0, z[groups.part(x)], plus_group=plus) for x, plus in species]
        per_fish = self.model.biology.spawning_per_fish(fishing[None], stock["m"][None], LAST_YEAR)[0]
        return groups.total(jnp.concatenate(numbers) * per_fish)


@pytree
class OnwardStateSpace(StateSpace):
    """The model, able to step past its last year."""

    landed: Landed | None = None

    @property
    def process_noise(self) -> int:
        return len(self.groups) + sum(fishery.state_count for fishery in self.fisheries)

    def by_fishery(self, values: Values) -> Float[Array, "year fishery group"]:
        return jnp.stack([fishery.f(values, len(self.groups)) for fishery in self.fisheries], axis=1)

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = super().report(values, state)
        if self.landed:
            f, mean, weight = self.by_fishery(values), state["mean"][:, None], self.biology.catch_weight[:, None]
            report |= self.landed.in_history(f * mean, catch_weight(f, mean, weight), self.groups)
        return report

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        return StateForecast(self, values, state, basis)

    def stock_in(self, values: Values, state: Arrays, year: Array | int) -> Arrays:
        return {
            "entering": self.groups.a_year_older(state["numbers"][year], state["z"][year]),
            "drift": jnp.ones((len(self.fisheries), len(self.groups))),
            "m": (state["m1"] + state["m2"])[year],
            "spawned": jnp.stack([state["ssb"][jnp.maximum(year - back, 0)] for back in range(_memory(self))]),
        }

    def stock_before(self, values: Values, state: Arrays) -> Arrays:
        """The last year's older fish are as estimated, with their process error."""
        older = state["numbers"][-1] * ~np.isin(np.arange(len(self.groups)), self.groups.youngest)
        return super().stock_before(values, state) | {"entering": older}

    def expected_data(
        self, values: Values, forecast: StateForecast, stock: Arrays, f: Array, deviations: Array
    ) -> Arrays:
        state, weight = forecast.state_of(stock, f, deviations), forecast.model.biology.weight
        fishing = zip(self.fisheries, forecast.by_fleet(stock, f), strict=True)
        predicted = {f"{x.name}.catch": take(own * state["mean"], x.positions) for x, own in fishing}
        predicted |= {f"{x.name}.index": x.predict(values, state, self.groups, weight) for x in self.surveys}
        return as_seen(predicted, state["f"] * state["mean"], self.groups)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        replay = replay_unfished(self, values, state)
        return self.annual(replay) | {"solved": replay.get("solved", jnp.array(np.True_))}
