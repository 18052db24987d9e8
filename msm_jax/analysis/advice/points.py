"""The table of reference points as it grows, and what must be said of it."""

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.equilibrium import Settled, System
from msm_jax.analysis.advice.optimal_f import f_at_msy, f_at_spr, joint_maximum, yield_curve
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.errors import listed
from msm_jax.results.text import follows_spawners

QUANTITIES = ("catch", "ssb", "biomass", "recruits", "m2")


class Points:
    """The points at one `theta`. `max_f` is an annual F if `annual`, and otherwise on fully selected fish."""

    def __init__(self, base_fit: BaseFit, theta: np.ndarray, max_f: float, annual: bool, prices: np.ndarray) -> None:
        self.system, self.study, self.prices = System(base_fit, theta), base_fit.study, prices
        self.species, per_f = base_fit.study.species, self.system.annual_per_f
        self.max_f = max_f / np.where(annual & (per_f > 0), per_f, 1.0)
        self.limit = f"{'an annual' if annual else 'a fully selected'} F of {max_f:g}"
        self.unfished = self.system.at(np.zeros(len(self.species)))
        self.tables, self.curves = list[pd.DataFrame](), list[pd.DataFrame]()
        self.warnings, self.unsettled = list[str](), list[str]()
        # A species that has no F at all is an input to the model, and so has no unfished level.
        f = [x for x in base_fit.estimation.setup.outputs if x.name == "f" and x.exists is not None]
        modelled = np.broadcast_to(np.asarray(f[0].exists), f[0].shape).any(axis=0) if f else True
        self.unfished_size = np.where(modelled, self.unfished.year["size"], np.nan)

    def describe(self, point: Settled) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            ratios = {"depletion": point.year["size"] / self.unfished_size, "spr": self.system.spr(point.f)}
        amounts = {name: point.year.get(name, np.nan) for name in QUANTITIES}
        value = self.prices * point.year["catch"]
        f = {"f": point.f, "annual_f": point.f * self.system.annual_per_f}
        return pd.DataFrame({"species": self.species, **f, **amounts, **ratios, "value": value})

    def add(self, name: str, point: Settled | None, only: int | None = None, why_not: str = "") -> None:
        """Rows for every species, or for `only` one. They are blank, with a warning, if there is no such point."""
        table = pd.DataFrame({"species": self.species}) if point is None else self.describe(point)
        self.tables.append((table if only is None else table.iloc[[only]]).assign(point=name))
        if point is None and why_not:
            self.warnings.append(why_not)
        elif point is None or not point.found:
            self.unsettled.append(name if only is None else f"{name} of {self.species[only]}")

    def add_own(self, name: str, species: int, f: float, why_not: str) -> None:
        self.add(name, None if np.isnan(f) else self.system.at(self.system.with_f(species, f)), species, why_not)

    def add_species(self, species: int, spr: float) -> float:
        """One species' yield curve and points. Returns its F at MSY, or a high F if it has none."""
        system, name, max_f = self.system, self.species[species], self.max_f[species]
        curve = yield_curve(system, species, max_f)
        for rows in map(self.describe, curve):
            self.curves.append(rows.assign(fished=name, **rows.loc[species, ["f", "annual_f"]].add_prefix("fished_")))
        if np.isfinite(system.spr(system.current)[species]):
            why_not = f"Even {self.limit} does not bring {name} down to an SPR of {spr:.0%}."
            self.add_own("spr", species, f_at_spr(system, species, spr, max_f), why_not)
        rising = curve[-1].year["catch"][species] > curve[-2].year["catch"][species]
        why_not = f"{name} has no MSY: its yield still rises at {self.limit}. That is usual where recruits "
        why_not += "do not depend on spawners."
        self.add_own("msy", species, best := f_at_msy(system, species, curve), why_not if rising else "")
        if np.isfinite(best) and not follows_spawners(self.study, name):
            self.warnings.append(
                f"The msy point of {name} is Fmax, the F of greatest yield when recruits do not depend on spawners. "
                "It ignores the risk to recruitment, and is usually above the F of a true MSY."
            )
        return min(np.nan_to_num(best, nan=1.0), max_f)

    def add_all(self, spr: float, floor: float) -> None:
        self.add("unfished", self.unfished)
        self.add("current", self.system.at(self.system.current))
        best_alone = np.zeros(len(self.species))
        for species in self.system.fished.tolist():
            best_alone[species] = self.add_species(species, spr)
        self.add_joint(floor, best_alone)
        if self.unsettled:
            self.warnings.append(
                f"These reference points are blank: {listed(self.unsettled, 30)}. They need an equilibrium that the "
                "system does not have, because a stock grows without limit or predators run out of prey."
            )

    def add_joint(self, floor: float, best_alone: np.ndarray) -> None:
        system = self.system
        if floor and not self.unfished.found:
            return self.add("joint", None)
        starts = [np.minimum(system.current, self.max_f), best_alone / 2]
        starts += (
            [] if (system.at(starts[0]).year["size"] >= floor * self.unfished.year["size"]).all() else [best_alone / 20]
        )
        least = floor * np.nan_to_num(self.unfished_size)
        best = joint_maximum(system, self.prices, least, self.max_f, starts)
        self.add(
            "joint", best, None, f"No joint maximum was found that keeps every stock above {floor:.0%} of unfished."
        )
        if best is not None and len(capped := np.flatnonzero(best.f > self.max_f * (1 - 1e-6))):
            names = listed(self.species[i] for i in capped)
            self.warnings.append(f"At the joint maximum, {names} is held at the limit, {self.limit}.")
