"""The seasonal model with recruits that follow their spawners: past its last year, or replayed unfished."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.one_year import as_seen
from msm_jax.models.parts.quantities import annual_f, catch_weight, last_where, partial_f, past_recruitment
from msm_jax.models.seasonal.model import Biology, ByGroup, Season, Seasonal, SeasonalModel
from msm_jax.models.seasonal.observing import CATCH, SURVEY
from msm_jax.models.seasonal.predation import Conditions
from msm_jax.runtime.pytree import pytree

BySpecies = Float[Array, " species"]
Spawned = Float[Array, "back species"]


def _renewed_year(
    model: SeasonalModel,
    year: Callable[..., tuple[ByGroup, Arrays]],
    older: ByGroup,
    spawned: Spawned,
    seasons: Season,
    spawning: Seasonal,
    recruits_of: Callable[[BySpecies], BySpecies],
) -> tuple[ByGroup, Arrays]:
    """One year whose recruits follow their parents. `spawned` is earlier years' spawning biomass, the latest first.

    Recruits of age 0 come from this year's spawning, which is over by the moment that they enter.
    """

    def entering(numbers: ByGroup, so_far: ByGroup, cue: tuple[ByGroup, ByGroup]) -> ByGroup:
        entry, mature = cue
        parents = jnp.vstack([model.total(so_far + numbers * mature), spawned])
        own = parents[np.array(model.recruitment.lags), np.arange(parents.shape[1])]
        return entry * (model.membership @ recruits_of(own))

    return year(older, seasons, entering, (model.entry, spawning), spawning)


def _memory(model: SeasonalModel) -> int:
    return max(1, *model.recruitment.lags)


def _mean_conditions(past: Conditions, basis: Basis) -> Conditions:
    """Sizes are averaged over the years in which a class is there. What is edible in half the years is edible."""

    def log_mean(logs: Array, there: Array) -> Array:
        return jnp.log(basis.mean("weight", jnp.exp(logs), there))

    return Conditions(
        edible=tuple(basis.mean("weight", 1.0 * block) >= 0.5 for block in past.edible),
        appetite=basis.mean("ration", past.appetite),
        log_weight=log_mean(past.log_weight, past.appetite > 0),
        log_prey_weight=log_mean(past.log_prey_weight, past.on_offer > 0),
        on_offer=basis.mean("weight", past.on_offer),
        exposed=basis.mean("ration", past.exposed),
    )


def averaged(model: "OnwardSeasonal", basis: Basis) -> "OnwardSeasonal":
    """The model with one year of biology, that of the forecast."""
    (weight, spawning, m1), predation = model.biology, model.predation
    return replace(
        model,
        biology=Biology(basis.mean("weight", weight), basis.mature_weight(spawning, weight), basis.mean("m1", m1)),
        predation=predation and replace(predation, conditions=_mean_conditions(predation.conditions, basis)),
        fishing=replace(model.fishing, weight=basis.mean("catch_weight", model.fishing.weight)),
        landed=model.landed and model.landed.averaged(basis),
    )


class SeasonalForecast(Forecast):
    """The stock is the fish that will start the year, the latest natural mortality and the latest spawning biomasses.

    Each fishery has the seasons and ages of the basis' years, or else of the last year in which it fished.
    """

    def __init__(self, model: "OnwardSeasonal", values: Values, state: Arrays, basis: Basis) -> None:
        self.model, self.values, self.basis, fishing = averaged(model, basis), values, basis, model.fishing
        seasons, self.year = self.model.seasons(model.tastes(state), jnp.zeros_like(state["f"][-1:]))
        self.seasons, self.biology, self.weight = jax.tree.map(
            lambda x: x[-1], (seasons, self.model.biology, self.model.fishing.weight)
        )
        self.past_catch = model.caught(state["fleet_f"], state["mean"])[1].sum(axis=2)
        self.past_recruits, self.recruits_known = state["recruits"], model.with_data[:, None]
        ssb = model.spawning_biomass(state, model.biology)
        self.stock = model.stock_in(values, state, len(ssb) - 1)
        self.stock["m"] = basis.mean("m1", state["m1"] + state["m2"])[0]
        self.recruitment_sd = model.recruitment.sd(values)
        self.past_expected = jax.vmap(self.expected)(model.recruitment.parents(ssb))
        self.past_f = fishing.by_fishery(state["fleet_f"].sum(axis=1)).max(axis=-1)
        self.f, top = self.past_f[-1], self.past_f[:, fishing.fishery]
        self.pattern = jax.vmap(lambda f: last_where(top, ratio(f, top)), in_axes=1)(state["fleet_f"])
        if basis.selectivity is not None:
            self._take_pattern(basis.mean("selectivity", state["fleet_f"])[0])

    def _take_pattern(self, mean: Float[Array, "season column"]) -> None:
        """Fish in the shape of this mean F, at the annual F of the last year."""
        model, fishing = self.model, self.model.fishing

        def annual() -> BySpecies:
            return annual_f(self._fishing(self.f)[1].sum(axis=0), model.groups, model.f_ages)

        before, top = annual(), fishing.by_fishery(mean.sum(axis=0)).max(axis=-1)[fishing.fishery][None]
        self.pattern = jnp.where(top > 0, ratio(mean, top), self.pattern)
        after, fishes = annual(), model.total(model.on_fisheries(jnp.ones(len(fishing.fishery)))) > 0
        self.f *= fishes @ jnp.where(after > 0, ratio(before, after), 1.0)

    def expected(self, parents: BySpecies) -> BySpecies:
        """The mean of recruits that are lognormal about the curve."""
        return self.model.recruitment.median(self.values, parents) * jnp.exp(self.recruitment_sd**2 / 2)

    def _fishing(self, f: Array) -> tuple[Float[Array, "season column"], Float[Array, "season group"]]:
        by_column = self.pattern * f[self.model.fishing.fishery][None]
        return by_column, self.model.fishing.on_groups(by_column, len(self.model.groups))

    def partial_f(self, f: Array) -> Array:
        model = self.model
        by_fishery = model.fishing.by_fishery(self._fishing(f)[0].sum(axis=0))
        return partial_f(model.fishing.on_groups(by_fishery, len(model.groups)), model.groups, model.f_ages)

    def recruit_level(self) -> Array:
        return self.expected_recruits(past_recruitment(self.past_expected, jnp.asarray(self.recruits_known))[0])

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        """The model's state in the next year alone."""
        model, (fleet_f, total_f) = self.model, self._fishing(f)
        older, state = _renewed_year(
            model,
            self.year,
            stock["older"],
            stock["spawned"],
            self.seasons._replace(other_z=total_f + self.biology.m1),
            self.biology.spawning,
            lambda parents: self.expected_recruits(self.expected(parents)) * jnp.exp(deviations),
        )
        state, biology = jax.tree.map(lambda x: x[None], (state, self.biology))
        return model.completed(state, total_f[None], biology.m1) | {"survivors": older, "fleet_f": fleet_f[None]}

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        model, state = self.model, self.state_of(stock, f, deviations)
        older, fleet_f, biology = state["survivors"], state["fleet_f"][0], jax.tree.map(lambda x: x[None], self.biology)
        landed = catch_weight(fleet_f[None], model.fishing.of_groups(state["mean"]), self.weight[None])
        annual = model.annual(state, biology, landed)
        year = {name: quantity[0] for name, quantity in annual.items()} | {"solved": state["solved"]}
        year["fleet_catch"] = model.fishing.by_fishery(landed.sum(axis=(0, 1))).sum(axis=1)
        year["numbers"] = model.opening(state["numbers"])[0]
        if model.landed:
            caught, tonnes = model.caught(fleet_f[None], state["mean"])
            year |= model.landed.in_year(caught[0], tonnes[0], model.groups)
        spawned = jnp.vstack([annual["ssb"], stock["spawned"][:-1]])
        return {"older": older, "m": (state["m1"] + state["m2"])[0], "spawned": spawned}, year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, z = self.model.groups, stock["m"] + self._fishing(f)[1]
        pairs = zip(groups.species, groups.plus_group, strict=True)
        opening = [equations.equilibrium_numbers(1.0, z.sum(axis=0)[groups.part(x)], plus_group=p) for x, p in pairs]
        numbers = equations.survivors(jnp.concatenate(opening)[None], jnp.cumsum(z, axis=0) - z)
        state, biology = jax.tree.map(lambda x: x[None], ({"numbers": numbers, "z": z}, self.biology))
        return self.model.spawning_biomass(state, biology)[0]


