"""One run of the reference points: at the estimates or over draws, then their intervals and the stochastic ones."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.advice.equilibrium import System
from msm_jax.analysis.advice.long_futures import Luck
from msm_jax.analysis.advice.long_run import Premises
from msm_jax.analysis.advice.parameter_draws import parameter_draws
from msm_jax.analysis.advice.point_draws import over_draws
from msm_jax.analysis.advice.point_intervals import delta_intervals
from msm_jax.analysis.advice.points import Goals, Points
from msm_jax.analysis.advice.settling import unfished_history
from msm_jax.analysis.advice.stochastic_points import StochasticPoints
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.errors import InputError, listed
from msm_jax.progress import progress_bar
from msm_jax.result import Result
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.results.named_points import POINTS
from msm_jax.runtime.devices import in_threads
from msm_jax.study.limits import stated_limits

INTERVALS = "reference_point_intervals"
Tables = dict[str, pd.DataFrame]


def _dynamic_unfished(base_fit: BaseFit, theta: np.ndarray, warnings: list[str]) -> dict[str, pd.DataFrame]:
    try:
        history = jax.device_get(unfished_history(base_fit.estimation.objective, theta))
    except InputError as refusal:
        warnings.append(f"There is no dynamic unfished biomass. {refusal}")
        return {}
    if not history["solved"]:
        warnings.append(
            "There is no dynamic unfished biomass: without fishing, the predation equations have no solution or a "
            "stock grows without limit."
        )
        return {}
    labels = cell_labels([Axis.of("species", base_fit.study.species), Axis.of("year", base_fit.study.years)])
    quantity = "ssb" if any(output.name == "ssb" for output in base_fit.estimation.setup.outputs) else "biomass"
    table = labels.assign(
        quantity=quantity, estimate=history["fished"].T.ravel(), unfished=history["unfished"].T.ravel()
    )
    return {"dynamic_unfished": table.assign(depletion=table["estimate"] / table["unfished"])}


def _segmented_curves(system: System, warnings: list[str]) -> dict[str, pd.DataFrame]:
    if (pairs := system.premises.pairs) is None:
        return {}
    curves, species = system.outset["curves"], np.array(system.species)
    if len(unplaced := species[curves.used & ~curves.placed & (pairs.breakpoints == 0)]):
        warnings.append(
            f"The recruits of {listed(unplaced)} show no breakpoint, so it is put at an end of the spawning biomasses "
            "that were seen. MSY rests on that choice, and its interval does not allow for it."
        )
    columns = {
        "plateau": curves.plateau,
        "breakpoint": curves.corner,
        "sd": curves.sd,
        "years": pairs.weights.sum(axis=0),
    }
    return {"segmented_curves": pd.DataFrame({"species": species, **columns})[curves.used]}


@dataclass
class PointRun:
    """`uncertainty` says in words what the intervals allow for, and `recruit_levels` has a row for each draw."""

    result: Result
    base_fit: BaseFit
    premises: Premises
    goals: Goals
    priced: bool
    seed: int
    progress: bool
    tables: Tables = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    recruit_levels: list[np.ndarray] = field(default_factory=list)
    uncertainty: str | None = None

    @cached_property
    def central(self) -> Points:
        """At the optimum."""
        return self._points(None)

    def _points(self, theta: np.ndarray | None) -> Points:
        means = self.result.annual.groupby(["quantity", "species"])["estimate"].mean().unstack("quantity")
        past_size = means["ssb" if "ssb" in means else "biomass"].reindex(self.result.study.species).to_numpy(float)
        return Points(self.base_fit, System(self.base_fit, theta, self.premises), self.goals, past_size)

    def _draws(self, count: int) -> tuple[np.ndarray, str]:
        thetas, source = parameter_draws(self.result, self.base_fit, count, self.seed)
        errors = np.random.default_rng([self.seed, 4]).standard_normal((len(thetas), self.premises.curve_errors))
        return np.hstack([thetas, errors]), source or "the errors of the segmented curves" * bool(errors.size)

    def _solve(self, points: Points) -> tuple[Tables, list[str]]:
        system = points.add_all().system
        self.recruit_levels.append(system.outset["recruit_level"])
        tables = points.tables(self.priced) | _segmented_curves(system, points.warnings)
        tables |= _dynamic_unfished(self.base_fit, system.theta[: len(self.base_fit.theta)], points.warnings)
        return tables, points.warnings

    def add_equilibria(self, draws: int, *, delta_method: bool) -> None:
        varies = self.premises.curve_errors or self.base_fit.estimation.layout.free.any()
        if draws and varies:
            return self._add_over_draws(draws)
        with progress_bar("Finding equilibria", show=self.progress) as show:
            self.tables, self.warnings = self._solve(self.central)
            if delta_method and varies and self.central.found:
                show(description="Finding intervals")
                quantities = list(self.tables["reference_points"])
                table, doubts = delta_intervals(self.central, self.result, self.base_fit, quantities)
                self.tables[INTERVALS], self.warnings = table.assign(method="delta method"), self.warnings + doubts
                self.uncertainty = "the errors of the estimates, by the delta method"
        if draws:
            self.warnings.append(
                "No parameter is estimated, so there is nothing to draw and the points have no intervals."
            )

    def _add_over_draws(self, draws: int) -> None:
        thetas, source = self._draws(draws)

        def solve(theta: np.ndarray) -> tuple[Tables, list[str]]:
            found = self._solve(self._points(theta))
            show(advance=1)
            return found

        with progress_bar("Finding equilibria", draws, show=self.progress) as show:
            runs = in_threads(solve, thetas)
        said = Counter(text for _, warnings in runs for text in warnings)
        self.tables = over_draws([tables for tables, _ in runs])
        self.warnings = [text if n == draws else f"In {n} of {draws} draws: {text}" for text, n in said.items()]
        self.uncertainty = f"{source}, and the points are medians of {draws} draws"

    def add_stochastic(self, luck: Luck) -> None:
        fished, points = self.central.system.fished.tolist(), self.tables["reference_points"]
        found = StochasticPoints(self.central, self._draws(len(luck.f))[0], luck, np.random.default_rng([self.seed, 5]))
        with progress_bar("Simulating the long term", len(fished), show=self.progress) as show:
            for i in fished:
                found.add_species(i, stated_limits(self.result.study.checked, self.central.species[i]))
                show(advance=1)
        rows = pd.DataFrame(found.rows).reindex(columns=points.columns)
        rows = rows.sort_values("point", key=lambda names: names.map(POINTS.index), kind="stable")
        self.tables["reference_points"] = pd.concat([points, rows])
        self.warnings += found.warnings
        if found.curves:
            self.tables["stochastic_yields"] = pd.DataFrame(found.curves)
        if intervals := [row for row in found.intervals if row["quantity"] in points and np.isfinite(row["estimate"])]:
            self.tables[INTERVALS] = pd.concat([self.tables.get(INTERVALS), pd.DataFrame(intervals)])
