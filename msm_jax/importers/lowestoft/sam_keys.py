"""SAM's matrices of keys, or its defaults, as the words and ranges of ages of `state_space`."""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.importers.lowestoft.model_cfg import NONE, Config
from msm_jax.importers.lowestoft.several import ABSOLUTE

F_STEPS = {0: "independent", 1: "equal_correlation", 2: "ar1"}
RECRUITMENT = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "constant"}

Section = dict[str, Any]
KeysByAge = Mapping[int, int]


def _groups(fleets: Mapping[int, KeysByAge]) -> dict[int, Any]:
    """Each fleet's runs of ages with one key. A key that recurs elsewhere is shared by name."""
    runs = {i: [(key, [*own]) for key, own in groupby(keys, keys.get)] for i, keys in fleets.items()}
    uses, settings = Counter(key for own in runs.values() for key, _ in own), dict[int, Any]()
    for i, own in runs.items():
        groups: list[Any] = []
        for key, ages in own:
            span = [ages[0], ages[-1]]
            name = ABSOLUTE if key == NONE else f"group_{key}" if uses[key] > 1 else None
            groups.append(span if name is None else {"name": name} | ({"ages": span} if ages[0] >= 0 else {}))
        plain = all(isinstance(group, list) for group in groups)
        settings[i] = "one" if plain and len(own) == 1 else "each" if plain and len(own) == len(fleets[i]) else groups
    return settings


def default_f_ages(catch: pd.DataFrame, weight: pd.DataFrame) -> list[int]:
    """The middle half of the ages, by a score of each age's catches and weights."""
    score = (np.log(catch.where(catch > 0)).sum() * weight.sum()).to_numpy()
    if not score.sum() > 0:
        return catch.columns[[0, -1]].tolist()
    first, last = (np.argmax(np.cumsum(x) / score.sum() >= 0.25) for x in (score, score[::-1]))
    return sorted(catch.columns[[first, -1 - last]].tolist())