@pytree
class OnwardSeasonal(SeasonalModel):
    """The model, able to step past its last year."""

    landed: Landed | None = None

    def on_fisheries(self, by_column: Float[Array, "... column"]) -> Float[Array, "... fishery group"]:
        return self.fishing.on_groups(self.fishing.by_fishery(by_column), len(self.groups))

    def caught(self, fleet_f: Float[Array, "year season column"], mean: Seasonal) -> tuple[Array, Array]:
        """The catch in thousands and in tonnes, each as years by fisheries by groups."""
        met = self.fishing.of_groups(mean)
        numbers, tonnes = fleet_f * met, catch_weight(fleet_f, met, self.fishing.weight)
        return self.on_fisheries(numbers.sum(axis=1)), self.on_fisheries(tonnes.sum(axis=1))

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = super().report(values, state)
        if self.landed:
            report |= self.landed.in_history(*self.caught(state["fleet_f"], state["mean"]), self.groups)
        return report

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        return SeasonalForecast(self, values, state, basis)

    def stock_in(self, values: Values, state: Arrays, year: Array | int) -> Arrays:
        ssb = self.spawning_biomass(state, self.biology)
        return {
            "older": self.groups.a_year_older(state["numbers"][year, -1], state["z"][year, -1]),
            "m": (state["m1"] + state["m2"])[year],
            "spawned": jnp.stack([ssb[jnp.maximum(year - back, 0)] for back in range(_memory(self))]),
        }

    def expected_data(
        self, values: Values, forecast: SeasonalForecast, stock: Arrays, f: Array, deviations: Array
    ) -> Arrays:
        state, seen = forecast.state_of(stock, f, deviations), Arrays()
        series = {CATCH: (self.fishing.names, self.fishing.catches(state["fleet_f"], state["mean"]))}
        if self.surveys.names:
            series[SURVEY] = self.surveys.names, self.surveys.predict(values, state)
        for kind, (fleets, cells) in series.items():
            sources: dict[str, Any] = {f"{x}.{kind}": self.observations[f"{x}.{kind}"] for x in fleets}
            ends = np.cumsum([len(data.group) for data in sources.values()])
            seen |= dict(zip(sources, jnp.split(cells.T[:1], ends[:-1], axis=1), strict=True))
        return as_seen(seen, (state["f"] * state["mean"])[0], self.groups)

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        """Each year class keeps its deviation from its curve."""
        curves, ssb = self.recruitment, self.spawning_biomass(state, self.biology)
        luck, no_f = ratio(state["recruits"], curves.median(values, curves.parents(ssb))), jnp.zeros_like(state["f"])
        seasons, year = self.seasons(self.tastes(state), no_f)

        def one_year(carry: tuple[ByGroup, Spawned], inputs: tuple[Any, ...]) -> tuple[tuple[ByGroup, Spawned], Arrays]:
            (older, spawned), (now, biology, own_luck) = carry, inputs
            older, own = _renewed_year(
                self, year, older, spawned, now, biology.spawning, lambda x: curves.median(values, x) * own_luck
            )
            whole, mature = jax.tree.map(lambda x: x[None], (own, biology))
            made = self.spawning_biomass(self.completed(whole, no_f[:1], mature.m1), Biology(*mature))
            return (older, jnp.vstack([made, spawned[:-1]])), own

        start = self.founders(values)[0], jnp.tile(ssb[:1], (_memory(self), 1))
        replay = self.completed(lax.scan(one_year, start, (seasons, self.biology, luck))[1], no_f, self.biology.m1)
        return self.annual(replay, self.biology, jnp.zeros_like(state["fleet_f"])) | {"solved": replay["solved"]}
