"""The four ways in which a procedure turns what it knows into next year's catch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from msm_jax.analysis.advice.closed_loop.assessor import Assessor
from msm_jax.analysis.advice.closed_loop.new_data import Collected, generator
from msm_jax.analysis.advice.closed_loop.procedures import Procedure
from msm_jax.analysis.advice.closed_loop.series import Series
from msm_jax.analysis.advice.closed_loop.truth import Truth, advice_of, under_rules
from msm_jax.analysis.advice.futures import stock_size
from msm_jax.analysis.refit import Searcher, Solution
from msm_jax.errors import InputError
from msm_jax.models.base import Setup

# The index rule compares the mean of the last two values with that of the three before.
RECENT, EARLIER = 2, 3


class Advice(NamedTuple):
    """`catch` is by the truth's fisheries, and None if there is no advice. The rest is by the truth's species.

    size: the stock in the year of the advice, as the rule read it.
    stock_error, f_error: the estimate of the year just ended over the truth, less 1.
    """

    catch: np.ndarray | None
    size: np.ndarray | float = np.nan
    stock_error: np.ndarray | float = np.nan
    f_error: np.ndarray | float = np.nan
    failure: str = ""


@dataclass
class Manager(ABC):
    """One procedure in one replicate. `series` are the data that it collects."""

    procedure: Procedure
    truth: Truth
    series: list[Series]

    @abstractmethod
    def advise(self, data: Collected, last_catch: np.ndarray) -> Advice:
        """For the truth's next year, from the data of the years before it."""


@dataclass
class Informed(Manager):
    """It sees the true stock, times an error that is lognormal about `1 + bias`. Perfect knowledge has none."""

    seed: int | None
    replicate: int
    normal: np.ndarray | None = None

    def _factor(self) -> np.ndarray:
        procedure, count = self.procedure, len(self.truth.setup.study.species)
        if procedure.kind == "perfect" or self.seed is None:
            return np.full(count, 1 + procedure.bias * (procedure.kind == "error"))
        new, rho = (
            generator(self.seed, self.replicate, self.truth.year, "").standard_normal(count),
            procedure.autocorrelation,
        )
        self.normal = new if self.normal is None else rho * self.normal + np.sqrt(1 - rho**2) * new
        variance = np.log1p(procedure.cv**2)
        return (1 + procedure.bias) * np.exp(np.sqrt(variance) * self.normal - variance / 2)

    def advise(self, data: Collected, last_catch: np.ndarray) -> Advice:
        # A stock that seems larger by some factor meets a trigger that is as much lower, and gives as much more catch.
        factor, species = self._factor(), self.truth.setup.study.species
        scaled = [(rule, factor[species.index(rule.species)]) for rule in self.procedure.rules]
        rules = [rule._replace(trigger=rule.trigger / by, limit=rule.limit / by) for rule, by in scaled]
        year = self.truth.tried(under_rules(self.truth.setup, rules))
        if not year["solved"]:
            return Advice(None, failure="The predation equations had no solution under the rule.")
        return Advice(year["fleet_catch"] * (self.truth.fishes @ factor), stock_size(year) * factor, factor - 1)


@dataclass
class IndexFollower(Manager):
    """Last year's catch times the trend in an index. `past` holds the real values of each of `series`."""

    past: dict[str, np.ndarray]

    def advise(self, data: Collected, last_catch: np.ndarray) -> Advice:
        trends = dict.fromkeys(self.truth.setup.study.species, 1.0)
        for series in self.series:
            new = [x for (name, _), x in data.items() if name == series.name and x is not None]
            values = [*self.past[series.name], *map(np.sum, new)]
            # A year without a survey brings no news, and the same trend must not be applied twice.
            if (
                self.truth.year == self.truth.setup.study.years[-1]
                or data.get((series.name, self.truth.year)) is not None
            ):
                trends[series.species] = np.mean(values[-RECENT:]) / np.mean(values[-RECENT - EARLIER : -RECENT])
        return Advice(last_catch * (self.truth.fishes @ list(trends.values())))


def _sharing(assessment: Setup, truth: Truth) -> np.ndarray:
    """The assessment's fisheries by the truth's. One that stands for several shares its catch as they did."""
    rows = []
    for name, species in assessment.fisheries:
        own = np.array([of == species for _, of in truth.setup.fisheries])
        alone = sum(of == species for _, of in assessment.fisheries) == 1
        rows.append(own * (truth.catch_shares if alone else [x == name for x, _ in truth.setup.fisheries]))
    return np.array(rows, float)


@dataclass
class Refitter(Manager):
    """It fits the assessment again, and applies the rule in the assessment's own forecast."""

    assessor: Assessor
    searcher: Searcher
    last: Solution = field(init=False)

    def __post_init__(self) -> None:
        self.last, self._plan = self.assessor.first, under_rules(self.assessor.setup, self.procedure.rules)
        self._sharing = _sharing(self.assessor.setup, self.truth)

    def _by_true_species(self, values: np.ndarray) -> np.ndarray:
        known = dict(zip(self.assessor.study.species, values, strict=True))
        return np.array([known.get(name, np.nan) for name in self.truth.setup.study.species])

    def advise(self, data: Collected, last_catch: np.ndarray) -> Advice:
        assessor, year, true = self.assessor, self.truth.year, self.truth.latest
        try:
            is_first = year == assessor.study.years[-1]
            solution = assessor.first if is_first else assessor.refit(year, data, self.last, self.searcher)
        except (InputError, ArithmeticError, np.linalg.LinAlgError) as fault:
            return Advice(None, failure=str(fault).partition("\n")[0] or type(fault).__name__)
        if solution.failure:
            return Advice(None, failure=solution.failure)
        self.last, position = solution, year - assessor.study.years[0]
        ahead = advice_of(solution, self._plan, position if assessor.is_masked else None)
        if not ahead["solved"] or not np.isfinite(ahead["fleet_catch"]).all():
            return Advice(None, failure="The assessment's forecast had no solution.")
        size = "ssb" if "ssb" in true and "ssb" in solution.report else "biomass"
        estimates = ((self._by_true_species(solution.report[x][position]), true[x]) for x in (size, "f"))
        errors = (estimate / np.where(truth > 0, truth, np.nan) - 1 for estimate, truth in estimates)
        return Advice(ahead["fleet_catch"] @ self._sharing, self._by_true_species(stock_size(ahead)), *errors)
