"""The long-term forecasts as tables, with the cases that eat more prey than exist refused or capped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from msm_jax.models.base import Finding, HostArrays
from msm_jax.models.pseudocohort.model import Pseudocohort
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.results.text import number
from msm_jax.study.study import Study

COLUMNS = {"yield": "catch", "mean_biomass": "mean_biomass", "ssb": "ssb", "eaten": "eaten"}


@dataclass(frozen=True)
class Forecasts:
    """`cases` has the axes matrix, first_capture and effort. The last two, flattened, are the model's scenarios."""

    study: Study
    model: Pseudocohort
    cases: tuple[Axis, ...]

    def _by_case(self, report: HostArrays, name: str) -> np.ndarray:
        return report[f"forecast_{name}"].reshape(-1, report[f"forecast_{name}"].shape[-1])

    @property
    def _caps(self) -> bool:
        return self.study.checked.predation.shortage == "cap"

    def _refused(self, report: HostArrays) -> np.ndarray:
        """Cases by species: unless what is eaten is capped, those that run short and all that they eat."""
        groups, short = self.model.groups, self._by_case(report, "short") * (not self._caps)
        refused = {name: short[:, groups.part(name)].any(axis=1) for name in groups.species}
        for predator in self.model.order:
            for prey in groups.species:
                eats = self.model.matrices[:, groups.part(predator), groups.part(prey)].any(axis=(1, 2))
                refused[prey] |= refused[predator] & np.repeat(eats, len(self.model.scenarios))
        return np.column_stack(list(refused.values()))

    def _reasons(self, report: HostArrays) -> list[str]:
        groups = self.model.groups
        solved_order = np.concatenate([np.arange(len(groups))[groups.part(name)] for name in self.model.order])
        reasons = []
        for short, numbers, wanted in zip(
            *(self._by_case(report, x) for x in ("short", "numbers", "wanted")), strict=True
        ):
            first = solved_order[np.argmax(short[solved_order])]
            name, age = groups.labels[first]
            eaten, alive = (f"{number(x[first])} thousand" for x in (wanted, numbers))
            text = f"predators would eat {eaten} {name} of age {age}, and only {alive} exist"
            reasons.append(text if short.any() else "")
        return reasons

    def findings(self, _: HostArrays, report: HostArrays) -> list[Finding]:
        if len(overflow := np.argwhere(~np.isfinite(report["split_numbers"]))):
            name, age = self.model.groups.labels[overflow[-1][1]]
            return [
                Finding(f"The VPA has no solution: the numbers of {name} at age {age} overflow. Check M1 and F.", True)
            ]
        cases, findings = cell_labels(self.cases).assign(reason=self._reasons(report)), []
        short = cases[cases["reason"] != ""]
        if self._caps:
            outcome, sequel = "are capped at the prey that exist", "None of that age is then left to catch or to grow."
        else:
            outcome = "have no solution and are left blank"
            sequel = 'To cap what is eaten at the fish that exist, set predation.shortage = "cap".'
        for matrix, rows in short.groupby("matrix", sort=False):
            case = rows.iloc[0]
            text = (
                f"Under the matrix '{matrix}', {len(rows)} of {len(self.model.scenarios)} forecasts {outcome}. "
                f"At effort {case['effort']:g} and first capture at age {case['first_capture']}, for example, "
                f"{case['reason']}. {sequel}"
            )
            findings.append(Finding(text, fatal=len(short) == len(cases) and not self._caps))
        return findings

    def tables(self, _: HostArrays, report: HostArrays) -> dict[str, pd.DataFrame]:
        refused, species = self._refused(report), self.study.checked.species
        columns = {column: np.where(refused, np.nan, self._by_case(report, name)) for column, name in COLUMNS.items()}
        columns["value"] = columns["yield"] * np.array([one.price for one in species.values()], dtype=float)
        by_species = cell_labels([*self.cases, Axis.of("species", list(species))])
        totals = {name: columns[name].sum(axis=1) for name in ("yield", "value")}
        reasons = pd.Series(self._reasons(report), dtype=object)
        flags = {"refused": refused.any(axis=1), "reason": reasons} | ({"capped": reasons != ""} if self._caps else {})
        return {
            "long_term": by_species.assign(**{name: array.ravel() for name, array in columns.items()}),
            "long_term_total": cell_labels(self.cases).assign(**totals, **flags),
        }
