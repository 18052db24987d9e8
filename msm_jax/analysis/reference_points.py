"""Reference points, with predation acting at every equilibrium."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.anchor import Anchor, Source, fitted, has_solution, opened, study_of
from msm_jax.analysis.equilibrium import Settled, System, unfished_history
from msm_jax.analysis.findings import extended, require
from msm_jax.analysis.futures import require_forecast
from msm_jax.analysis.optimal_f import f_at_msy, f_at_spr, joint_maximum, yield_curve
from msm_jax.errors import InputError, listed, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.progress import progress_bar
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.results.result import Result
from msm_jax.runtime import using_device

QUANTITIES = ("catch", "ssb", "biomass", "recruits", "m2")


def _prices(given: Mapping[str, float] | None, estimation: Estimation) -> np.ndarray:
    species, fished = estimation.setup.study.species, {name for _, name in estimation.setup.fisheries}
    if not given:
        return np.ones(len(species))
    require(
        *((name in species, f"prices: there is no species '{name}'. {suggest(name, species)}") for name in given),
        *((0 <= price < np.inf, f"prices: that of {name} must be 0 or more.") for name, price in given.items()),
        (any(given.values()), "prices: at least one must be above 0."),
    )
    require((fished <= set(given), f"prices: give one for {listed(sorted(fished - set(given)))} too, even if it is 0."))
    return np.array([given.get(name, 0.0) for name in species], dtype=float)


class _Points:
    """The table of reference points as it grows, and what must be said of it."""

    def __init__(self, anchor: Anchor, max_f: float, prices: np.ndarray) -> None:
        self.system, self.species, self.max_f, self.prices = System(anchor), anchor.study.species, max_f, prices
        self.unfished = self.system.at(np.zeros(len(self.species)))
        self.tables, self.warnings = list[pd.DataFrame](), list[str]()

    def describe(self, point: Settled) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            ratios = {"depletion": point.year["size"] / self.unfished.year["size"], "spr": self.system.spr(point.f)}
        amounts = {name: point.year.get(name, np.nan) for name in QUANTITIES}
        value = self.prices * point.year["catch"]
        return pd.DataFrame({"species": self.species, "f": point.f, **amounts, **ratios, "value": value})

    def add(self, name: str, point: Settled | None, only: int | None = None, why_not: str = "") -> None:
        """Rows for every species, or for `only` one. They are blank, with a warning, if there is no such point."""
        table = pd.DataFrame({"species": self.species}) if point is None else self.describe(point)
        self.tables.append((table if only is None else table.iloc[[only]]).assign(point=name))
        if point is None:
            self.warnings.append(why_not)
        elif not point.found:
            whose = "" if only is None else f" of {self.species[only]}"
            self.warnings.append(
                f"The reference point '{name}'{whose} is blank, because the system has no equilibrium there: a stock "
                "grows without limit or keeps cycling, or predators run out of prey."
            )

    def add_own(self, name: str, species: int, f: float, why_not: str) -> None:
        self.add(name, None if np.isnan(f) else self.system.at(self.system.with_f(species, f)), species, why_not)

    def add_joint(self, floor: float, best_alone: np.ndarray) -> None:
        system = self.system
        if floor and not self.unfished.found:
            return self.add("joint", None, None, "There is no joint maximum, since its floor needs an unfished level.")
        starts = [np.minimum(system.current, self.max_f), best_alone / 2, best_alone / 20]
        least = floor * np.nan_to_num(self.unfished.year["size"])
        best = joint_maximum(system, self.prices, least, self.max_f, starts)
        self.add(
            "joint", best, None, f"No joint maximum was found that keeps every stock above {floor:.0%} of unfished."
        )
        if best is not None and len(capped := np.flatnonzero(best.f > self.max_f * (1 - 1e-6))):
            names = listed(self.species[i] for i in capped)
            self.warnings.append(f"At the joint maximum, the F of {names} is held at the limit of {self.max_f:g}.")


def _dynamic_unfished(anchor: Anchor, warnings: list[str]) -> dict[str, pd.DataFrame]:
    try:
        history = jax.device_get(unfished_history(anchor.estimation.objective, anchor.theta))
    except InputError as refusal:
        warnings.append(f"There is no dynamic unfished biomass. {refusal}")
        return {}
    if not history["solved"]:
        warnings.append(
            "There is no dynamic unfished biomass: without fishing, the predation equations have no solution."
        )
        return {}
    labels = cell_labels([Axis.of("species", anchor.study.species), Axis.of("year", anchor.study.years)])
    quantity = "ssb" if any(output.name == "ssb" for output in anchor.estimation.setup.outputs) else "biomass"
    table = labels.assign(
        quantity=quantity, estimate=history["fished"].T.ravel(), unfished=history["unfished"].T.ravel()
    )
    return {"dynamic_unfished": table.assign(depletion=table["estimate"] / table["unfished"])}


def reference_points(
    source: Source,
    *,
    spr: float = 0.4,
    floor: float = 0.2,
    prices: Mapping[str, float] | None = None,
    max_f: float = 3.0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Unfished levels, F at a given SPR, each species' MSY with the others' F held, and the joint maximum.

    All are at the estimates, with the last year's biology and mean recruitment. Returns the result with the tables
    `reference_points`, `yield_curves` and `dynamic_unfished`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        spr: the share of unfished spawners per recruit to keep.
        floor: at the joint maximum, no stock falls below this share of its unfished spawning biomass.
        prices: the value of a tonne of each species. Without them, the joint maximum is of yield.
        max_f: the highest F to consider.
        device, progress: as for `fit`.
    """
    source = opened(source)
    require(
        (0 < spr < 1, f"spr is a share between 0 and 1, such as 0.4; not {spr}."),
        (0 <= floor < 1, f"floor is a share from 0 to below 1, such as 0.2; not {floor}."),
        (0 < max_f < np.inf, f"max_f must be above 0, not {max_f}."),
    )
    with using_device(device):
        require_forecast(unfitted := Estimation.of(study_of(source)))
        weights, result = _prices(prices, unfitted), fitted(source, device, progress)
        if not has_solution(result):
            return result
        with progress_bar("Finding equilibria", show=progress):
            points = _Points(anchor := Anchor.of(result), max_f, weights)
            system, curves, best_alone = points.system, [], np.zeros(len(weights))
            points.add("unfished", points.unfished)
            points.add("current", system.at(system.current))
            for i in system.fished.tolist():
                name, curve = points.species[i], yield_curve(system, i, max_f)
                curves += [points.describe(point).assign(fished=name, fished_f=point.f[i]) for point in curve]
                if np.isfinite(system.spr(system.current)[i]):
                    why_not = f"No F up to {max_f:g} brings {name} down to an SPR of {spr:.0%}."
                    points.add_own("spr", i, f_at_spr(system, i, spr, max_f), why_not)
                why_not = (
                    f"{name} has no MSY: its yield has no peak below an F of {max_f:g}. That is usual where recruits "
                    "do not depend on spawners."
                )
                points.add_own("msy", i, best := f_at_msy(system, i, curve), why_not)
                best_alone[i] = min(np.nan_to_num(best, nan=1.0), max_f)
            points.add_joint(floor, best_alone)
            dynamic = _dynamic_unfished(anchor, points.warnings)
    columns = ["species", "f", *QUANTITIES, "depletion", "spr", *(["value"] if prices else [])]
    order = {name: rank for rank, name in enumerate(("unfished", "current", "spr", "msy", "joint"))}
    table = pd.concat(points.tables).sort_values("point", key=lambda names: names.map(order), kind="stable")
    tables = {
        "reference_points": table[["point", *columns]],
        "yield_curves": pd.concat(curves)[["fished", "fished_f", *columns]],
    }
    facts = {"spr": spr, "floor": floor, "prices": dict(prices) if prices else None, "max_f": max_f}
    return extended(result, "reference_points", tables | dynamic, points.warnings, **facts)
