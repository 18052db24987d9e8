"""The catch-at-age model stepped past its last year, with predation still acting."""

import jax.numpy as jnp
from jax import Array

from msm_jax import equations
from msm_jax.models.base import Arrays, Forecast, Values
from msm_jax.models.catch_at_age.model import CatchAtAge

LAST_YEAR = slice(-1, None)


class AgeForecast(Forecast):
    """The stock is the latest year's numbers, Z and natural mortality. Suitability stays as it was estimated."""

    def __init__(self, model: CatchAtAge, values: Values, state: Arrays) -> None:
        self.model, self.values, self.m1 = model, values, state["m1"][LAST_YEAR]
        self.suitability = model.suitability(values, state)
        self.stock = {"numbers": state["numbers"][-1], "z": state["z"][-1], "m": (state["m1"] + state["m2"])[-1]}
        self.f = jnp.array([model.fishery_f(values, fleet)[-1] for fleet in model.fisheries])
        self.recruitment_sd = jnp.stack([recruitment.sigma for recruitment in model.recruitment])
        curves = [model.on_groups(fleet, fleet.selectivity(values)[-1]) for fleet in model.fisheries]
        self.selectivity = jnp.array(curves).reshape(len(curves), len(model.groups))

    def step(self, stock: Arrays, f: Array, deviations: Array) -> tuple[Arrays, Arrays]:
        model, groups = self.model, self.model.groups
        recruits = jnp.stack([one.expected(self.values) for one in model.recruitment]) * jnp.exp(deviations)
        numbers = equations.advance(
            stock["numbers"], stock["z"], recruits, age_counts=groups.age_counts, plus_group=groups.plus_group
        )
        by_fleet = f[:, None] * self.selectivity
        total_f = by_fleet.sum(axis=0, keepdims=True)
        state = model.with_predation(
            self.values, lambda _: numbers[None], total_f, self.m1, self.suitability, LAST_YEAR
        )
        year = {name: quantity[0] for name, quantity in model.annual(state, LAST_YEAR).items()}
        year["fleet_catch"] = jnp.sum(by_fleet * state["mean"] * model.weight[LAST_YEAR], axis=1)
        year["solved"] = state.get("solved", jnp.array(True))
        return {"numbers": numbers, "z": state["z"][0], "m": (state["m1"] + state["m2"])[0]}, year

    def spawners_per_recruit(self, stock: Arrays, f: Array) -> Array:
        groups, z = self.model.groups, stock["m"] + f @ self.selectivity
        species = zip(groups.species, groups.plus_group, strict=True)
        numbers = [equations.equilibrium_numbers(1.0, z[groups.part(name)], plus_group=plus) for name, plus in species]
        return self.model.spawning_biomass(jnp.concatenate(numbers)[None], z[None], LAST_YEAR)[0]
