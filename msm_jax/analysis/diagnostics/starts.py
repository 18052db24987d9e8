"""Where the searches of `jitter` begin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msm_jax.analysis.base_fit import annual_outputs_of
from msm_jax.analysis.batches.job import Job
from msm_jax.analysis.refit import Refit, Solution
from msm_jax.errors import InputError, listed
from msm_jax.inference.objective import Estimation


def _of_stock(estimation: Estimation, species: str) -> np.ndarray:
    """The free elements of theta that belong to a species or to one of its fleets."""
    setup, layout = estimation.setup, estimation.layout
    fleets = [*setup.fisheries, *((source.fleet, source.species) for source in setup.sources)]
    owners = {species, *(fleet for fleet, stock in fleets if stock == species)}
    return layout.free & np.array([name.partition(".")[0] in owners for name in layout.names], bool)


def chosen_stocks(estimation: Estimation, species: str | Sequence[str] | None) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys([species] if isinstance(species, str) else species or ()))
    usable = [name for name in estimation.setup.study.species if _of_stock(estimation, name).any()]
    if others := [name for name in chosen if name not in usable]:
        raise InputError(
            f"species: there is no estimated stock named {listed(others)}. There are {listed(usable, 40)}."
        )
    return chosen


@dataclass(frozen=True, eq=False)
class Starts(Job):
    """With `species`, every start begins one of those stocks afresh, and leaves the rest at their estimates."""

    seed: int
    spread: float
    species: tuple[str, ...] = ()

    def refit(self, number: int) -> Refit:
        estimation, layout, stocks = self.base_fit.estimation, self.base_fit.estimation.layout, self.species
        # Each stock may have minima of its own, and a search from afar seldom finds the best of all at once.
        if not stocks and estimation.setup.stages:
            stocks = tuple(name for name in estimation.setup.study.species if _of_stock(estimation, name).any())
        if self.species or number < len(stocks):
            afresh = layout.start if number < len(stocks) else self._scattered(layout.start, number)
            theta = np.where(_of_stock(estimation, stocks[number % len(stocks)]), afresh, self.base_fit.theta)
            return self._refit(theta, staged=False)
        # Starts about the estimates mostly fall back into their basin, so every other one owes them nothing.
        theta = self._scattered(self.base_fit.theta if number % 2 else layout.start, number)
        # A model's stages lead nearly every start to one minimum, so only one start in four takes them.
        return self._refit(theta, staged=number % 4 == 2)

    def _scattered(self, centre: np.ndarray, number: int) -> np.ndarray:
        layout = self.base_fit.estimation.layout
        noise = np.random.default_rng([self.seed, number]).standard_normal(len(layout))
        theta = centre + (layout.free & ~layout.random) * self.spread * layout.step * noise
        # Reflection keeps the starts from piling up on a bound.
        theta += 2 * (np.clip(theta, layout.lower, layout.upper) - theta)
        return np.clip(theta, layout.lower, layout.upper)

    def _refit(self, theta: np.ndarray, *, staged: bool) -> Refit:
        estimation = self.base_fit.estimation
        if (stages := estimation.setup.stages) and not staged:
            estimation = replace(estimation, setup=replace(estimation.setup, stages=stages[-1:]))
        return Refit(estimation, theta, estimation.layout.free)

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        annual = {x.name: solution.report[x.name] for x in annual_outputs_of(solution.estimation)}
        errors = np.fmin(solution.uncertainty.parameter_errors, solution.estimation.layout.step)
        return annual | {
            "objective": solution.optimum.value,
            "theta": solution.optimum.theta,
            "errors": errors,
            "components": list(solution.components.values()),
        }
