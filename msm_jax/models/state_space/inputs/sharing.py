"""Which ages share which parameter, from the groups that a study names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.state_space.inputs.settings import Group, StateSpaceSettings
from msm_jax.models.state_space.inputs.tables import OBSERVED
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span

SHARED = "shared"
# The one column of an index of biomass.
ALL_AGES = -1


class Key(NamedTuple):
    """One element of a parameter."""

    parameter: str
    label: str


Keys = dict[int, Key]
"""By age."""


def _label(ages: Sequence[int]) -> str:
    return "all" if ages[0] == ALL_AGES else f"{ages[0]}" if len(ages) == 1 else f"{ages[0]}-{ages[-1]}"


def _keys(owner: str, role: str, groups: Sequence[Group], ages: Sequence[int]) -> Keys:
    keys = {age: Key(f"{owner}.{role}", _label([age])) for age in ages}
    for group in groups:
        inside = [age for age in ages if group.ages is None or age in span(group.ages) or age == ALL_AGES]
        for age in inside:
            keys[age] = Key(f"{SHARED}.{role}", group.name) if group.name else Key(f"{owner}.{role}", _label(inside))
    return keys


def _two_oldest(ages: Sequence[int]) -> tuple[Group, ...]:
    return (Group(ages=(ages[-2], ages[-1])),) if len(ages) > 1 else ()


def fleet_ages(settings: StateSpaceSettings, data: Data, name: str) -> list[int]:
    """Those that the study states, or else the range of the fleet's data."""
    fleet = settings.fleets[name]
    if not fleet.by_age:
        return [ALL_AGES]
    rows = rows_of(data[fleet.table], name)
    seen = rows.loc[rows[OBSERVED[fleet.table]] > 0, "age"]
    found = (int(seen.min()), int(seen.max())) if len(seen) else settings.species[fleet.species].ages
    return span(fleet.ages or found)


def observed(settings: StateSpaceSettings, data: Data, name: str) -> Float[np.ndarray, "year age"]:
    fleet, years = settings.fleets[name], span(settings.years)
    rows, column = rows_of(data[fleet.table], name), OBSERVED[fleet.table]
    if not fleet.by_age:
        return grid(rows, column, year=years)[:, None]
    return grid(rows, column, year=years, age=fleet_ages(settings, data, name))


def closed_years(catch: Float[np.ndarray, "year age"]) -> np.ndarray:
    return (catch == 0).all(axis=1)


def f_states(settings: StateSpaceSettings, name: str, ages: Sequence[int]) -> dict[int, str]:
    """The label of the state that gives each age its F."""
    groups = settings.fleets[name].f_groups
    keys = _keys(name, "log_f", _two_oldest(ages) if groups is None else groups, ages)
    return {age: key.label for age, key in keys.items()}


def process_keys(settings: StateSpaceSettings, name: str) -> Keys:
    species = settings.species[name]
    groups = (Group(ages=(species.ages[0] + 1, species.ages[1])),)
    given = species.process_sd_groups
    return _keys(name, "process_sd", groups if given is None else given, span(species.ages))


def fleet_keys(settings: StateSpaceSettings, name: str, ages: Sequence[int]) -> dict[str, Keys]:
    """By role. A state of F takes the sd of its youngest age, and a correlation is that of an age with the next."""
    fleet = settings.fleets[name]
    keys = {"sd": _keys(name, "sd", fleet.sd_groups, ages)}
    if fleet.errors == "ar1" and len(ages) > 1:
        keys["correlation"] = _keys(name, "correlation", fleet.correlation_groups, ages[:-1])
    if fleet.kind == "fishery":
        states, sds = f_states(settings, name, ages), _keys(name, "f_sd", fleet.f_sd_groups, ages)
        youngest = {label: age for age, label in reversed(states.items())}
        return keys | {"f_sd": {age: sds[age] for age in sorted(youngest.values())}}
    groups = fleet.catchability_groups
    keys["catchability"] = _keys(name, "catchability", _two_oldest(ages) if groups is None else groups, ages)
    if (powers := fleet.power_groups) is not None and fleet.by_age:
        named = [age for age in ages if not powers or any(x.ages is None or age in span(x.ages) for x in powers)]
        keys["power"] = _keys(name, "power", powers, named)
    return keys
