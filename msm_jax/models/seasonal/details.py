"""The tables that are too large to have standard errors: each season's fish, and who eats whom."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float

from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, HostArrays, Values
from msm_jax.models.seasonal.model import ByGroup, SeasonalModel
from msm_jax.models.seasonal.predation import Conditions, Predation, Suitability, Tastes
from msm_jax.models.seasonal.web import Eaters
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.runtime.programs import Program


def _meals(model: SeasonalModel, predation: Predation, tastes: Tastes, state: Arrays) -> Arrays:
    (attraction, other_food), curves = predation.menu(tastes), predation.size_curves(tastes)
    places = predation.by_prey(jax.nn.one_hot(predation.prey, len(model.groups)))

    def season(liking: Suitability, other: Array, now: Conditions, met: ByGroup, mean: ByGroup, kg: ByGroup) -> Arrays:
        blocks = predation.suitability(liking, curves, now)
        pressure, dying = jnp.concatenate(predation.pressure(met, blocks, other, now)), now.exposed * mean * model.kills
        suitability = jnp.vstack([pairs @ place for pairs, place in zip(blocks, places, strict=True)])
        numbers = (predation.predator_of.T * pressure[None]) @ suitability * dying[None]
        hungry = 1.0 * (now.appetite > 0)
        return {
            "numbers": numbers,
            "biomass": numbers * kg[None],
            "other": (pressure * other) @ predation.predator_of,
            "suitability": suitability,
            "seasons": hungry,
        }

    def year(inputs: tuple) -> Arrays:
        return jax.tree.map(lambda x: x.sum(axis=0), jax.vmap(season)(attraction, *inputs))

    meals = jax.lax.map(year, (other_food, predation.conditions, model.met(state), state["mean"], model.biology.weight))
    usual = ratio(meals["suitability"].sum(axis=0), meals.pop("seasons").sum(axis=0)[:, None])
    return meals | {"suitability": ratio(usual, usual.sum(axis=1, keepdims=True))}


@Program
def in_detail(model: SeasonalModel, values: Values) -> tuple[Arrays, Arrays]:
    """Each season's fish with rates per year, and each year's meals."""
    state, seasons = model.solve(values), len(model.entry)
    fish = {"numbers": state["numbers"]} | {rate: seasons * state[rate] for rate in ("f", "m1", "m2")}
    tastes = model.tastes(state)
    return fish, _meals(model, model.predation, tastes, state) if model.predation and tastes else {}


def _table(axes: list[Axis], kept: Bool[np.ndarray, "..."], **columns: Float[np.ndarray, "..."]) -> pd.DataFrame:
    table = cell_labels(axes).assign(**{name: np.ravel(values) for name, values in columns.items()})
    return table[np.broadcast_to(kept, [len(axis) for axis in axes]).ravel()]


def detailed_tables(
    model: SeasonalModel, eaters: Eaters | None, years: list[int], values: HostArrays, _: HostArrays
) -> dict[str, pd.DataFrame]:
    fish, meals = jax.device_get(in_detail(model, {name: np.asarray(x) for name, x in values.items()}))
    year, entry = Axis.of("year", years), np.asarray(model.entry)
    season, group = (
        Axis.of("season", range(1, len(entry) + 1)),
        Axis.of_pairs("group", ("species", "age"), model.groups.labels),
    )
    rows = _table([year, season, group], (entry.cumsum(axis=0) == entry.sum(axis=0))[None], **fish)
    tables = {"at_season": rows[["species", "year", "season", "age", "numbers", "f", "m1", "m2"]]}
    if eaters is not None and model.stomachs:
        names = model.stomachs.names
        predator, order = Axis.of("predator", names), sorted(eaters, key=lambda x: (names.index(x[0]), x[1]))
        food = Axis.of_pairs("food", ("prey", "prey_age"), [*model.groups.labels, ("other", None)])
        other = meals["other"][..., None]
        numbers = np.concatenate([meals["numbers"], np.nan * other], axis=-1)
        biomass = np.concatenate([meals["biomass"], other], axis=-1)
        tables["consumption"] = _table(
            [year, predator, food], np.asarray(biomass.any(axis=0)), numbers=numbers, biomass=biomass
        )
        eater, prey = Axis.of_pairs("eater", ("predator", "predator_age"), order), Axis("prey", food.labels[:-1])
        suitability = meals["suitability"][[eaters.index(one) for one in order]]
        tables["suitability"] = _table([eater, prey], suitability > 0, suitability=suitability)
    return tables
