"""The model's equations, in the order in which a year unfolds.

Recruits join on 1 January. The biomasses of that day set predation mortality for the year, through which growth,
fishing, predation and residual mortality act together.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio, spread, take
from msm_jax.equations.production import maximum_intake, somatic_growth
from msm_jax.models.base import Arrays, Model, Values
from msm_jax.models.observations import Observation
from msm_jax.models.production.predator import Predator
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

# M1 meets its floor in a curve of this width, since the optimiser cannot settle on a corner.
FLOOR_WIDTH = 0.002


class Conditions(NamedTuple):
    """All that a year's dynamics depend on, but for biomass and M1. A leading axis of years is allowed."""

    recruits: Array  # stock
    growth: Array  # stock
    f: Array  # stock
    given: Array  # species
    intake: Array  # predator
    suitability: Array  # predator, stock and other food
    other_food: Array  # predator
    crowding: Array | None  # stock


@pytree
class Production(Model):
    """Of all `species`, the `stocks` are modelled; `prey` are the positions among the stocks that are eaten.

    A species' biomass is `given` plus `stock biomass @ membership`, which covers Eq. 7.
    `mortality` is M where `is_total`, and M1 elsewhere. `known_years` and `periods` are weights for means over years.
    The `crowded` stocks grow more slowly above their `usual_biomass`, and faster below it.
    """

    species: tuple[str, ...] = static()
    stocks: tuple[str, ...] = static()
    prey: tuple[int, ...] = static()
    solves_m1: bool = static()
    crowded: tuple[str, ...] = static()
    predators: tuple[Predator, ...]
    weight: Float[Held, "year species"]
    k: Float[Held, " species"]
    winf: Float[Held, " species"]
    given: Float[Held, "year species"]
    membership: Float[Held, "stock species"]
    recruitment_index: Float[Held, "year stock"]
    fishing_index: Float[Held, "year stock"]
    landings: Float[Held, "year stock"]
    mortality: Float[Held, " stock"]
    usual_biomass: Float[Held, " stock"]
    is_total: Bool[Held, " stock"]
    min_m1: Scalar
    known_years: Float[Held, " year"]
    periods: Float[Held, "period year"]
    tolerance: Scalar
    max_sweeps: Scalar
    observations: dict[str, Observation]

    @property
    def stock_positions(self) -> list[int]:
        return [self.species.index(name) for name in self.stocks]

    @property
    def predator_positions(self) -> list[int]:
        return [self.species.index(predator.name) for predator in self.predators]

    def by_stock(self, values: Values, parameter: str) -> Array:
        return jnp.stack([values[f"{name}.{parameter}"] for name in self.stocks])

    def by_species(self, by_stock: Array) -> Array:
        return spread(by_stock, self.stock_positions, len(self.species))

    def conditions(self, values: Values) -> Conditions:
        years, stocks, predators = len(self.weight), len(self.stocks), len(self.predators)
        life = (self.weight, self.k[None], self.winf[None])
        feeding_level = self.by_species(self.by_stock(values, "feeding_level"))[None]
        multiples = jnp.array([predator.intake for predator in self.predators]).reshape(1, predators)
        suitability = jnp.array([predator.suitability(values, stocks) for predator in self.predators])
        other_food = jnp.array([predator.other_food(values) for predator in self.predators])
        crowding = [values.get(f"{name}.density_dependence", 0.0) for name in self.stocks]
        return Conditions(
            recruits=self.recruitment_index * self.by_stock(values, "recruitment_scale")[None],
            growth=take(somatic_growth(*life, feeding_level), self.stock_positions),
            f=self.fishing_index * self.by_stock(values, "catchability")[None],
            given=self.given,
            intake=take(maximum_intake(*life), self.predator_positions) * multiples,
            suitability=suitability.reshape(predators, years, stocks + 1).swapaxes(0, 1),
            other_food=other_food.reshape(predators, years).T,
            crowding=jnp.tile(jnp.array(crowding), (years, 1)) if self.crowded else None,
        )

    def species_biomass(self, biomass: Array, year: Conditions) -> Array:
        return year.given + product(biomass, self.membership)

    def demand(self, biomass: Array, year: Conditions) -> Array:
        """The tonnes that each predator eats in the year."""
        return year.intake * take(self.species_biomass(biomass, year), self.predator_positions)

    def step(self, survivors: Array, year: Conditions, m1: Array) -> tuple[Array, Arrays]:
        """From last year's surviving biomass to this year's (Eqs. 1-3)."""
        biomass = survivors + year.recruits
        m2 = equations.predation_mortality(year.suitability, self.demand(biomass, year), biomass, year.other_food)
        rate = year.growth - year.f - m1 - m2
        if year.crowding is not None:
            rate -= year.crowding * (biomass / self.usual_biomass - 1)
        return equations.survivors(biomass, -rate), {"biomass": biomass, "m2": m2, "rate": rate}

    def history(self, values: Values, conditions: Conditions, m1: Array) -> Arrays:
        # The first year's recruits are part of the initial biomass.
        later = conditions._replace(recruits=conditions.recruits * (jnp.arange(len(self.weight)) > 0)[:, None])
        initial = self.by_stock(values, "initial_biomass")
        survivors, state = lax.scan(lambda last, year: self.step(last, year, m1), initial, later)
        return state | {"survivors": survivors, "m1": m1}

    def residual_mortality(self, m2: Array) -> Array:
        """M less the mean of M2 over the years, down to the floor, for the stocks whose M is given."""
        floor, left = jnp.minimum(self.min_m1, self.mortality), self.mortality - self.known_years @ m2
        return jnp.where(
            self.is_total, floor + FLOOR_WIDTH * jax.nn.softplus((left - floor) / FLOOR_WIDTH), self.mortality
        )

    def solve(self, values: Values) -> Arrays:
        conditions = self.conditions(values)
        if not self.solves_m1:
            return self.history(values, conditions, self.mortality)
        root = equations.fixed_point(
            lambda m1: self.residual_mortality(self.history(values, conditions, m1)["m2"]),
            self.mortality,
            tolerance=self.tolerance,
            max_sweeps=self.max_sweeps,
        )
        return self.history(values, conditions, root.value) | {"solved": root.solved, "residual": root.residual}

    def diet(self, state: Arrays, conditions: Conditions) -> Array:
        """Shares by weight, as [year, predator, stock and other food]."""
        return jax.vmap(equations.diet_shares)(conditions.suitability, state["biomass"], conditions.other_food)

    def predict(self, values: Values, state: Arrays) -> Arrays:
        conditions = self.conditions(values)
        biomass, diet = self.species_biomass(state["biomass"], conditions), self.diet(state, conditions)
        predicted = {f"{name}.biomass": biomass[:, i] for i, name in enumerate(self.species)}
        for i, predator in enumerate(self.predators):
            predicted |= predator.predict(values, diet[:, i])
        return {name: predicted[name] for name in self.observations}

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        return {name: term for predator in self.predators for name, term in predator.penalties(values).items()}

    def annual(self, state: Arrays, conditions: Conditions) -> Arrays:
        """The quantities of annual.csv by species, for one year or for all."""
        biomass, m2 = state["biomass"], state["m2"]
        by_stock = {
            "recruit_biomass": conditions.recruits,
            "f": conditions.f,
            "m1": jnp.broadcast_to(state["m1"], m2.shape),
            "m2": m2,
            "catch": equations.baranov_catch(biomass, conditions.f, -state["rate"]),
            "eaten": m2 * biomass,
        }
        annual = {name: self.by_species(quantity) for name, quantity in by_stock.items()}
        return annual | {"biomass": self.species_biomass(biomass, conditions)}

    def report(self, values: Values, state: Arrays) -> Arrays:
        conditions = self.conditions(values)
        report = self.annual(state, conditions) | {"solved": state.get("solved", jnp.array(True)) * 1.0}
        report["unfished_rate"] = (state["rate"] + conditions.f)[-1]
        return report | (self._predation_report(state, conditions) if self.predators else {})

    def _predation_report(self, state: Arrays, conditions: Conditions) -> Arrays:
        food = (*self.prey, len(self.stocks))
        diet, suitability = take(self.diet(state, conditions), food), take(conditions.suitability, food)
        consumed = diet * self.demand(state["biomass"], conditions)[..., None]
        prey_weight = take(self.weight, [self.stock_positions[i] for i in self.prey])
        biomass, m2, rate = (take(state[name], self.prey) for name in ("biomass", "m2", "rate"))
        mean_m2, total = self.periods @ m2, (take(state["m1"], self.prey) + self.known_years @ m2)[None]
        relative = suitability / suitability.sum(axis=-1, keepdims=True)
        return {
            "suitability": jnp.tensordot(self.known_years, relative, 1),
            "annual_suitability": suitability[..., :-1],
            "diet_share": diet,
            "other_food": conditions.other_food,
            "consumed": consumed[..., :-1],
            "consumed_biomass": consumed,
            "consumed_numbers": jnp.pad(consumed[..., :-1] / prey_weight[:, None, :], ((0, 0), (0, 0), (0, 1))),
            "prey_eaten": m2 * biomass,
            "prey_removed": equations.baranov_catch(biomass, m2, -rate),
            "eaten_per_landed": m2 * biomass / jnp.where(self.landings > 0, self.landings, 1.0),
            "landings": self.landings,
            "period_m2": mean_m2,
            "period_m_less_m2": total - mean_m2,
            "period_m2_share": ratio(mean_m2, total),
            "period_eaten": self.periods @ (m2 * biomass),
        }

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        """M1 stays as it was estimated, and given predators eat as they did. Their own unfished size is unknown.

        There is no answer if only fishing kept a stock without density dependence from growing.
        """
        fished = self.conditions(values)
        conditions = fished._replace(f=jnp.zeros_like(fished.f))
        replay = self.history(values, conditions, state["m1"])
        annual, modelled = self.annual(replay, conditions), jnp.array([[name in self.stocks for name in self.species]])
        unlimited = (self.known_years @ replay["rate"] > 0) & fished.f.any(axis=0)
        unlimited &= jnp.array([name not in self.crowded for name in self.stocks])
        return annual | {"biomass": jnp.where(modelled, annual["biomass"], jnp.nan), "solved": ~unlimited.any()}
