"""How each fishery is to fish in the years ahead, as arrays, so that every plan shares one compiled program."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from msm_jax.errors import InputError, suggest
from msm_jax.models.base import Setup
from msm_jax.models.pytree import pytree

ByYear = float | Sequence[float]
ByFleet = ByYear | Mapping[str, ByYear]
Rules = Mapping[str, Mapping[str, float]]

RULE_KEYS = ("f", "trigger", "limit")


@pytree
class Plan:
    """Arrays are years by fisheries. F is `multiplier` times the last year's plus `f`, unless `catch` is above 0.

    Where `trigger` is above 0, F falls in a straight line to 0 as the spawning biomass falls from there to `limit`.
    """

    multiplier: Any
    f: Any
    catch: Any
    trigger: Any
    limit: Any

    def closing(self, fisheries: np.ndarray) -> "Plan":
        still_open = {name: getattr(self, name) * ~fisheries for name in ("multiplier", "f", "catch")}
        return replace(self, **still_open)


def membership(setup: Setup) -> np.ndarray:
    """Fisheries by species: True where the one fishes the other."""
    return np.array([[own == name for name in setup.study.species] for _, own in setup.fisheries], dtype=bool)


def _fisheries(name: str, setup: Setup, option: str) -> list[int]:
    """A fishery's position, or those of all a species' fisheries."""
    for part in (0, 1):
        if positions := [i for i, fishery in enumerate(setup.fisheries) if fishery[part] == name]:
            return positions
    known = {word for fishery in setup.fisheries for word in fishery}
    raise InputError(f"{option}: '{name}' is no fishery or fished species. {suggest(name, known)}")


def _by_year(given: ByYear, years: int, option: str) -> np.ndarray:
    try:
        values = np.ravel(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{option}: expected a number or one for each year, not {given!r}.") from None
    if not (len(values) and np.isfinite(values).all() and (values >= 0).all()):
        raise InputError(f"{option}: values must be numbers from 0 up, not {given!r}.")
    if len(values) > years:
        raise InputError(f"{option}: there are {len(values)} values for {years} years. Raise years.")
    return np.pad(values, (0, years - len(values)), mode="edge")


def _rule(name: str, given: Mapping[str, float], years: int) -> dict[str, np.ndarray]:
    if not isinstance(given, Mapping) or not {"f", "trigger"} <= set(given) <= set(RULE_KEYS):
        raise InputError(f"rule for {name}: give f, trigger and, if it is not 0, limit; not {given!r}.")
    rule = {key: _by_year(given.get(key, 0.0), years, f"rule for {name}, {key}") for key in RULE_KEYS}
    if (rule["limit"] >= rule["trigger"]).any():
        raise InputError(f"rule for {name}: the trigger must lie above the limit.")
    return rule


def make_plan(
    setup: Setup, years: int, f_multiplier: ByFleet | None, f: ByFleet | None, catch: ByFleet | None, rule: Rules | None
) -> Plan:
    """A value with no name is for every fishery that is not named. The last of several values holds to the end."""
    options = {"f_multiplier": f_multiplier, "f": f, "catch": catch, "rule": rule}
    given: dict[str, Any] = {option: value for option, value in options.items() if value is not None}
    named = [(option, *item) for option, value in given.items() if isinstance(value, Mapping) for item in value.items()]
    general: list[tuple[str, Any]] = [
        (option, value) for option, value in given.items() if not isinstance(value, Mapping)
    ]
    general += [(option, value) for option, name, value in named if not name]
    if len(general) > 1:
        raise InputError(f"Both {general[0][0]} and {general[1][0]} are given for every fishery. Name the fisheries.")
    chosen: dict[int, tuple[str, Any]] = {}
    for option, name, value in (entry for entry in named if entry[1]):
        positions = _fisheries(name, setup, option)
        if len(positions) > 1 and option != "f_multiplier":
            fleets = ", ".join(setup.fisheries[position][0] for position in positions)
            raise InputError(f"{option}: {name} has several fisheries ({fleets}). Give a value for each.")
        if twice := [position for position in positions if position in chosen]:
            raise InputError(f"{setup.fisheries[twice[0]][0]} is given two ways to fish. Keep one.")
        chosen |= dict.fromkeys(positions, (option, value))
    if general and general[0][0] in ("catch", "rule") and len(setup.fisheries) - len(chosen) > 1:
        raise InputError(f"{general[0][0]}: there are several fisheries, so name the one that it is for.")
    arrays = {name: np.zeros((years, len(setup.fisheries))) for name in ("multiplier", "f", "catch", *RULE_KEYS)}
    for position, (fleet, _) in enumerate(setup.fisheries):
        option, value = chosen.get(position, general[0] if general else ("f_multiplier", 1.0))
        if option == "rule":
            columns = _rule(fleet, value, years)
        else:
            columns = {option.removeprefix("f_"): _by_year(value, years, f"{option} for {fleet}")}
        for name, column in columns.items():
            arrays[name][:, position] = column
    return Plan(**arrays)
