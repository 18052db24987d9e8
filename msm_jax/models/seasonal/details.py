"""The tables that are too large to have standard errors: each season's fish, and who eats whom."""

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float

from msm_jax.equations.arrays import ratio
from msm_jax.models.base import Arrays, HostArrays, Values
from msm_jax.models.seasonal.model import ByGroup, SeasonalModel
from msm_jax.models.seasonal.predation import Conditions, Predation, Suitability, Tastes, pick
from msm_jax.models.seasonal.web import Web
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.runtime.programs import Program


def _meals(model: SeasonalModel, predation: Predation, tastes: Tastes, state: Arrays) -> Arrays:
    (attraction, other_food), curves = predation.menu(tastes), predation.size_curves(tastes)

    def season(liking: Suitability, other: Array, now: Conditions, met: ByGroup, mean: ByGroup, kg: ByGroup) -> Arrays:
        suitability = predation.suitability(liking, curves, now)
        pressure = predation.pressure(met, suitability, other, now)
        dying = now.exposed * pick(mean * model.kills, predation.prey)
        numbers = (predation.predator_of.T * pressure[None]) @ suitability * dying[None]
        hungry = 1.0 * (now.appetite > 0)
        return {
            "numbers": numbers,
            "biomass": numbers * pick(kg, predation.prey)[None],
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
    model: SeasonalModel, web: Web | None, years: list[int], values: HostArrays, _: HostArrays
) -> dict[str, pd.DataFrame]:
    fish, meals = jax.device_get(in_detail(model, {name: np.asarray(x) for name, x in values.items()}))
    year, entry = Axis.of("year", years), np.asarray(model.entry)
    season, group = (
        Axis.of("season", range(1, len(entry) + 1)),
        Axis.of_pairs("group", ("species", "age"), model.groups.labels),
    )
    rows = _table([year, season, group], (entry.cumsum(axis=0) == entry.sum(axis=0))[None], **fish)
    tables = {"at_season": rows[["species", "year", "season", "age", "numbers", "f", "m1", "m2"]]}
    if web and model.stomachs:
        count, predator = len(web.prey), Axis.of("predator", model.stomachs.names)
        food = Axis.of_pairs("food", ("prey", "prey_age"), [*web.prey, ("other", None)])
        other = meals["other"][..., None]
        numbers = np.concatenate([meals["numbers"][..., :count], np.nan * other], axis=-1)
        biomass = np.concatenate([meals["biomass"][..., :count], other], axis=-1)
        tables["consumption"] = _table(
            [year, predator, food], np.asarray(biomass.any(axis=0)), numbers=numbers, biomass=biomass
        )
        eater, prey = Axis.of_pairs("eater", ("predator", "predator_age"), web.eaters), Axis("prey", food.labels[:-1])
        suitability = meals["suitability"][:, :count]
        tables["suitability"] = _table([eater, prey], suitability > 0, suitability=suitability)
    return tables
