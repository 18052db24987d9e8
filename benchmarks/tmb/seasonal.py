"""A built `seasonal` model as the data of seasonal.cpp: flat lists of only the cells that matter."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from msm_jax.inference.objective import Estimation
from msm_jax.models.seasonal.recruitment import PARAMETERS

FORMS = ("mean", "ricker", "beverton_holt", "hockey_stick")
Data = dict[str, Any]


class _Places:
    """Positions in theta, counted from 1."""

    def __init__(self, estimation: Estimation) -> None:
        self.of = {block.name: np.arange(block.start, block.stop) + 1 for block in estimation.layout.blocks}

    def joined(self, names: Iterable[str]) -> np.ndarray:
        return np.concatenate([[0], *(self.of[name] for name in names)])

    def firsts(self, names: Iterable[str]) -> list[int]:
        return [self.of[name][0] if name in self.of else 0 for name in names]


def _fleets(model: Any, places: _Places) -> Data:
    fishing, surveys, (years, seasons, groups) = model.fishing, model.surveys, model.biology.m1.shape
    sources = [model.observations[f"{x}.catch_at_age"] for x in fishing.names]
    sources += [model.observations[f"{x}.survey_at_age"] for x in surveys.names]

    def by_series(array_of: Any) -> np.ndarray:
        return np.vstack(
            [np.pad(array_of(x).reshape(-1, x.years), ((0, 0), (0, years + 1 - x.years))) for x in sources]
        )

    seen = by_series(lambda x: x.seen)
    number = np.where(seen, seen.cumsum().reshape(seen.shape) - 1, -1)
    effects, columns = places.joined(fishing.effects), len(fishing.fishery)
    block = fishing.in_block.argmax(axis=0)
    year, season, column = np.indices(fishing.open.shape).reshape(3, -1)
    pattern = (block[year, column] * seasons + season) * columns + column
    fished = fishing.open.ravel() * fishing.known.ravel()[pattern] > 0
    series = np.full(seasons * columns, -1)
    series[fishing.observed_at] = np.arange(len(fishing.observed_at))
    series = series[season * ~fishing.by_year[column] * columns + column]
    survey, surveyed = np.nonzero(seen[len(fishing.observed_at) :])
    return {
        "pattern_known": fishing.known,
        "pattern_season": effects[fishing.season_at],
        "pattern_age": np.broadcast_to(effects[fishing.age_at][:, None], fishing.known.shape),
        "f_pattern": pattern[fished],
        "f_year": effects[fishing.year_at[year, column]][fished],
        "f_at": ((year * seasons + season) * groups + column % groups)[fished],
        "f_observation": number[series, year][fished],
        "survey_at": surveyed * seasons * groups + surveys.at[survey],
        "survey_observation": number[len(fishing.observed_at) + survey, surveyed],
        "catchability_at": places.joined(f"{x}.catchability" for x in surveys.names)[surveys.catchability_at][survey],
        "survey_start": surveys.start[survey],
        "survey_length": surveys.length[survey],
        "log_observed": by_series(lambda x: x.log_observed)[seen],
        "observation_weight": by_series(lambda x: x.weight * x.seen)[seen],
        "sd_at": by_series(lambda x: np.repeat(places.of[x.sd_parameter][x.group], x.years))[seen],
    }


def _predation(model: Any, places: _Places) -> Data:
    predation, now = model.predation, model.predation.conditions
    at = places.joined(predation.parameters)
    data = {name: at[getattr(predation, name)] for name in ("vulnerability_at", "overlap_at", "size_at")}
    of_prey = {"log_weight": now.log_prey_weight, "on_offer": now.on_offer, "exposed": now.exposed}
    edible = np.zeros((*now.appetite.shape, len(model.groups)), bool)
    first_eater = first_prey = 0
    for block in now.edible:
        year, season, eater, prey = np.nonzero(block)
        edible[year, season, first_eater + eater, predation.prey[first_prey + prey]] = True
        first_eater, first_prey = first_eater + block.shape[2], first_prey + block.shape[3]
    data |= {name: array * edible.any(axis=2) for name, array in of_prey.items()}
    return data | {
        "known_attraction": predation.known_attraction,
        "predator_of": predation.predator_of.argmax(axis=1),
        "eater_group": np.where(predation.assessed, predation.eaters, -1),
        "pairs_from": np.append(0, edible.sum(axis=-1).cumsum()),
        "pair_prey": np.nonzero(edible)[-1],
        "appetite": now.appetite,
        "log_eater_weight": now.log_weight,
        "log_reference_weight": predation.log_reference_weight,
    }


def _stomachs(model: Any, places: _Places) -> Data:
    stomachs = model.stomachs
    sources, bins = [model.observations[f"{x}.diet"] for x in stomachs.names], len(stomachs.is_other)

    def entries(arrays: Iterable[np.ndarray]) -> np.ndarray:
        return np.vstack([np.pad(x, ((0, 0), (0, bins - x.shape[1]))) for x in arrays]).T

    names = "term_class numbers_at share cell_class entry attraction_at prey_weight log_ratio is_other other_size"
    return {name: getattr(stomachs, name) for name in (*names.split(), "sample_predator")} | {
        "present": entries(x.present for x in sources),
        "log_share": entries(x.log_observed for x in sources),
        "given": np.concatenate([x.given for x in sources]),
        "effort": np.concatenate([x.effort for x in sources]),
        "precision_at": np.take(places.firsts(x.precision_parameter for x in sources), stomachs.sample_predator),
        "sample_weight": np.concatenate([x.weight * x.seen for x in sources]),
    }


def template_data(estimation: Estimation) -> Data:
    model: Any = estimation.setup.model
    groups, curves, places = model.groups, model.recruitment, _Places(estimation)
    rounded = curves.bend[np.array(curves.forms) == "hockey_stick"].any()
    if model.predation.on_mean_numbers or model.spawning_time.any() or rounded:
        raise ValueError("The template has only SMS's setting: opening numbers, and a sharp hockey stick.")
    alone: Any = estimation.setup.stages[0].altered
    named = list(zip(curves.species, curves.forms, strict=True))
    data = {
        "sizes": [*model.biology.m1.shape, *model.predation.predator_of.shape, model.stomachs.classes],
        "is_log": estimation.layout.log,
        "first": [*groups.youngest, len(groups)],
        "plus_group": groups.plus_group,
        "species_of": groups.repeat(range(len(named))),
        "recruit_season": model.entry[:, groups.youngest].argmax(axis=0),
        "recruits_at": places.firsts(f"{x}.recruits" for x in groups.species),
        "initial_at": np.concatenate([places.joined([f"{x}.initial_numbers"]) for x in groups.species]),
        "m1": model.biology.m1,
        "m": alone(model).biology.m1,
        "kills": model.kills,
        "spawning": model.biology.spawning,
        "form": [FORMS.index(form) for form in curves.forms],
        "lag": curves.lags,
        "level_at": places.firsts(f"{x}.{PARAMETERS[form][0]}" for x, form in named),
        "shape_at": places.firsts(f"{x}.{PARAMETERS[form][1]}" for x, form in named),
        "sigma_at": places.firsts(f"{x}.recruitment_sigma" for x in groups.species),
        "ssb_unit": curves.ssb_unit,
        "recruitment_weight": curves.counted * curves.weight,
    }
    data |= _fleets(model, places) | _predation(model, places) | _stomachs(model, places)
    return {name: np.ravel(array) for name, array in data.items()}


def template_stages(estimation: Estimation) -> tuple[list[int], list[np.ndarray]]:
    """The template's code for each of our stages, and the parameters that move in it."""
    layout, stages = estimation.layout, estimation.setup.stages
    moving = [layout.free & np.isin(layout.phase, stage.phases) for stage in stages]
    return [0] * (len(stages) - 3) + [-1, 1, 1], moving
