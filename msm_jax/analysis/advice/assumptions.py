"""The user's choice of averaging years and of recruits, turned into a Basis and back into words."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.input_doubts import given_stocks
from msm_jax.errors import InputError, suggest
from msm_jax.models.basis import Basis, RecruitSource
from msm_jax.study.study import Study

Years = int | str | Sequence[int]
"""How many of the last years, or the first and the last, as `(2011, 2015)` or "2011-2015", or one year, or "all"."""
AverageYears = Years | Mapping[str, Years]
Recruits = str | Mapping[str, str]

KINDS = ("weight", "maturity", "selectivity", "m1", "ration")
SOURCES = ("curve", "mean", "geometric_mean", "resample")
SPELLINGS = {
    "weights": "weight",
    "rations": "ration",
    "m": "m1",
    "geomean": "geometric_mean",
    "geometric": "geometric_mean",
    "gm": "geometric_mean",
    "resampled": "resample",
    "resampling": "resample",
    "model": "curve",
}
# A number below this counts years, and any other is a year.
FIRST_YEAR = 1000


def _word(given: Any) -> str:
    word = re.sub(r"[\s-]+", "_", str(given).strip().casefold())
    return SPELLINGS.get(word, word)


def _span(given: Years, study: Study, option: str) -> tuple[int, int]:
    first, last = study.years[0], study.years[-1]
    if isinstance(given, str) and _word(given) == "all":
        return first, last
    parts: list[Any] = re.split(r"\s*(?:[-:,\u2013]|\.\.)\s*", given.strip()) if isinstance(given, str) else []
    parts = [int(x) if x.isdecimal() else x for x in parts] or list(np.ravel(np.array(given, dtype=object)))
    if not (1 <= len(parts) <= 2 and all(isinstance(x, Integral) and not isinstance(x, bool) for x in parts)):
        wanted = f"how many of the last years, as 3, or the first and the last, as {max(first, last - 2)}-{last}"
        raise InputError(f"{option}: give {wanted}; not {given!r}.")
    if len(parts) == 1 and parts[0] < FIRST_YEAR:
        if not 1 <= parts[0] <= len(study.years):
            raise InputError(f"{option}: the study has {len(study.years)} years, so {parts[0]} cannot be taken.")
        return last - int(parts[0]) + 1, last
    if not first <= parts[0] <= parts[-1] <= last:
        raise InputError(f"{option}: give years in rising order within the study's, {first}-{last}; not {given!r}.")
    return int(parts[0]), int(parts[-1])


def _by_name(given: Any, names: Sequence[str], option: str) -> dict[str, Any]:
    """A value for each name that has one. That under a blank name is for all the rest."""
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(names, given)
    known, chosen = {_word(name): [name] for name in names}, _by_name(given.get(""), names, option)
    if tuple(names) == KINDS:
        known = {"biology": [kind for kind in KINDS if kind != "selectivity"]} | known
    if unknown := [name for name in given if name and _word(name) not in known]:
        raise InputError(f"{option}: '{unknown[0]}' is not known. {suggest(str(unknown[0]), names)}")
    worded = {_word(name): value for name, value in given.items()}
    return chosen | {name: worded[word] for word, members in known.items() if word in worded for name in members}


@dataclass(frozen=True)
class Assumptions:
    """The first and last year of each kind that is averaged, and each species' source of recruits with its years."""

    study: Study
    averaged: dict[str, tuple[int, int]]
    recruits: dict[str, tuple[str, int, int]]

    @classmethod
    def of(
        cls,
        study: Study,
        average_years: AverageYears | None = None,
        recruits: Recruits | None = None,
        recruit_years: AverageYears | None = None,
        default: str = "curve",
    ) -> "Assumptions":
        """Species with no source have the `default`, or the mean if they are given years."""
        kinds = _by_name(average_years, KINDS, "average_years")
        averaged = {kind: _span(years, study, "average_years") for kind, years in kinds.items()}
        sources, years = (
            _by_name(recruits, study.species, "recruits"),
            _by_name(recruit_years, study.species, "recruit_years"),
        )
        for option, given in (("recruits", recruits), ("recruit_years", recruit_years)):
            if isinstance(given, Mapping) and (
                held := [x for x in given_stocks(study) if _word(x) in map(_word, given)]
            ):
                raise InputError(f"{option}: the numbers of {held[0]} are given, and stay as in the last year.")
        chosen = {}
        for name in study.species:
            source = _word(sources.get(name, "mean" if name in years else default))
            if source not in SOURCES:
                raise InputError(f"recruits: '{sources[name]}' is no source of recruits. {suggest(source, SOURCES)}")
            chosen[name] = (source, *_span(years.get(name, "all"), study, "recruit_years"))
        named = [name for name in years if chosen[name][0] == "curve"]
        if named and (len(named) == len(years) or (isinstance(recruit_years, Mapping) and "" not in recruit_years)):
            raise InputError(f"recruit_years: the recruits of {named[0]} follow the curve, which takes no years.")
        return cls(study, averaged, chosen)

    def _weights(self, first: int, last: int) -> np.ndarray:
        years = np.array(self.study.years)
        return ((years >= first) & (years <= last)) / (last - first + 1)

    def basis(self, *, whole: bool = False) -> Basis:
        """With `whole`, every field is an array, so that one compiled program serves any choice."""
        last = self.study.years[-1]
        spans = dict.fromkeys(KINDS if whole else (), (last, last)) | self.averaged
        weights = {kind: self._weights(*years) for kind, years in spans.items()}
        sources = np.array([source for source, _, _ in self.recruits.values()])
        years = np.stack([self._weights(first, last) for _, first, last in self.recruits.values()], axis=1)
        source = RecruitSource(years, *(1.0 * (sources == x) for x in ("curve", "geometric_mean", "resample")))
        recruits = source if whole or (sources != "curve").any() else None
        return Basis(**weights, catch_weight=weights.get("weight"), recruits=recruits, f_walks=np.float64(0))

    def table(self) -> pd.DataFrame:
        """A row for each thing that is assumed."""
        last = self.study.years[-1]
        rows: list[tuple[Any, ...]] = [(kind, None, "mean", *self.averaged.get(kind, (last, last))) for kind in KINDS]
        for name, (source, *years) in self.recruits.items():
            if name not in given_stocks(self.study):
                rows.append(("recruits", name, source, *([None, None] if source == "curve" else years)))
        table = pd.DataFrame(rows, columns=["quantity", "species", "source", "first_year", "last_year"])
        return table.astype({"first_year": "Int64", "last_year": "Int64"})
