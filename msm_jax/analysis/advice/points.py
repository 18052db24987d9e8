"""The table of reference points as it grows, and what must be said of it."""

from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.equilibrium import Line, Settled, System
from msm_jax.analysis.advice.nash import nash_equilibrium
from msm_jax.analysis.advice.optimal_f import (
    curve_fs,
    f_at_greatest_yield,
    f_at_spr,
    f_at_tenth_slope,
    joint_maximum,
    still_rises,
)
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.errors import listed
from msm_jax.results.named_points import POINTS

QUANTITIES = ("catch", "ssb", "biomass", "recruits", "m2")
# An equilibrium below this share of the past stock is only what the search left of one that dies out.
DIED_OUT = 1e-3


class Goals(NamedTuple):
    """What the user asked for. `max_f` is an annual F if `annual`, and otherwise on fully selected fish."""

    spr: float
    floor: float
    prices: np.ndarray
    max_f: float
    annual: bool


class Found(NamedTuple):
    """A point that exists, for every species or for `only` one."""

    name: str
    at: Settled
    only: int | None


class Points:
    """The points of one system. `past_size` is each species' mean stock in the fitted years."""

    def __init__(self, base_fit: BaseFit, system: System, goals: Goals, past_size: np.ndarray | float = 0.0) -> None:
        self.system, self.goals, self.species, per_f = system, goals, system.species, system.annual_per_f
        self.max_f = goals.max_f / np.where(goals.annual & (per_f > 0), per_f, 1.0)
        self.limit = f"{'an annual' if goals.annual else 'a fully selected'} F of {goals.max_f:g}"
        self.unfished = system.at(np.zeros(len(self.species)))
        self.rows, self.curves = list[dict[str, object]](), list[dict[str, object]]()
        self.warnings, self.unsettled, self.found = list[str](), list[str](), list[Found]()
        # A species that has no F at all is an input to the model, and so has no unfished level.
        f = [x for x in base_fit.estimation.setup.outputs if x.name == "f" and x.exists is not None]
        modelled = np.broadcast_to(np.asarray(f[0].exists), f[0].shape).any(axis=0) if f else True
        dies_out = self.unfished.year["size"] < DIED_OUT * past_size
        self.unfished_size = np.where(modelled & ~dies_out, self.unfished.year["size"], np.nan)
        self.warnings += [
            f"{name} dies out even when nothing is fished, since its recruits do not make up for its natural deaths. "
            "It has no unfished level, and so no depletion and no floor. Check its stock-recruit curve."
            for name in compress(self.species, dies_out)
        ]
        self.least_size = goals.floor * np.nan_to_num(self.unfished_size)

    def figures(self, f: np.ndarray, year: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The columns of the table, by species."""
        with np.errstate(all="ignore"):
            ratios = {"depletion": year["size"] / self.unfished_size, "spr": self.system.spr(f)}
        amounts = {name: year.get(name, f * np.nan) for name in QUANTITIES}
        amounts |= {"landings": year["yield"], "value": self.goals.prices * year["yield"]}
        return {"f": f, "annual_f": f * self.system.annual_per_f, **amounts, **ratios}

    def describe(self, point: Settled | None) -> list[dict[str, object]]:
        figures = {} if point is None else self.figures(point.f, point.year)
        return [{"species": x} | {name: figures[name][i] for name in figures} for i, x in enumerate(self.species)]

    def add(self, name: str, point: Settled | None, only: int | None = None, why_not: str = "") -> None:
        """Rows for every species, or for `only` one. They are blank, with a warning, if there is no such point."""
        self.rows += [row | {"point": name} for i, row in enumerate(self.describe(point)) if only in (None, i)]
        if point is None and why_not:
            self.warnings.append(why_not)
        elif point is None or not point.found:
            self.unsettled.append(name if only is None else f"{name} of {self.species[only]}")
        else:
            self.found.append(Found(name, point, only))

    def add_own(self, name: str, line: Line, f: float, why_not: str) -> None:
        self.add(name, None if np.isnan(f) else line.at(f), line.species, why_not)

    def add_species(self, species: int) -> float:
        """One species' yield curve and points. Returns its F at MSY, or a high F if it has none."""
        system, name, max_f, spr = self.system, self.species[species], self.max_f[species], self.goals.spr
        line, per_recruit = (Line(system, species, system.current, held) for held in (False, True))
        for f in curve_fs(max_f):
            fishing = {"fished": name, "fished_f": f, "fished_annual_f": f * system.annual_per_f[species]}
            self.curves += [row | fishing for row in self.describe(line.at(f))]
        if np.isfinite(system.spr(system.current)[species]):
            why_not = f"Even {self.limit} does not bring {name} down to an SPR of {spr:.0%}."
            self.add_own("spr", line, f_at_spr(line, spr, max_f), why_not)
        rises = f"its yield still rises at {self.limit}."
        no_msy = f"{name} has no MSY: {rises} That is usual where recruits do not depend on spawners."
        self.add_own("msy", line, best := f_at_greatest_yield(line, max_f), no_msy * still_rises(line, max_f))
        no_fmax = f"{name} has no Fmax: with steady recruits, {rises}" if system.has_curve[species] else no_msy
        self.add_own("fmax", line, f_at_greatest_yield(per_recruit, max_f), no_fmax * still_rises(per_recruit, max_f))
        steep = per_recruit.slope(0.0) > 0 and still_rises(per_recruit, max_f)
        why_not = f"{name} has no F0.1: its yield per recruit is still steep at {self.limit}."
        self.add_own("f0.1", line, f_at_tenth_slope(per_recruit, max_f), why_not * steep)
        if np.isfinite(best) and not system.has_curve[species]:
            self.warnings.append(
                f"The msy point of {name} is Fmax, the F of greatest yield when recruits do not depend on spawners. "
                "It ignores the risk to recruitment, and is usually above the F of a true MSY."
            )
        return min(np.nan_to_num(best, nan=1.0), max_f)

    def add_all(self) -> "Points":
        self.add("unfished", self.unfished)
        self.add("current", self.system.at(self.system.current))
        best_alone = np.where(self.system.kept, self.system.current, 0.0)
        self.warnings += [
            f"{name} has given numbers, which fishing does not change. It has no points of its own, and keeps its "
            "current F in all but the unfished one."
            for name in np.array(self.species)[self.system.kept]
        ]
        for species in self.system.fished.tolist():
            best_alone[species] = self.add_species(species)
        if len(self.system.fished):
            self.add_joint(best_alone)
        if len(self.system.fished) > 1:
            self.add_nash(best_alone)
        if self.unsettled:
            self.warnings.append(
                f"These reference points are blank: {listed(self.unsettled, 30)}. They need an equilibrium that the "
                "system does not have, because a stock grows without limit or predators run out of prey."
            )
        self.warnings = list(dict.fromkeys(self.warnings))
        return self

    def add_joint(self, best_alone: np.ndarray) -> None:
        system, floor = self.system, self.goals.floor
        if floor and not self.unfished.found:
            return self.add("joint", None)
        starts = [np.minimum(system.current, self.max_f), best_alone / 2]
        starts += [] if (system.at(starts[0]).year["size"] >= self.least_size).all() else [best_alone / 20]
        best = joint_maximum(system, self.goals.prices, self.least_size, self.max_f, starts)
        why_not = f"No joint maximum was found that keeps every stock above {floor:.0%} of unfished."
        self.add("joint", best, None, why_not)
        self._warn_of_limit("the joint maximum", best)

    def add_nash(self, best_alone: np.ndarray) -> None:
        # Without an unfished level, yield has no bound as F falls, and so no species has a best F.
        if not self.unfished.found:
            return self.add("nash", None)
        point = nash_equilibrium(self.system, best_alone, self.max_f)
        why_not = "No Nash equilibrium was found: the species' best Fs keep moving in answer to each other, or lead "
        self.add("nash", point, None, why_not + "to where the system does not settle.")
        self._warn_of_limit("the Nash equilibrium", point)

    def capped(self, point: Settled) -> np.ndarray:
        return point.f > self.max_f * (1 - 1e-6)

    def _warn_of_limit(self, subject: str, point: Settled | None) -> None:
        if point is not None and len(capped := np.flatnonzero(self.capped(point))):
            names = listed(self.species[i] for i in capped)
            self.warnings.append(f"At {subject}, {names} is held at the limit, {self.limit}.")

    def tables(self, priced: bool) -> dict[str, pd.DataFrame]:
        columns = ["species", "f", *QUANTITIES, "depletion", "spr", *["value"] * priced, "annual_f"]
        landings = ["landings"] * ("landings" in self.unfished.year)
        table = pd.DataFrame(self.rows).sort_values("point", key=lambda names: names.map(POINTS.index), kind="stable")
        return {
            "reference_points": table.reindex(columns=["point", *columns, *landings]),
            "yield_curves": pd.DataFrame(
                self.curves, columns=["fished", "fished_f", *columns, "fished_annual_f", *landings]
            ),
        }
