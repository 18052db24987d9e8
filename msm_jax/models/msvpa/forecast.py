"""The multispecies forecast (MSFOR): the VPA's survivors stepped on, with predation still acting."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, take
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.msvpa.model import Msvpa
from msm_jax.models.msvpa.surveys import Census
from msm_jax.models.parts.landed import Landed
from msm_jax.models.parts.one_year import as_seen, in_every_year
from msm_jax.models.parts.quantities import annual_f, catch_weight, last_where, past_recruitment
from msm_jax.runtime.pytree import Held, pytree

LAST_YEAR = slice(-1, None)


def averaged(model: "OnwardMsvpa", basis: Basis) -> "OnwardMsvpa":
    """The model with one year of biology, that of the forecast."""
    if predation := model.predation:
        given: dict[str, Any] = {
            name: basis.mean("ration", getattr(predation, name)) for name in ("ration", "outside_numbers")
        }
        predation = replace(predation, prey_weight=basis.mean("weight", predation.prey_weight), **given)
    spawning: list[Any] = [basis.mean("weight", model.spawning_weight) * basis.mean("maturity", model.maturity)]
    spawning += [basis.mean("maturity", share) for share in (model.spawning.f_before, model.spawning.m_before)]
    weights: dict[str, Any] = {x: basis.mean("weight", getattr(model, x)) for x in ("weight", "january_weight")}
    return replace(
        model,
        catch_weight=basis.mean("catch_weight", model.catch_weight),
        spawning=Census(*spawning),
        predation=predation,
        landed=model.landed and model.landed.averaged(basis),
        **weights,
    )


class Msfor(Forecast):
    """Each species has one fishery, with the pattern by season and age of the basis' years, or of the last fished.

    The model's own expected recruits are the mean of the past.
    """

    def __init__(self, model: "OnwardMsvpa", state: Arrays, basis: Basis) -> None:
        self.model, self.basis, feeding = averaged(model, basis), basis, model.feeding(state)
        self.suitability = None if feeding is None else basis.mean("ration", feeding.suitability)
        self.stock, self.m1 = self._stock(state), basis.mean("m1", state["m1"])
        self.stock["m"] = basis.mean("m1", state["m1"] + state["m2"])[0]
        past = annual_f(state["f"].sum(axis=1), model.groups, model.f_ages)
        self.f, by_group = past[-1], self._by_group(past)
        last = jax.vmap(lambda f: last_where(by_group, ratio(f, by_group)), in_axes=1)(state["f"])
        mean = basis.mean("selectivity", state["f"])[0]
        level = self._by_group(annual_f(mean.sum(axis=0), model.groups, model.f_ages))[None]
        self.pattern = jnp.where(level > 0, ratio(mean, level), last)
        logs, weights = model.cohorts.log_recruits(state["numbers"])
        self.mean_recruits, self.recruitment_sd = past_recruitment(jnp.exp(logs), weights)
        self.past_recruits = take(model.first_numbers(state["numbers"]), model.groups.youngest)
        self.recruits_known = weights > 0

    def _by_group(self, by_species: Array) -> Array:
        return by_species[..., np.repeat(np.arange(by_species.shape[-1]), self.model.groups.age_counts)]

    def _stock(self, state: Arrays) -> Arrays:
        numbers = self.model.first_numbers(state["numbers"])[-1]
        return {"numbers": numbers, "z": state["z"][-1].sum(axis=0), "m": (state["m1"] + state["m2"])[-1]}

    def state_of(self, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        """The model's state in the next year alone."""
        groups, recruits = self.model.groups, self.expected_recruits(self.mean_recruits) * jnp.exp(deviations)
        first = equations.advance(
            stock["numbers"], stock["z"], recruits, age_counts=groups.age_counts, plus_group=groups.plus_group
        )
        at_age = self.pattern * self._by_group(f)[None]
        return self.model.project(first[None], at_age[None], self.m1, self.suitability, LAST_YEAR)

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        state = self.state_of(stock, f, deviations)
        year = {name: quantity[0] for name, quantity in self.model.annual(state, LAST_YEAR).items()}
        if landed := self.model.landed:
            caught, tonnes = self.model.by_fishery(state)
            year |= landed.in_year(caught[0], tonnes[0], self.model.groups)
        stock = self._stock(state)
        return stock, year | {"numbers": stock["numbers"], "fleet_catch": year["catch"], "solved": state["solved"]}

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, at_age = self.model.groups, self.pattern * self._by_group(f)[None]
        z = stock["m"] + at_age
        species = zip(groups.species, groups.plus_group, strict=True)
        first = [
            equations.equilibrium_numbers(1.0, z.sum(axis=0)[groups.part(x)], plus_group=plus) for x, plus in species
        ]
        numbers = equations.survivors(jnp.concatenate(first)[None], jnp.cumsum(z, axis=0) - z)
        return groups.total(self.model.spawning.count(numbers[None], at_age[None], z[None], LAST_YEAR))[0]


@pytree
class OnwardMsvpa(Msvpa):
    """The model, able to step past its last year. `spawning_weight` is 0 outside the season of spawning."""

    maturity: Float[Held, "year season group"]
    spawning_weight: Float[Held, "year season group"]
    landed: Landed | None

    def by_fishery(self, state: Arrays) -> tuple[Array, Array]:
        """The catch in thousands and in tonnes, each as years by fisheries by groups."""
        mean, fishes = equations.mean_numbers(state["numbers"], state["z"]), np.eye(len(self.groups.species))
        fishes = np.repeat(fishes, self.groups.age_counts, axis=1)[None]
        numbers, tonnes = state["f"] * mean, catch_weight(state["f"], mean, self.catch_weight)
        return numbers.sum(axis=1, keepdims=True) * fishes, tonnes.sum(axis=1, keepdims=True) * fishes

    def report(self, values: Values, state: Arrays) -> Arrays:
        report = super().report(values, state)
        if self.landed:
            numbers, tonnes = self.by_fishery(state)
            # Under Pope's approximation, F does not give back the catch exactly.
            exact = ratio(self.cohorts.catch.sum(axis=1), numbers.sum(axis=1))[:, None]
            report |= self.landed.in_history(numbers * exact, tonnes * exact, self.groups)
        return report

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        return Msfor(self, state, basis)

    def expected_data(self, values: Values, forecast: Msfor, stock: Arrays, f: Array, deviations: Array) -> Arrays:
        state = forecast.state_of(stock, f, deviations)
        caught = state["f"] * equations.mean_numbers(state["numbers"], state["z"])
        return as_seen(self.predict(values, in_every_year(state, len(self.m1))), caught[0], self.groups)
