"""One fit of a batch, held to the same test of convergence as the fit that it varies."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from msm_jax.inference.laplace.effects import INTEGRAL
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.marginal_search import MarginalSearch, search_for
from msm_jax.inference.optimising.search import Optimum, Search
from msm_jax.inference.optimising.uncertainty import Uncertainty
from msm_jax.inference.optimising.verdict import judge

Searcher = Callable[[Estimation, np.ndarray], Search | MarginalSearch]


@dataclass(frozen=True)
class Solution:
    """`failure` says why the fit did not converge, and is empty if it did."""

    estimation: Estimation
    optimum: Optimum
    uncertainty: Uncertainty
    failure: str

    @classmethod
    def at(cls, estimation: Estimation, optimum: Optimum) -> "Solution":
        uncertainty = Uncertainty.at(optimum)
        fatal = (finding.text for finding in judge(estimation, optimum, uncertainty) if finding.fatal)
        return cls(estimation, optimum, uncertainty, next(fatal, ""))

    @property
    def report(self) -> dict[str, np.ndarray]:
        return self.optimum.curvature.evaluation.report

    @property
    def components(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.optimum.curvature.evaluation.components.items()}

    def released(self, base: Estimation | None = None) -> dict[str, float]:
        """The components, to set beside those of a fit that holds no random effect, nor anything that depends on one.

        Holding one narrows the integral, which says nothing about the value held. So the integral is taken as in
        `base`, at these fixed effects, and the joint objective bears the whole cost of moving the random effects.
        """
        effects, layout = self.optimum.effects, self.estimation.layout
        if not effects or (
            base is None and len(effects.mode.curvature.band.positions) == (layout.free & layout.random).sum()
        ):
            return self.components
        mode = MarginalSearch(base or self.estimation).marginal.at(self.optimum.theta)
        return self.components | {INTEGRAL: mode.value - mode.joint}


@dataclass(frozen=True)
class Refit:
    """A search over the `free` elements from `theta`: a short one if there is the Hessian of a similar fit.

    `second_start` is tried from cold if the first search fails. By default a short search falls back on the study's
    own starting values.
    """

    estimation: Estimation
    theta: np.ndarray
    free: np.ndarray
    hessian: np.ndarray | None = None
    second_start: np.ndarray | None = None

    def holding(self, held: np.ndarray, theta: np.ndarray) -> "Refit":
        """With the `held` elements kept at their values in `theta`, even beyond their bounds."""
        layout = copy(self.estimation.layout)
        layout.lower, layout.upper = np.where(held, -np.inf, layout.lower), np.where(held, np.inf, layout.upper)
        estimation = replace(self.estimation, layout=layout)
        return replace(self, estimation=estimation, theta=np.where(held, theta, self.theta), free=self.free & ~held)

    def solve(self, searcher: Searcher = search_for) -> Solution:
        search, again = searcher(self.estimation, self.free), self.second_start
        if self.hessian is None:
            first = Solution.at(self.estimation, search.from_cold(self.theta))
        else:
            first = Solution.at(self.estimation, search.finish(self.theta, self.hessian))
            again = np.where(self.free, self.estimation.layout.start, self.theta) if again is None else again
        if not first.failure or again is None or not self.free.any():
            return first
        second = Solution.at(self.estimation, searcher(self.estimation, self.free).from_cold(again))
        return second if not second.failure or second.optimum.value < first.optimum.value else first
