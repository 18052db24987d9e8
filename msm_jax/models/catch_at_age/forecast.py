"""The catch-at-age model with recruits that follow their spawners: past its last year, or replayed unfished."""

from collections.abc import Callable
from dataclasses import replace

import jax.numpy as jnp
from jax import Array, lax

from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.catch_at_age.model import CatchAtAge
from msm_jax.models.parts.exploitation import exploitation
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.one_year import as_seen, in_every_year, with_every_bin
from msm_jax.models.parts.predation.averaging import averaged_predation
from msm_jax.models.parts.quantities import catch_weight, last_curve, mean_one, partial_f, past_recruitment
from msm_jax.runtime.pytree import pytree

LAST_YEAR = slice(-1, None)


class Renewal:
    """Recruits from the fitted curves. `spawned` is the spawning biomass of earlier years, the latest first."""

    def __init__(self, model: CatchAtAge, values: Values, state: Arrays) -> None:
        self.model, self.values, self.per_recruit = model, values, model.unfished_per_recruit(state)
        self.memory = max(1, *(one.lag for one in model.recruitment))

    def with_recruits(
        self, older: Array, spawning: Array, spawned: Array, luck: Array, chosen: Callable[[Array], Array] = jnp.asarray
    ) -> Array:
        """A year's numbers. `spawning` is the spawning biomass that one fish of each group will make in this year.

        Recruits of age 0 come from that same spawning, in which only the `older` fish take part.
        `chosen` may put other expected recruits in place of the curves'.
        """
        groups = self.model.groups
        parents = jnp.concatenate([groups.total(older * spawning)[None], spawned])
        recruits = [
            one.expected(self.values, parents[one.lag, i], self.per_recruit[i])
            for i, one in enumerate(self.model.recruitment)
        ]
        return older + self.model.entering(chosen(jnp.stack(recruits)) * luck)


def replay_unfished(model: CatchAtAge, values: Values, state: Arrays) -> Arrays:
    """The state of the same years with no fishing, each year class keeping its deviation from its curve."""
    renewal, groups = Renewal(model, values, state), model.groups
    initial, recruits = model.founders(values)
    luck = recruits / jnp.stack(model.expected_recruits(values, state), axis=1)
    before = jnp.tile(model.spawning_biomass(state["numbers"], state["z"])[:1], (renewal.memory, 1))

    def one_year(carry: tuple[Array, Array], year: tuple[Array, ...]) -> tuple[tuple[Array, Array], Array]:
        (older, spawned), (z, spawning, year_luck) = carry, year
        numbers = renewal.with_recruits(older, spawning, spawned, year_luck)
        spawned = jnp.concatenate([groups.total(numbers * spawning)[None], spawned[:-1]])
        return (groups.a_year_older(numbers, z), spawned), numbers

    def numbers_under(z: Array) -> Array:
        return lax.scan(one_year, (initial, before), (z, model.spawning_per_fish(z), luck))[1]

    no_fishing = jnp.zeros_like(state["f"])
    return model.with_predation(values, numbers_under, no_fishing, state["m1"], model.suitability(values, state))


def averaged(model: "OnwardCatchAtAge", basis: Basis) -> "OnwardCatchAtAge":
    """The model with one year of biology, that of the forecast."""
    return replace(
        model,
        weight=basis.mean("weight", model.weight),
        spawning_weight=basis.mean("weight", model.spawning_weight),
        maturity=basis.mean("maturity", model.maturity),
        predation=model.predation and averaged_predation(model.predation, basis),
        landed=model.landed and model.landed.averaged(basis),
    )


