"""A `state_space` study of one species and one fishery, as the data and starting values of state_space.cpp."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from msm_jax import Study
from msm_jax.inference.objective import Estimation
from msm_jax.models.state_space.inputs import sharing

NONE = -1
F_STEPS = ("independent", "equal_correlation", "ar1")

Position = Callable[[sharing.Key | None], int]


def _observations(study: Study, position: Position) -> Iterator[dict[str, Any]]:
    settings = study.checked
    for name, fleet in settings.fleets.items():
        ages, (youngest, oldest) = sharing.fleet_ages(settings, study.data, name), settings.species[fleet.species].ages
        keys, values = sharing.fleet_keys(settings, name, ages), sharing.observed(settings, study.data, name)
        for year, row in enumerate(values):
            seen = [age for age, value in zip(ages, row, strict=True) if value > 0]
            for before, age in zip(seen[:1] + seen, seen, strict=False):
                last = oldest if fleet.plus_group and age == ages[-1] else age
                yield {role: position(keys.get(role, {}).get(age)) for role in ("sd", "catchability", "power")} | {
                    "log_observed": np.log(row[ages.index(age)]),
                    "time": fleet.time,
                    "kind": 0 if fleet.kind == "fishery" else 1 if fleet.by_age else 2,
                    "year": year,
                    "first_age": max(age - youngest, 0),
                    "last_age": max(last - youngest, 0),
                    "links": [position(keys["correlation"][x]) for x in range(before, age) if "correlation" in keys],
                }


def template_inputs(estimation: Estimation) -> dict[str, dict[str, Any]]:
    """`parameters` are our own starting values, with correlations on scales that need no bounds."""
    study, model, layout = estimation.setup.study, estimation.setup.model, estimation.layout
    ((name, species),), (fishery,), biology = study.checked.species.items(), model.fisheries, model.biology
    assert species.recruitment.form in ("random_walk", "beverton_holt"), "the template has no other recruitment"
    fixed = layout.free & ~layout.random
    names, theta, values = pd.Index(layout.names[fixed]), layout.start[fixed], layout.values(layout.start)

    def position(key: sharing.Key | None) -> int:
        return NONE if key is None else int(names.get_indexer([f"{key.parameter}[{key.label}]"])[0])

    rows = pd.DataFrame(_observations(study, position))
    links = np.array([[*own, *[NONE] * len(model.groups)][: len(model.groups)] for own in rows.pop("links")])
    scale = np.where(layout.log[fixed], 0, np.where(names.str.endswith(".f_correlation"), 1, 2))
    theta[scale == 1], theta[scale == 2] = np.arctanh(theta[scale == 1]), logit(theta[scale == 2])
    f_state = np.full(len(model.groups), NONE)
    f_state[list(fishery.positions)] = fishery.states
    fished = sharing.fleet_ages(study.checked, study.data, fishery.name)
    data = {column: rows[column].to_numpy() for column in rows} | {
        "weight": biology.weight,
        "mature_weight": biology.mature_weight,
        "catch_weight": biology.catch_weight,
        "m": biology.m1,
        "f_before": biology.f_before_spawning,
        "m_before": biology.m_before_spawning,
        "links": links,
        "scale": scale,
        "f_state": f_state,
        "f_ages": model.f_ages[0] or fishery.positions[-1:],
        "f_sd": [position(key) for key in sharing.fleet_keys(study.checked, fishery.name, fished)["f_sd"].values()],
        "process_sd": [position(key) for key in sharing.process_keys(study.checked, name).values()],
        "f_steps": F_STEPS.index(fishery.steps),
        "f_correlation": names.get_indexer([f"{fishery.name}.f_correlation"]),
        "beverton_holt": names.get_indexer([f"{name}.recruits_per_tonne", f"{name}.density_dependence"]),
        "plus_group": species.plus_group,
        "lag": species.ages[0],
    }
    start = {"fixed": theta, "log_n": values[f"{name}.log_numbers"].T, "log_f": values[f"{fishery.name}.log_f"].T}
    pairs = {"data": data, "parameters": start}.items()
    return {part: {key: np.asarray(value, float) for key, value in arrays.items()} for part, arrays in pairs}
