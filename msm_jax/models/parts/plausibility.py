"""Signs that a fit of any model with ages has converged on an absurd stock."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msm_jax.errors import listed
from msm_jax.models.base import Finding, HostArrays
from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.informed import fleets_with_data
from msm_jax.results.text import has_given_numbers
from msm_jax.runtime.pytree import Held
from msm_jax.study.study import Study

# The least share of the stock that a survey should see. Where catchability is given, the share sets the stock's size.
LEAST_SEEN, LEAST_SEEN_IF_ABSOLUTE = 0.02, 0.1
# An age is unseen if no fleet selects it this well, against the age that it selects best.
UNSEEN_SELECTIVITY = 0.05
MOST_UNSEEN = 0.5
IMPLAUSIBLE_F = 5.0
NEAR_LIMIT = 0.95


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


@dataclass(frozen=True)
class Plausibility:
    """`weight` and `maturity` are years by groups. `most_f` is the model's cap on F, if it has one."""

    study: Study
    groups: Groups
    fleets: Sequence[Fleet]
    weight: np.ndarray
    maturity: np.ndarray
    most_f: float = np.inf

    @classmethod
    def of(cls, study: Study, groups: Groups, fleets: Sequence[Fleet], most_f: float = np.inf) -> "Plausibility":
        biology, years = study.data["biology"], study.years
        weight, maturity = groups.from_table(biology, "weight", years), groups.maturity(biology, years)
        return cls(study, groups, fleets, weight, maturity, most_f)

    @cached_property
    def _present(self) -> set[str]:
        return fleets_with_data(self.study)

    def findings(self, values: HostArrays, report: HostArrays) -> list[Finding]:
        biomass, present = report["numbers"] * self.weight, self._present
        if not (np.isfinite(biomass).all() and np.all(report.get("solved", True))):
            return []
        curves = {name: curve for name, curve in self._curves(report).items() if name in present}
        texts = [
            f"{fleet.name} has no catch or observation in these years, so nothing about it is estimated."
            for fleet in self.fleets
            if fleet.name not in present
        ]
        texts += self._blind_surveys(curves, biomass)
        for species in self.groups.species:
            if not has_given_numbers(self.study, species):
                own = [curves[x.name] for x in self.fleets if x.species == species and x.name in curves]
                texts += _unseen_fish(self.groups, species, own, biomass, biomass * self.maturity)
            highest = report["f_at_age"][:, self.groups.part(species)].max(axis=1)
            texts += _extreme_f(self.study, species, highest, self._on_limit(species, values, highest))
        return [Finding(text) for text in texts]

    def _curves(self, report: HostArrays) -> dict[str, np.ndarray]:
        """Each fleet's selectivity as years by ages, or its last year's where the report has no other."""
        changing = [fleet for fleet in self.fleets if fleet.curve.changes and "selectivity_by_year" in report]
        curves: dict[str, np.ndarray] = {}
        for name, fleets in (("selectivity", self.fleets), ("selectivity_by_year", changing)):
            if fleets:
                parts = np.split(np.atleast_2d(report[name]), np.cumsum([len(x.ages) for x in fleets])[:-1], axis=1)
                curves |= {fleet.name: part for fleet, part in zip(fleets, parts, strict=True)}
        return curves | {x.name: np.asarray(x.curve.table * x.reached) for x in self.fleets if x.curve.form == "given"}

    def _blind_surveys(self, curves: dict[str, np.ndarray], biomass: np.ndarray) -> Iterator[str]:
        """A given curve is the study's own word, and so is `min_age`. Only what the fit chose is doubted."""
        for fleet in self.fleets:
            if fleet.name not in curves or not fleet.has_index or fleet.curve.form == "given":
                continue
            spawners = fleet.measures == "spawning_biomass"
            stock = (biomass * self.maturity if spawners else biomass)[:, self.groups.part(fleet.species)]
            stock, curve = stock * fleet.reached, curves[fleet.name]
            absolute = self.study.checked.fleets[fleet.catchability.owner].catchability != "estimate"
            curve = curve if absolute else curve / max(curve.max(), 1e-300)
            share = np.sum(curve * stock) / max(stock.sum(), 1e-300)
            if share < (LEAST_SEEN_IF_ABSOLUTE if absolute else LEAST_SEEN):
                effect = "the stock is estimated at many times what was seen" if absolute else "it says little about it"
                yield (
                    f"{fleet.name} sees almost none of the stock: its selectivity takes in {_percent(share)} of the "
                    f"{'spawning ' * spawners}biomass of {fleet.species}, so {effect}. Check M1 and that selectivity, "
                    "and fix it or give it a prior."
                )

    def _on_limit(self, species: str, values: HostArrays, highest: np.ndarray) -> np.ndarray:
        limited = highest >= NEAR_LIMIT * self.most_f
        own = [f"{fleet.name}.f" for fleet in self.fleets if fleet.species == species]
        for parameter in (one for one in self.study.parameters if one.name in own):
            limited |= values[parameter.name] >= NEAR_LIMIT * np.asarray(parameter.upper)
        return limited


def findings_at_age(
    study: Study, groups: Groups, report: HostArrays, weights: Sequence[Held], surveys: Iterable[np.ndarray]
) -> list[Finding]:
    """For a model with F and catchability at age in place of curves.

    `weights` are those of all fish and of spawners, as years by groups. `surveys` are catchabilities by group.
    """
    stocks, f, texts = [report["numbers"] * np.asarray(weight) for weight in weights], report["f_at_age"], list[str]()
    if not np.isfinite(stocks).all():
        return []
    curves = np.array([f.mean(axis=0), *surveys])
    for species in groups.species:
        own = groups.part(species)
        texts += _unseen_fish(groups, species, curves[:, None, own], *stocks)
        texts += _extreme_f(study, species, f[:, own].max(axis=1), np.zeros(len(f), bool))
    return [Finding(text) for text in texts]


def _unseen_fish(
    groups: Groups, species: str, curves: Iterable[np.ndarray], biomass: np.ndarray, spawning: np.ndarray
) -> Iterator[str]:
    own, seen = groups.part(species), np.zeros(biomass.shape, bool)
    for curve in curves:
        seen[:, own] |= curve > UNSEEN_SELECTIVITY * curve.max(axis=1, keepdims=True)
    for name, stock in (("biomass", biomass), ("spawning biomass", spawning)):
        hidden = (stock * ~seen)[:, own].sum(axis=0)
        if hidden.sum() > MOST_UNSEEN * stock[:, own].sum():
            ages = listed(np.unique(groups.ages_of(species)[hidden > 0]).astype(int))
            yield (
                f"Most of the {name} of {species} is unseen by any fleet: {hidden.sum() / stock[:, own].sum():.0%} "
                f"is at ages that none selects ({ages}). That part rests on natural mortality and the shape of "
                "selectivity, and not on observations; check both."
            )
            return


def _extreme_f(study: Study, species: str, highest: np.ndarray, limited: np.ndarray) -> Iterator[str]:
    years = np.array(study.years)
    extreme = (limited | (highest > IMPLAUSIBLE_F)) & (years <= study.last_data_year)
    if extreme.any():
        state = "is on its limit" if limited[extreme].any() else "leaves hardly any fish"
        yield (
            f"F of {species} {state} in {listed(years[extreme])}, reaching {highest[extreme].max():.3g} a year. "
            "The stock may be too small for these catches: check their unit, catchability and selectivity."
        )