class Keys:
    """Fleet 0 is the catch. An index of biomass has the one age -1, and its keys are in the first column."""

    def __init__(self, config: Config, ages: list[int], fleets: list[list[int]], catch_reaches_oldest: bool) -> None:
        self.config, self.ages, self.fleets = config, ages, fleets
        self.surveys, self.catch_reaches_oldest = range(1, len(fleets)), catch_reaches_oldest

    def _read(self, key: str, default: Mapping[int, list[int]], gaps: bool = False) -> dict[int, dict[int, int]]:
        """The keys of the fleets in `default`. With `gaps`, an age stands for the gap between it and the next."""
        ages = {i: self.fleets[i][: -1 if gaps else None] for i in default}
        columns = {i: [max(age - self.ages[0], 0) for age in own] for i, own in ages.items()}
        usual = np.full((len(self.fleets), len(self.ages) - gaps), NONE)
        for i, keys in default.items():
            usual[i, columns[i]] = keys
        matrix = self.config.numbers(key, usual)
        return {i: dict(zip(ages[i], matrix[i, columns[i]].tolist(), strict=True)) for i in default}

    def _complete(self, key: str, fleets: Mapping[int, KeysByAge]) -> dict[int, Any]:
        for i, keys in fleets.items():
            if lacking := [age for age, index in keys.items() if index == NONE]:
                self.config.refuse(key, f"fleet {i + 1} needs a key at age {listed(lacking)}.")
        return _groups(fleets)

    def _by_age(self, fleets: range) -> dict[int, list[int]]:
        """A key for each age of each fleet, but that its two oldest share one."""
        counts = {i: len(self.fleets[i]) for i in fleets}
        return {i: [i * 1000 + min(j, max(count - 2, 0)) for j in range(count)] for i, count in counts.items()}

    def fishery(self) -> Section:
        """It also narrows the catch's ages to those that are fished."""
        config, caught = self.config, self.fleets[0]
        usual = dict(zip(caught, self._by_age(range(1))[0], strict=True))
        self.fleets[0] = self.ages
        keys = self._read("keyLogFsta", {0: [usual.get(age, NONE) for age in self.ages]})[0]
        states = {age: key for age, key in keys.items() if key != NONE}
        if not states or len(states) <= max(states) - min(states):
            config.refuse("keyLogFsta", "state_space needs the fished ages to be one unbroken range.")
            states = usual
        self.fleets[0], order = list(states), list(dict.fromkeys(states.values()))
        steps = F_STEPS[config.choice("corFlag", 2, F_STEPS)]
        if steps == "ar1" and not (np.diff(order) == 1).all():
            config.refuse("keyLogFsta", "with corFlag 2, state_space needs the states numbered in order of age.")
        sds, youngest = self._read("keyVarF", {0: [0] * len(states)})[0], {k: a for a, k in reversed(states.items())}
        return {
            "ages": [min(states), max(states)],
            "f_groups": _groups({0: states})[0],
            "f_steps": steps,
            "f_sd_groups": self._complete("keyVarF", {0: {age: sds[youngest[k]] for age, k in states.items()}})[0],
        }

    def f_ages(self, default: list[int]) -> list[int]:
        config, ages = self.config, self.ages
        first, last = config.numbers("fbarRange", default).tolist()
        if not ages[0] <= first <= last <= ages[-1]:
            config.refuse("fbarRange", f"{first}-{last} is not a range within the ages {ages[0]}-{ages[-1]}.")
        return [first, last]

    def species(self, f_ages: list[int]) -> Section:
        config, ages = self.config, self.ages
        for key, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
            if (given := config.numbers(key, age)) != age:
                config.refuse(key, f"it is {given}, but the files have ages {ages[0]}-{ages[-1]}.")
        sds = config.numbers("keyVarLogN", [0] + [1] * (len(ages) - 1)).tolist()
        return {
            "ages": [ages[0], ages[-1]],
            "plus_group": self.plus_groups[0],
            "f_ages": self.f_ages(f_ages),
            "recruitment": RECRUITMENT[config.choice("stockRecruitmentModelCode", 0, RECRUITMENT)],
            "process_sd_groups": self._complete("keyVarLogN", {0: dict(zip(ages, sds, strict=True))})[0],
        }

    @property
    def plus_groups(self) -> list[bool]:
        """Older files give only the catch's."""
        count = 1 if len(self.config.words.get("maxAgePlusGroup", ())) == 1 else len(self.fleets)
        given = self.config.numbers("maxAgePlusGroup", [int(self.catch_reaches_oldest)] + [0] * (count - 1))
        return [*(given == 1).tolist(), *[False] * (len(self.fleets) - count)]

    def _correlated(self) -> list[int]:
        words = [word.upper() for word in self.config.words.get("obsCorStruct") or ["ID"] * len(self.fleets)]
        if len(words) != len(self.fleets):
            self.config.refuse("obsCorStruct", f"these files have {len(self.fleets)} fleets, and it has {len(words)}.")
            return []
        if lacking := sorted(set(words) - {"ID", "AR"}):
            self.config.refuse("obsCorStruct", f'state_space has no option "{lacking[0]}"; it has "ID" and "AR".')
        return [i for i, word in enumerate(words) if word == "AR" and len(self.fleets[i]) > 1]

    def observations(self) -> list[Section]:
        """Each fleet's keys on what it sees and its errors."""
        fleets, sections = self.fleets, [dict[str, Any]() for _ in self.fleets]

        def write(key: str, by_fleet: Mapping[int, Any]) -> None:
            for i, value in by_fleet.items():
                sections[i][key] = value

        catchability = self._read("keyLogFpar", self._by_age(self.surveys))
        write("catchability_groups", _groups(catchability))
        aged = [i for i in self.surveys if fleets[i][0] >= 0]
        powers = self._read("keyQpow", {i: [NONE] * len(fleets[i]) for i in self.surveys})
        for i in (i for i in self.surveys if i not in aged):
            if set(powers.pop(i).values()) != {NONE}:
                self.config.refuse(
                    "keyQpow", f"fleet {i + 1} is an index of biomass, which has no power in state_space."
                )
        for i, groups in _groups(powers).items():
            kept = groups if isinstance(groups, str) else [x for x in groups if ABSOLUTE not in str(x)]
            write("power_groups", {i: kept} if kept else {})
        write("plus_group", {i: True for i in aged if self.plus_groups[i] and fleets[i][-1] < self.ages[-1]})
        sds = self._read("keyVarObs", {i: [i] * len(own) for i, own in enumerate(fleets)})
        write("sd_groups", self._complete("keyVarObs", sds))
        gaps = self._read("keyCorObs", {i: [NONE] * (len(fleets[i]) - 1) for i in self._correlated()}, gaps=True)
        write("errors", dict.fromkeys(gaps, "ar1"))
        write("correlation_groups", self._complete("keyCorObs", gaps))
        treatments = self.config.numbers("keyBiomassTreat", [0] * len(fleets))
        for i in (i for i in self.surveys if i not in aged and treatments[i] != 0):
            cause = f"state_space has no option {treatments[i]}, which fleet {i + 1} asks for; it has 0, for SSB."
            self.config.refuse("keyBiomassTreat", cause)
        return sections
