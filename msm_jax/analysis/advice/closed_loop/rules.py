"""Harvest control rules, in numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from msm_jax.analysis.advice.point_finder import PointFinder
from msm_jax.analysis.findings import require
from msm_jax.errors import InputError, suggest
from msm_jax.models.base import Setup
from msm_jax.result import Result
from msm_jax.results.named_points import Measure
from msm_jax.sheets.spelling import match_name
from msm_jax.study.limits import stated_limits

KEYS = ("f", "annual_f", "trigger", "limit")


class Rule(NamedTuple):
    """F falls in a straight line to 0 as the stock falls from `trigger` to `limit`. With no trigger it is constant.

    With a `fishery`, `f` is its F on fully selected fish. Without, it is the species' F as in annual.csv.
    """

    species: str
    fishery: str | None
    f: float
    trigger: float = 0.0
    limit: float = 0.0

    @property
    def name(self) -> str:
        return self.fishery or self.species

    def governs(self, setup: Setup) -> np.ndarray:
        """True for each of its fisheries."""
        return np.array([of == self.species and self.fishery in (None, name) for name, of in setup.fisheries])


class RuleReader:
    """Rules as the user gave them, whose numbers may be the names of reference points. `doubts` gathers warnings."""

    def __init__(self, result: Result, setup: Setup, **choices: Any) -> None:
        self.result, self.setup, self.find = result, setup, PointFinder(result, **choices)
        self.fished = list(dict.fromkeys(species for _, species in setup.fisheries))
        self.doubts: list[str] = []

    def number(self, species: str, key: str, given: Any, measure: Measure) -> float:
        if isinstance(given, str):
            point = self.find(species, given, measure)
            self.doubts += [point.doubt] * bool(point.doubt)
            return point.value
        is_number = isinstance(given, int | float | np.number) and 0 <= given < np.inf
        require((is_number, f"the {key} of {species} must be a number from 0 up or a reference point, not {given!r}."))
        return float(given)

    def usual(self, species: str) -> Rule:
        """The study's Fmsy and Btrigger where it states them, and otherwise the last year's F."""
        annual, stated = self.result.annual, stated_limits(self.result.study.checked, species)
        last = annual.loc[(annual["species"] == species) & (annual["quantity"] == "f"), "estimate"].iloc[-1]
        return Rule(species, None, stated.get("fmsy", float(last)), stated.get("btrigger", 0.0))

    def _owner(self, name: str, on_selected: bool) -> tuple[str, str | None]:
        """The species, and the fishery if F is that of its fully selected fish."""
        fisheries = dict(self.setup.fisheries)
        everything = [*fisheries] if on_selected else self.fished
        found = match_name(name, {*fisheries, *self.fished}) if name else everything[0]
        require(
            (name or len(everything) == 1, "there are several fisheries, so name the one that the rule is for."),
            (found, f"'{name}' is no fishery or fished species. {suggest(name, {*fisheries, *self.fished})}"),
        )
        species = fisheries.get(str(found), str(found))
        own = [fishery for fishery, of in fisheries.items() if of == species]
        if len(own) > 1 and (found in own) != on_selected:
            raise InputError(
                f"{species} has several fisheries ({', '.join(own)}). Give an annual F for the species as a whole, or "
                "each fishery's own F on fully selected fish."
            )
        return species, (found if found in own else own[0]) if on_selected else None

    def _rule(self, name: str, given: Mapping[str, Any]) -> Rule:
        if not isinstance(given, Mapping) or not set(given) <= set(KEYS) or {"f", "annual_f"} <= set(given):
            raise InputError(f"the rule for {name} needs f or annual_f, and may have trigger and limit; not {given!r}.")
        species, fishery = self._owner(name, "f" in given)
        if isinstance(given.get("f"), str):
            raise InputError(f"'{given['f']}' is no number. A reference point is an annual F, so give it as annual_f.")
        f = given.get("f", given.get("annual_f"))
        rule = self.usual(species) if f is None else Rule(species, fishery, self.number(species, "F", f, "f"))
        trigger, limit = (self.number(species, x, given.get(x, getattr(rule, x)), "ssb") for x in KEYS[2:])
        rule = rule._replace(trigger=trigger, limit=limit)
        require((rule.limit < rule.trigger or not rule.limit, f"the trigger of {rule.name} must lie above its limit."))
        return rule

    def rules(self, given: Mapping[str, Mapping[str, Any]] | None, species: Sequence[str]) -> tuple[Rule, ...]:
        """With none given, each of these species that is fished has the usual one."""
        if not given:
            return tuple(self.usual(name) for name in self.fished if name in species)
        require((isinstance(given, Mapping), f"rule must be a dict by species or fishery, not {given!r}."))
        rules = tuple(self._rule(str(name), one) for name, one in given.items())
        twice = np.flatnonzero(np.sum([rule.governs(self.setup) for rule in rules], axis=0) > 1)
        require(*((False, f"{self.setup.fisheries[at][0]} has two rules. Keep one.") for at in twice))
        return rules
