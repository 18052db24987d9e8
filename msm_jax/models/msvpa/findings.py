"""What the user should know of an MSVPA's solution, and its comparison with single-species estimates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.models.base import Finding, HostArrays
from msm_jax.models.msvpa.feeding import RUNAWAY_M2
from msm_jax.models.msvpa.inputs.size_ratio import size_links
from msm_jax.models.msvpa.inputs.tables import COMPARED
from msm_jax.models.msvpa.model import Msvpa
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.study.study import Study

IMPLAUSIBLE_RATE = 5.0
# An age that usually has less than this share of the largest F is not fully fished.
PARTLY_FISHED = 0.5


@dataclass(frozen=True)
class Reviewer:
    """`absent` marks the cells that stomachs hold, though there are no such fish."""

    study: Study
    model: Msvpa
    absent: np.ndarray

    def _place(self, year: int, group: int) -> str:
        name, age = self.model.groups.labels[group]
        return f"{name} at age {age} in {self.study.years[year]}"

    def _no_solution(self, report: HostArrays) -> str:
        start, predation = "The predation equations have no solution", self.model.predation
        if self.absent.any():
            year, _, group = np.argwhere(self.absent)[-1]
            remedy = "Give the cohort's survivors in terminal_f, or correct the diet or the catches."
            return f"{start}: stomachs hold {self._place(year, group)}, but none of that cohort was caught. {remedy}"
        if predation is None or not np.isfinite(report["numbers"]).all():
            year, group = np.argwhere(~np.isfinite(report["numbers"]))[-1]
            return f"The VPA has no solution: the numbers of {self._place(year, group)} overflow. Check M1 and F."
        m2 = np.nan_to_num(report["last_m2"], nan=RUNAWAY_M2)
        # Trouble spreads backward in time and down the ages, so its source is the last such cell.
        year, _, prey = np.argwhere(m2 >= min(m2.max(), RUNAWAY_M2 * (1 - 1e-9)))[-1]
        place = self._place(year, predation.prey[prey])
        if m2.max() < RUNAWAY_M2 * (1 - 1e-9):
            return (
                f"No solution of the predation equations was found in {report['sweeps']:.0f} sweeps. M2 is largest, "
                f"{m2.max():.2g}, for {place}. Raise predation.max_sweeps, or check the rations and other food."
            )
        return (
            f"{start}: M2 of {place} runs away, beyond {RUNAWAY_M2:g} a year. There are too few prey for what the "
            "predators eat; check the rations, suitability, other food and that cohort's terminal F."
        )

    def findings(self, _: HostArrays, report: HostArrays) -> list[Finding]:
        if not report["solved"]:
            return [Finding(self._no_solution(report), fatal=True)]
        model, findings = self.model, []
        short = model.m1.sum(axis=1) - report["m2_at_age"].mean(axis=0) < report["m1_at_age"] - 1e-9
        floored = short.any(axis=0) & (model.iterated > 0)
        for name, species in self.study.checked.species.items():
            if ages := listed(model.groups.ages_of(name)[floored[model.groups.part(name)]].astype(int), 30):
                text = f"M1 of {name} is held at its floor, {species.m1_floor:g}, at ages {ages}: mean M2 leaves less"
                findings.append(Finding(f"{text} of the total natural mortality, which M1 + M2 so exceeds."))
        for rate in ("f", "m2"):
            if (rates := report[f"{rate}_at_age"]).max() > IMPLAUSIBLE_RATE:
                place = self._place(*np.argwhere(rates == rates.max())[0])
                text = f"{rate.upper()} reaches {rates.max():.3g} a year for {place}, which hardly any fish survive."
                findings.append(Finding(f"{text} Check that cohort's catches and terminal F, and what eats it."))
        return [*findings, *self._closed_last_year(report), *self._flat_terminal_f(report)]

    def _closed_last_year(self, report: HostArrays) -> Iterator[Finding]:
        years = np.array(self.study.years)
        for name, f in zip(self.study.species, report["f"].T, strict=True):
            if not f.any():
                yield Finding(f"{name} was never caught at its f_ages, so its F is 0 and no forecast can fish it.")
            elif f[-1] == 0:
                yield Finding(
                    f"The F of {name} is 0 in {years[-1]}, so forecasts and reference points take the pattern at age "
                    f"of {years[f > 0][-1]}, its last fished year."
                )

    def _flat_terminal_f(self, report: HostArrays) -> Iterator[Finding]:
        """One terminal F on young ages that the fishery hardly takes makes their cohorts far too small."""
        groups = self.model.groups
        for name, species in self.study.checked.species.items():
            own, ages = groups.part(name), groups.ages_of(name).astype(int)
            pattern, earlier = self.model.terminal_pattern[-1, :, own].max(axis=0), report["f_at_age"][:-1, own]
            earlier, given = earlier[earlier.any(axis=1)], pattern[pattern > 0]
            if species.terminal_f == "estimate_by_age" or len(given) < 2 or np.ptp(given) > 0 or not len(earlier):
                continue
            usual = np.median(earlier / earlier.max(axis=1, keepdims=True), axis=0)
            if (young := (usual < PARTLY_FISHED * usual.max()) & (pattern > 0) & (ages < ages[usual.argmax()])).any():
                yield Finding(
                    f"{name} has one terminal F for all ages, but age {ages[young][0]} usually has "
                    f"{100 * usual[young][0]:.2g}% of the largest F. Its numbers at ages {listed(ages[young])} in "
                    f"{self.study.years[-1]} are then too low; give the pattern at age in the table terminal_f."
                )

    def _long(self, report: HostArrays, prefix: str, column: str) -> pd.DataFrame:
        cells = cell_labels([Axis.of("year", self.study.years), Axis.of("species", self.study.species)])
        return pd.concat([cells.assign(quantity=x, **{column: report[prefix + x].ravel()}) for x in COMPARED])

    def _relative_errors(self, report: HostArrays) -> pd.DataFrame:
        """Eq. 12, against the study's single-species estimates and against this VPA without predation."""
        given = self.study.data["single_species"].rename(columns={"value": "single_species"})
        references = [given.astype({"year": int}).assign(reference="given")] if len(given) else []
        if self.model.predation is not None:
            references.append(self._long(report, "alone_", "single_species").assign(reference="no predation"))
        if not references:
            return pd.DataFrame()
        keys = ["species", "quantity", "year"]
        table = pd.concat(references).merge(self._long(report, "", "multispecies"), on=keys)
        table = table[["reference", *keys, "single_species", "multispecies"]].sort_values(["reference", *keys])
        base = table["single_species"].where(table["single_species"] > 0)
        return table.assign(relative_error=100 * (table["multispecies"] - base) / base)

    def tables(self, _: HostArrays, report: HostArrays) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        settings = self.study.checked
        if len(errors := self._relative_errors(report)):
            series = errors.groupby(["reference", "species", "quantity"])["relative_error"]
            summary = series.agg(mre="mean", mdare=lambda error: error.abs().median()).reset_index()
            tables |= {"relative_errors": errors, "relative_error_summary": summary}
        if settings.predation.suitability == "size_ratio":
            links = [(x.predator, x.prey, x.eta, x.sigma) for x in size_links(settings, self.study.data)]
            tables["size_preference"] = pd.DataFrame(links, columns=["predator", "prey", "eta", "sigma"])
        return tables
