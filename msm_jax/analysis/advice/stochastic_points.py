"""The points that allow for good and bad years of recruits: long-term FMSY, its range, and the F of 5% risk."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import numpy as np
from scipy.signal import lfilter

from msm_jax.analysis.advice.equilibrium import Line
from msm_jax.analysis.advice.long_futures import Fishing, Luck, futures_block
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.advice.points import Points
from msm_jax.analysis.advice.stochastic_f import (
    RISK,
    Brackets,
    Futures,
    climb,
    ladder,
    median,
    risk,
    risk_points,
    sound,
    yield_points,
)
from msm_jax.inference.evaluation import in_blocks
from msm_jax.models.base import Setup
from msm_jax.results.tables import Z95
from msm_jax.results.text import number
from msm_jax.runtime.devices import vectorises

FUTURES_IN_BLOCK = 10
RESAMPLINGS = 50
Row = dict[str, Any]


def draw_luck(setup: Setup, futures: int, years: int, f_error: tuple[float, float], seed: int) -> Luck:
    """`f_error` is the log sd of the F that is fished about the F that is meant, and its correlation between years."""
    (sd, correlation), rng = f_error, np.random.default_rng([seed, 3])
    noise, shocks = future_noise(setup, years, futures, seed), rng.standard_normal((futures, years))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return Luck(noise, np.exp(sd * lfilter([1.0], [1.0, -correlation], shocks, axis=1)))


def _read(
    by_f: dict[float, Futures], limit: float, rule: bool, chosen: Any = slice(None)
) -> tuple[dict[str, float], Brackets]:
    """The points that the `chosen` futures give. Under the rule, only the risk is read."""
    f, risks = np.array(list(by_f)), np.array([risk(x["size"][chosen], limit) for x in by_f.values()])
    safe = risk_points(f, risks, "p05_rule" if rule else "p05")
    best = ({}, {}) if rule else yield_points(f, np.array([median(x["yield"][chosen]) for x in by_f.values()]))
    return best[0] | safe[0], best[1] | safe[1]


@dataclass
class StochasticPoints:
    """Rows for the tables. Every F meets the same `thetas` and `luck`, so that their differences are not chance."""

    points: Points
    thetas: np.ndarray
    luck: Luck
    rng: np.random.Generator
    rows: list[Row] = field(default_factory=list)
    intervals: list[Row] = field(default_factory=list)
    curves: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def simulate(self, species: int, trigger: float, annual_f: float) -> Futures:
        system = self.points.system
        fishing = Fishing(system.only(species), np.float64(annual_f), np.float64(trigger))

        def block(rows: np.ndarray) -> Any:
            luck = jax.tree.map(lambda array: array[rows], self.luck)
            return futures_block(system.premises, fishing, self.thetas[rows], luck, vectorised=vectorises())

        count = len(self.thetas)
        blocks = [x for x, _ in in_blocks(block, np.arange(count), count if vectorises() else FUTURES_IN_BLOCK)]
        return {name: np.concatenate([x[name] for x in blocks])[:count] for name in blocks[0]}

    def add_species(self, species: int, limits: dict[str, float]) -> None:
        points, name = self.points, self.points.species[species]
        names = ["stochastic_msy", "msy_lower", "msy_upper", "p05", *["p05_rule"] * ("btrigger" in limits)]
        if not Line(points.system, species, points.system.current).at(0.0).found:
            self.rows += [{"point": point, "species": name} for point in names]
            self.warnings.append(
                f"{name} has no stochastic points, since the system does not settle when it is unfished."
            )
            return
        limit, found = limits.get("blim", points.least_size[species]), dict[str, float]()
        if "blim" not in limits:
            instead = f"{points.goals.floor:.0%} of unfished, {number(limit)} t, stands in for it in p05"
            instead = instead if limit > 0 else "it has no p05"
            self.warnings.append(f"The study states no Blim for {name}, so {instead}. Add limits.{name}.blim.")
        if not points.system.has_curve[species]:
            self.warnings.append(
                f"The simulated recruits of {name} do not fall with its spawners. Its stochastic FMSY is therefore an "
                "Fmax, and its risk is too low if a small stock breeds less."
                + " --segmented allows for that."
                * ("ssb" in points.unfished.year)
            )
        for trigger in dict.fromkeys([0.0, limits.get("btrigger", 0.0)]):
            found |= self._add_points(species, limit, trigger)
        self.rows += [{"point": point, "species": name} for point in names if point not in found]
        top = f"{points.limit} or the highest F at which most futures have a solution"
        if "stochastic_msy" not in found:
            self.warnings.append(f"{name} has no stochastic FMSY: its median yield has no peak below {top}.")
        elif "msy_upper" not in found:
            self.warnings.append(f"The FMSY range of {name} has no upper end below {top}.")
        safe = found.get("p05_rule", found.get("p05", np.inf))
        if risky := [point for point in ("stochastic_msy", "msy_upper") if found.get(point, 0) > safe]:
            self.warnings.append(
                f"For {name}, the risk of a stock below {number(limit)} t is over 5% at {' and '.join(risky)}. "
                f"The precautionary cap is an annual F of {safe:.3g}."
            )

    def _add_points(self, species: int, limit: float, trigger: float) -> dict[str, float]:
        name, count = self.points.species[species], len(self.thetas)
        simulate, read = partial(self.simulate, species, trigger), partial(_read, limit=limit, rule=trigger > 0)
        highest = self.points.max_f[species] * self.points.system.annual_per_f[species]
        by_f = climb(ladder(highest), simulate, lambda known: read(known)[1])
        self._add_curve(name, by_f, limit, trigger > 0)
        found = {point: f for point, f in read(by_f)[0].items() if np.isfinite(f)}
        again = [read(by_f, chosen=self.rng.integers(count, size=count))[0] for _ in range(RESAMPLINGS)]
        for point, f in found.items():
            others = np.array([one.get(point, np.nan) for one in again])
            error = np.std(np.log(others[others > 0])) if np.mean(others > 0) > 0.8 else np.nan
            self._add_point(point, species, f, error, simulate(f))
        if limit > 0 and (point := "p05_rule" if trigger else "p05") not in found:
            always = risk(by_f[0.0]["size"], limit) > RISK
            why = "over 5% even with no fishing" if always else "under 5% at every F that could be tried"
            self.warnings.append(f"{name} has no {point}: the risk of a stock below {number(limit)} t is {why}.")
        return found

    def _add_curve(self, name: str, by_f: dict[float, Futures], limit: float, rule: bool) -> None:
        for f, futures in by_f.items():
            row = {"species": name, "rule": rule, "annual_f": f}
            for column, key in (("yield", "yield"), ("stock", "size")):
                if len(kept := sound(futures[key])):
                    middle, low, high = np.quantile(kept, [0.5, 0.025, 0.975])
                    row |= {
                        column: middle,
                        f"{column}_lower": low,
                        f"{column}_upper": high,
                        f"{column}_mean": kept.mean(),
                    }
            failed = int(np.isnan(futures["size"][:, 0]).sum())
            self.curves.append(row | {"limit": limit or np.nan, "risk": risk(futures["size"], limit), "failed": failed})

    def _add_point(self, point: str, species: int, annual_f: float, log_error: float, futures: Futures) -> None:
        system, key = self.points.system, {"point": point, "species": self.points.species[species]}
        ends = []
        for share, z in ((0.5, 0.0), (0.025, -Z95), (0.975, Z95)):
            f = annual_f * np.exp(z * log_error if z else 0.0) / system.annual_per_f[species]
            year = {name: np.quantile(kept, share) if len(kept := sound(x)) else np.nan for name, x in futures.items()}
            every = {name: np.full(len(system.current), value) for name, value in year.items()}
            figures = self.points.figures(np.where(system.only(species), f, system.current), every)
            ends.append({name: values[species] for name, values in figures.items()})
        self.rows.append(key | ends[0])
        for name, estimate in ends[0].items():
            lower, upper = sorted(end[name] for end in ends[1:])
            method = "Monte Carlo error" if name in ("f", "annual_f", "spr") else "years of the futures"
            self.intervals.append(
                key | {"quantity": name, "estimate": estimate, "lower": lower, "upper": upper, "method": method}
            )
        if failed := int(np.isnan(futures["size"][:, 0]).sum()):
            self.warnings.append(
                f"At {point} of {key['species']}, {failed} of {len(self.thetas)} futures have no solution and are left "
                "out, so the risk may be greater than it seems."
            )
