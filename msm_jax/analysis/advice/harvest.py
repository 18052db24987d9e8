"""How each fishery is to fish in the years ahead, as arrays, so that every plan shares one compiled program."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from msm_jax.errors import InputError, suggest
from msm_jax.models.base import Setup
from msm_jax.runtime.pytree import Held, pytree

ByYear = float | Sequence[float]
ByFleet = ByYear | Mapping[str, ByYear]
Rules = Mapping[str, Mapping[str, float]]

RULE_KEYS = ("f", "trigger", "limit")


@pytree
class Plan:
    """Arrays are years by fisheries. F is `multiplier` times the last year's plus `f`, unless `catch` is above 0.

    Where `trigger` is above 0, F falls in a straight line to 0 as the spawning biomass falls from there to `limit`.
    Where `annual` is 1, `f` is the species' F as annual.csv defines it, which its fisheries share.
    """

    multiplier: Float[Held, "year fishery"]
    f: Float[Held, "year fishery"]
    catch: Float[Held, "year fishery"]
    trigger: Float[Held, "year fishery"]
    limit: Float[Held, "year fishery"]
    annual: Float[Held, "year fishery"]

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


def _is_annual(option: str, value: Any) -> bool:
    return option == "annual_f" or (option == "rule" and isinstance(value, Mapping) and "annual_f" in value)


def _rule(name: str, given: Mapping[str, float], years: int) -> dict[str, np.ndarray]:
    keys = ("annual_f" if _is_annual("rule", given) else "f", *RULE_KEYS[1:])
    if not isinstance(given, Mapping) or not set(keys[:2]) <= set(given) <= set(keys):
        wanted = "give f, trigger and, if it is not 0, limit, or annual_f in place of f"
        raise InputError(f"rule for {name}: {wanted}; not {given!r}.")
    values = (_by_year(given.get(key, 0.0), years, f"rule for {name}, {key}") for key in keys)
    rule = dict(zip(RULE_KEYS, values, strict=True))
    if (rule["limit"] >= rule["trigger"]).any():
        raise InputError(f"rule for {name}: the trigger must lie above the limit.")
    return rule


def _ways(setup: Setup, options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Each fishery's option and value. A value with no name is for every fishery that is not named."""
    entries = [
        (option, name, value)
        for option, given in options.items()
        if given is not None
        for name, value in (given.items() if isinstance(given, Mapping) else [("", given)])
    ]
    general = [(option, value) for option, name, value in entries if not name]
    if len(general) > 1:
        raise InputError(f"Both {general[0][0]} and {general[1][0]} are given for every fishery. Name the fisheries.")
    chosen: dict[int, tuple[str, Any]] = {}
    for option, name, value in (entry for entry in entries if entry[1]):
        positions = _fisheries(name, setup, option)
        if len(positions) > 1 and option != "f_multiplier" and not _is_annual(option, value):
            fleets = ", ".join(setup.fisheries[position][0] for position in positions)
            raise InputError(f"{option}: {name} has several fisheries ({fleets}). Give a value for each.")
        if twice := [position for position in positions if position in chosen]:
            raise InputError(f"{setup.fisheries[twice[0]][0]} is given two ways to fish. Keep one.")
        if _is_annual(option, value):
            _require_whole_species(setup, positions, option)
        chosen |= dict.fromkeys(positions, (option, value))
    option, value = general[0] if general else ("f_multiplier", 1.0)
    rest = [position for position in range(len(setup.fisheries)) if position not in chosen]
    if annual := _is_annual(option, value):
        _require_whole_species(setup, rest, option)
    if option in ("catch", "rule") and len({setup.fisheries[position][int(annual)] for position in rest}) > 1:
        raise InputError(f"{option}: there are several fisheries, so name the one that it is for.")
    return [chosen.get(position, (option, value)) for position in range(len(setup.fisheries))]


def _require_whole_species(setup: Setup, positions: list[int], option: str) -> None:
    species = {setup.fisheries[position][1] for position in positions}
    for position, (fleet, name) in enumerate(setup.fisheries):
        if name in species and position not in positions:
            raise InputError(
                f"{option}: the annual F of {name} is that of all its fisheries together, {fleet} among them. "
                f"Give it for {name} as a whole, or give each fishery's own F on fully selected fish."
            )


def make_plan(
    setup: Setup,
    years: int,
    f_multiplier: ByFleet | None,
    f: ByFleet | None,
    catch: ByFleet | None,
    rule: Rules | None,
    annual_f: ByFleet | None = None,
) -> Plan:
    """The last of several values holds to the end."""
    ways = _ways(setup, {"f_multiplier": f_multiplier, "f": f, "catch": catch, "rule": rule, "annual_f": annual_f})
    arrays = {name: np.zeros((years, len(ways))) for name in ("multiplier", "catch", "annual", *RULE_KEYS)}
    for position, ((fleet, _), (option, value)) in enumerate(zip(setup.fisheries, ways, strict=True)):
        if option == "rule":
            columns = _rule(fleet, value, years)
        else:
            column = option.removeprefix("f_").removeprefix("annual_")
            columns = {column: _by_year(value, years, f"{option} for {fleet}")}
        for name, values in (columns | {"annual": _is_annual(option, value)}).items():
            arrays[name][:, position] = values
    return Plan(**arrays)


def plan_table(setup: Setup, plan: Plan, years: list[int]) -> pd.DataFrame:
    """The plan as it was understood. An annual F belongs to a species, and so has no fleet."""
    parts = []
    for position, (fleet, species) in enumerate(setup.fisheries):
        annual = plan.annual[:, position].any()
        arrays = {"f_multiplier": plan.multiplier, "catch": plan.catch, "annual_f" if annual else "f": plan.f}
        option = next((name for name, array in arrays.items() if array[:, position].any()), [*arrays][-1])
        part = {"species": species, "fleet": None if annual else fleet, "year": years, "option": option}
        by_rule = plan.trigger[:, position] > 0
        rule = {key: np.where(by_rule, getattr(plan, key)[:, position], np.nan) for key in RULE_KEYS[1:]}
        parts.append(pd.DataFrame(part | {"value": arrays[option][:, position]} | rule))
    return pd.concat(parts).drop_duplicates()