class AgeForecast(Forecast):
    """The stock is the latest year's numbers, Z and natural mortality, and the latest spawning biomasses.

    Suitability stays as it was estimated.
    """

    def __init__(self, model: "OnwardCatchAtAge", values: Values, state: Arrays, basis: Basis) -> None:
        self.model, self.values, self.basis = averaged(model, basis), values, basis
        self.m1, self.recruits_known = basis.mean("m1", state["m1"]), model.with_data[:, None]
        self.past_recruits = model.annual(state, state["f"])["recruits"]
        self.suitability, self.renewal = model.suitability(values, state), Renewal(model, values, state)
        self.stock = model.stock_in(values, state, len(model.with_data) - 1)
        self.stock["m"] = basis.mean("m1", state["m1"] + state["m2"])[0]
        self.recruitment_sd = jnp.stack([recruitment.sd(values) for recruitment in model.recruitment])
        self.expected = jnp.stack(model.expected_recruits(values, state), axis=1)
        if any(one.density.form == "ar1" for one in model.recruitment):
            sd, correlation = self.recruitment_sd, [one.density.correlation(values) for one in model.recruitment]
            # A stock of given numbers has an sd of 0, and may have no recruits.
            past, expected, sd = (jnp.where(sd > 0, x, 1.0) for x in (self.past_recruits[-1], self.expected[-1], sd))
            last = (jnp.log(past / expected) - mean_one(0.0, self.recruitment_sd)) / sd
            self.recruit_memory = jnp.stack(correlation), last
        f_at_age, weights = model.by_fishery(values)
        curves = [model.on_groups(fleet, last_curve(fleet.selectivity(values))) for fleet in model.fisheries]
        self.past_f, self.weight = f_at_age.max(axis=2), basis.mean("catch_weight", weights)[0]
        self.past_catch = catch_weight(f_at_age, state["mean"][:, None], weights).sum(axis=2)
        self.f, self.selectivity = exploitation(basis, f_at_age, jnp.stack(curves), model.groups, model.f_ages)

    def partial_f(self, f: Array) -> Array:
        return partial_f(f[:, None] * self.selectivity, self.model.groups, self.model.f_ages)

    def recruit_level(self) -> Array:
        return self.expected_recruits(past_recruitment(self.expected, self.model.with_data[:, None])[0])

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        """The model's state in the next year alone."""
        model, older = self.model, self.model.groups.a_year_older(stock["numbers"], stock["z"])

        def numbers_under(z: Array) -> Array:
            spawning = model.spawning_per_fish(z, LAST_YEAR)[0]
            luck = jnp.exp(deviations)
            return self.renewal.with_recruits(older, spawning, stock["spawned"], luck, self.expected_recruits)[None]

        total_f = (f[:, None] * self.selectivity).sum(axis=0, keepdims=True)
        return model.with_predation(self.values, numbers_under, total_f, self.m1, self.suitability, LAST_YEAR)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        model, state = self.model, self.state_of(stock, f, deviations)
        by_fleet = f[:, None] * self.selectivity
        caught = catch_weight(by_fleet, state["mean"], self.weight)
        annual = model.annual(state, caught.sum(axis=0, keepdims=True), LAST_YEAR)
        year = {name: quantity[0] for name, quantity in annual.items()} | {"numbers": state["numbers"][0]}
        year |= {"fleet_catch": caught.sum(axis=1), "solved": state.get("solved", jnp.array(True))}
        if model.landed:
            year |= model.landed.in_year(by_fleet * state["mean"], caught, model.groups)
        return {
            "numbers": state["numbers"][0],
            "z": state["z"][0],
            "m": (state["m1"] + state["m2"])[0],
            "spawned": jnp.concatenate([annual["ssb"], stock["spawned"][:-1]]),
        }, year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        z = stock["m"] + f @ self.selectivity
        return self.model.spawning_biomass(self.model.per_recruit(z)[None], z[None], LAST_YEAR)[0]


@pytree
class OnwardCatchAtAge(CatchAtAge):
    """The model, able to step past its last year."""

    landed: Landed | None = None

    def by_fishery(self, values: Values) -> tuple[Array, Array]:
        """F and the weight in the catch, each as years by fisheries by groups."""
        f = [self.on_groups(fleet, self.fishing(values, fleet)) for fleet in self.fisheries]
        weights = [self.on_groups(fleet, self.weight_in(fleet)) for fleet in self.fisheries]
        return jnp.stack(f, axis=1), jnp.stack(weights, axis=1)

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = super().report(values, state)
        if self.landed:
            (f, weights), mean = self.by_fishery(values), state["mean"][:, None]
            report |= self.landed.in_history(f * mean, catch_weight(f, mean, weights), self.groups)
        return report

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        return AgeForecast(self, values, state, basis)

    def stock_in(self, values: Values, state: Arrays, year: Array | int) -> Arrays:
        ssb, back = self.spawning_biomass(state["numbers"], state["z"]), range(Renewal(self, values, state).memory)
        return {
            "numbers": state["numbers"][year],
            "z": state["z"][year],
            "m": (state["m1"] + state["m2"])[year],
            "spawned": jnp.stack([ssb[jnp.maximum(year - years, 0)] for years in back]),
        }

    def expected_data(
        self, values: Values, forecast: AgeForecast, stock: Arrays, f: Array, deviations: Array
    ) -> Arrays:
        state, ones = forecast.state_of(stock, f, deviations), jnp.ones(len(self.with_data))
        tops = jnp.stack([fleet.selectivity(values)[-1].max() for fleet in self.fisheries])
        fishing = {f"{x.name}.f": level * ones for x, level in zip(self.fisheries, ratio(f, tops), strict=True)}
        effort = {name: replace(one, fished=ones) for name, one in self.effort.items()}
        sampling = replace(self, effort=effort, fleets=with_every_bin(self.fleets), predation=None)
        predicted = sampling.predict({**values, **fishing}, in_every_year(state, len(ones)))
        return as_seen(predicted, state["f"] * state["mean"], self.groups)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        replay = replay_unfished(self, values, state)
        return self.annual(replay, jnp.zeros_like(self.m1)) | {"solved": replay.get("solved", jnp.array(True))}
