"""The model's equations, in the order in which a season unfolds.

Recruits enter at the start of their season. Fishing, predation and residual mortality then act together until its
end, and everyone ages at the end of the year. Rates here are those of one season, so the seasons' sum is the year's.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import along, product, ratio
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.observations import Observation
from msm_jax.models.packed import after_one, end_to_end, pick
from msm_jax.models.parts import dirichlet, grouped_lognormal
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.quantities import FAges, annual_f, biomass_at, catch_weight
from msm_jax.models.seasonal.fishing import Fishing
from msm_jax.models.seasonal.observing import CATCH, SURVEY, Surveys, mean_share
from msm_jax.models.seasonal.predation import Conditions, Predation, Tastes
from msm_jax.models.seasonal.recruitment import Recruitment
from msm_jax.models.seasonal.stomachs import Stomachs
from msm_jax.runtime.pytree import Held, pytree, static

ByGroup = Float[Array, " group"]
Seasonal = Float[Held, "*year season group"]


class Biology(NamedTuple):
    """`spawning` is the mature weight in the season of spawning, and 0 in the others."""

    weight: Seasonal
    spawning: Seasonal
    m1: Seasonal


class Season(NamedTuple):
    """What a season needs beside its fish. `other_z` is F + M1. The last two are None without predation."""

    other_z: Seasonal
    other_food: Float[Array, "*time eater"] | None
    conditions: Conditions | None


@pytree
class SeasonalModel(Model):
    """Arrays are years by seasons by groups.

    kills: 1 where M2 enters Z.
    entry: 1 in the season and the group in which recruits enter.
    spawning_time: the share of its season that has passed when a group spawns.
    with_data: false for the years after a peel's last.
    """

    groups: Groups = static()
    f_ages: FAges = static()
    biology: Biology
    kills: Float[Held, " group"]
    entry: Float[Held, "season group"]
    spawning_time: Float[Held, " group"]
    with_data: Bool[Held, " year"]
    recruitment: Recruitment
    fishing: Fishing
    surveys: Surveys
    predation: Predation | None
    stomachs: Stomachs | None
    observations: dict[str, Observation]

    def total(self, by_group: Float[Array, "... group"]) -> Float[Array, "... species"]:
        """The sum over each species' ages, as one product, since a dozen slices are slow to compile and run."""
        return product(by_group, self.membership)

    @property
    def membership(self) -> Float[Array, "group species"]:
        return jnp.asarray(np.repeat(np.eye(len(self.groups.species)), self.groups.age_counts, axis=0))

    def entering(self, recruits: Float[Array, "*year species"]) -> Seasonal:
        by_group = product(recruits, self.membership.T)[..., None, :]
        return by_group * along(self.entry, by_group)

    def founders(self, values: Values) -> tuple[ByGroup, Float[Array, "year species"]]:
        """The first year's older fish, and the recruits. After a peel's last year they are the earlier ones' median."""
        species, known = self.groups.species, self.with_data[:, None]
        older = ~np.isin(np.arange(len(self.groups)), self.groups.youngest)
        initial = jnp.asarray(older) * pick(
            after_one(values, [f"{name}.initial_numbers" for name in species]), older.cumsum()
        )
        recruits = end_to_end(values, [f"{name}.recruits" for name in species]).reshape(len(species), -1).T
        usual = jnp.exp(jnp.sum(known * jnp.log(recruits), axis=0, keepdims=True) / known.sum())
        return initial, jnp.where(known, recruits, usual)

    def tastes(self, state: Arrays) -> Tastes | None:
        return Tastes(*(state[name] for name in Tastes._fields)) if self.predation else None

    def seasons(self, tastes: Tastes | None, f: Seasonal) -> tuple[Season, Callable[..., tuple[ByGroup, Arrays]]]:
        """Every season's inputs under this F, and the function that runs one year's."""
        if not (predation := self.predation) or tastes is None:
            return Season(f + self.biology.m1, None, None), partial(self._year, None, None)
        attraction, other_food = predation.menu(tastes)
        year = partial(self._year, attraction, predation.size_curves(tastes))
        return Season(f + self.biology.m1, other_food, predation.conditions), year

    def _year(
        self,
        attraction: tuple[Float[Array, "season eater prey"], ...] | None,
        curves: Float[Array, "2 eater"] | None,
        older: ByGroup,
        seasons: Season,
        entering: Callable[[ByGroup, ByGroup, Any], ByGroup],
        cues: Any,
        spawning: Seasonal | None = None,
    ) -> tuple[ByGroup, Arrays]:
        """Next year's older fish, and this year's state.

        `entering` gives a season's recruits from its `cues`, its older fish and what has been spawned so far, which
        is kept only if `spawning` is given.
        """

        # The gradient works suitability out again, which is quicker than storing it for every season.
        @partial(jax.checkpoint, prevent_cse=False)
        def eat(numbers: ByGroup, now: Season, liking: Any) -> tuple[ByGroup, Array]:
            if not (predation := self.predation) or now.conditions is None or curves is None:
                return jnp.zeros_like(numbers), jnp.zeros(())
            assert now.other_food is not None
            suitability = predation.suitability(liking, curves, now.conditions)
            return predation.m2(numbers, now.other_z, self.kills, suitability, now.other_food, now.conditions)

        def season(carry: tuple[ByGroup, Any], inputs: tuple[Any, ...]) -> tuple[tuple[ByGroup, Any], Arrays]:
            (numbers, spawned), (now, liking, cue, mature) = carry, inputs
            numbers += entering(numbers, spawned, cue)
            m2, residual = eat(numbers, now, liking)
            z = now.other_z + self.kills * m2
            spawned = None if mature is None else spawned + biomass_at(numbers, mature, z, self.spawning_time)
            return (equations.survivors(numbers, z), spawned), {"numbers": numbers, "m2": m2, "residual": residual}

        start = older, None if spawning is None else jnp.zeros_like(older)
        (alive, _), state = lax.scan(season, start, (seasons, attraction, cues, spawning))
        return self.groups.a_year_older(alive, jnp.zeros_like(alive)), state

    def completed(self, state: Arrays, f: Seasonal, m1: Seasonal) -> Arrays:
        """The state that `_year` leaves, with its rates and mean numbers. `eating` is M2 whether or not it kills."""
        m2, residual = self.kills[None, None] * state["m2"], state["residual"].max()
        z = f + m1 + m2
        rates = {"f": f, "m1": m1, "eating": state["m2"], "m2": m2, "z": z, "residuals": state["residual"]}
        solved = residual <= (self.predation.tolerance if self.predation else 0.0)
        mean = state["numbers"] * mean_share(z)
        return state | rates | {"mean": mean, "solved": solved, "residual": residual}

    def solve(self, values: Values) -> Arrays:
        (initial, recruits), fleet_f = self.founders(values), self.fishing.f(values)
        f = self.fishing.on_groups(fleet_f, len(self.groups))
        tastes = self.predation.tastes(values) if self.predation else None
        seasons, year = self.seasons(tastes, f)
        survivors, state = lax.scan(
            lambda older, x: year(older, x[0], lambda _, __, given: given, x[1]),
            initial,
            (seasons, self.entering(recruits)),
        )
        state |= {"survivors": survivors, "fleet_f": fleet_f, "recruits": recruits} | (
            tastes._asdict() if tastes else {}
        )
        return self.completed(state, f, self.biology.m1)

    def met(self, state: Arrays) -> Seasonal:
        """The numbers by which predation goes."""
        return state["mean" if self.predation and self.predation.on_mean_numbers else "numbers"]

    def predict(self, values: Values, state: Arrays) -> Arrays:
        return self.compare(values, state)[0]

    def compare(self, values: Values, state: Arrays) -> tuple[Arrays, Arrays, Array]:
        predicted, pointwise, total = dict[str, Array](), dict[str, Array](), jnp.zeros(())
        for kind, fleets in ((CATCH, self.fishing.names), (SURVEY, self.surveys.names)):
            sources: dict[str, Any] = {f"{x}.{kind}": self.observations[f"{x}.{kind}"] for x in fleets}
            if not sources:
                continue
            caught = kind == CATCH
            cells = (
                self.fishing.catches(state["fleet_f"], state["mean"]) if caught else self.surveys.predict(values, state)
            )
            nll, first = grouped_lognormal.nll_together(list(sources.values()), cells, values), 0
            for name, data in sources.items():
                own, first = (slice(first, first + len(data.group)), slice(data.years)), first + len(data.group)
                predicted[name], pointwise[name] = cells[own].ravel(), nll[own].ravel()
            total += nll.sum()
        if self.stomachs and (tastes := self.tastes(state)):
            sources = {f"{x}.diet": self.observations[f"{x}.diet"] for x in self.stomachs.names}
            shares = self.stomachs.predict(tastes, self.met(state))
            nll, first = dirichlet.nll_together(list(sources.values()), shares, values), 0
            for name, data in sources.items():
                part, first = slice(first, first + len(data.seen)), first + len(data.seen)
                predicted[name], pointwise[name] = shares[: data.present.shape[1], part].T, nll[part]
            total += nll.sum()
        return predicted, pointwise, total

    def spawning_biomass(self, state: Arrays, biology: Biology) -> Float[Array, "year species"]:
        spawned = biomass_at(state["numbers"], biology.spawning, state["z"], self.spawning_time[None, None])
        return self.total(spawned.sum(axis=1))

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        penalties = self.recruitment.penalties(values, state["recruits"], self.spawning_biomass(state, self.biology))
        return {f"{x}.recruitment": own for x, own in zip(self.groups.species, jnp.unstack(penalties), strict=True)}

    @property
    def first_season(self) -> Float[Held, "season group"]:
        """1 in each age's first season of the year, which for recruits is when they enter."""
        return self.entry + (np.arange(len(self.entry)) == 0)[:, None] * (1 - self.entry.sum(axis=0, keepdims=True))

    def opening(self, seasonal: Seasonal) -> Float[Array, "year group"]:
        return jnp.sum(seasonal * self.first_season[None], axis=1)

    def annual(self, state: Arrays, biology: Biology, landed: Float[Array, "year season column"]) -> Arrays:
        """The quantities of annual.csv, as years by species, given the tonnes `landed`."""
        groups, mean_biomass = self.groups, state["mean"] * biology.weight
        eaten = self.total(catch_weight(state["m2"], state["mean"], biology.weight).sum(axis=1))
        return {
            "recruits": self.total(jnp.sum(state["numbers"] * self.entry[None], axis=1)),
            "ssb": self.spawning_biomass(state, biology),
            "biomass": self.total(state["numbers"][:, 0] * biology.weight[:, 0]),
            "f": annual_f(state["f"].sum(axis=1), groups, self.f_ages),
            "m2": ratio(eaten, self.total(mean_biomass.mean(axis=1))),
            "catch": self.total(self.fishing.on_groups(landed.sum(axis=1), len(groups))),
            "eaten": eaten,
        }

    def report(self, values: Values, state: Arrays) -> Arrays:
        landed = catch_weight(state["fleet_f"], self.fishing.of_groups(state["mean"]), self.fishing.weight)
        report = self.annual(state, self.biology, landed) | {"numbers": self.opening(state["numbers"])}
        report |= {f"{rate}_at_age": state[rate].sum(axis=1) for rate in ("f", "m1", "m2")}
        return report | {"unsettled": lax.stop_gradient(state["residuals"])}
