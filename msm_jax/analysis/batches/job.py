"""A batch of refits that differ only by their number, so that any process can run any of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.refit import Refit, Searcher, Solution
from msm_jax.errors import InputError
from msm_jax.inference.checkpoint import fingerprint, study_identity
from msm_jax.inference.optimising.marginal_search import search_for

# Runs in lockstep on a GPU.
MOST_AT_ONCE = 64


@dataclass(frozen=True)
class Outcome:
    """`arrays` is empty if the run failed. One that `crashed` says nothing about the model, and is never saved."""

    arrays: dict[str, np.ndarray]
    failure: str = ""
    crashed: bool = False
    resumed: bool = False

    @classmethod
    def of_crash(cls, error: BaseException) -> "Outcome":
        return cls({}, f"It stopped with {type(error).__name__}: {' '.join(str(error).split())[:300]}", True)


@dataclass(frozen=True, eq=False)
class Batch(ABC):
    """Each further field is plain data, which with the base_fit decides every run."""

    base_fit: BaseFit

    @abstractmethod
    def run(self, number: int, searcher: Searcher = search_for) -> Outcome:
        """One run, which raises nothing. It makes every search through `searcher`, so that vmap can stack them."""

    def options(self) -> list[Any]:
        """What the user chose. Anything worked out from the fit differs by processor, and stays out."""
        return [getattr(self, field.name) for field in fields(self)[1:]]

    def identity(self) -> str:
        """A digest that changes with the study, the options and the version."""
        return fingerprint((type(self).__name__, study_identity(self.base_fit.study), self.options()))

    def landmarks(self, number: int) -> list[float]:
        """Numbers from the fit on which a run rests. A saved run is used if they agree to 0.001."""
        return [self.base_fit.solution.optimum.value]


@dataclass(frozen=True, eq=False)
class Job(Batch):
    """A batch in which each run is one refit."""

    @abstractmethod
    def refit(self, number: int) -> Refit:
        """The fit that this run makes."""

    @abstractmethod
    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        """What is wanted of a run that converged, as arrays by name."""

    def run(self, number: int, searcher: Searcher = search_for) -> Outcome:
        try:
            solution = self.refit(number).solve(searcher)
            if solution.failure:
                return Outcome({}, solution.failure)
            return Outcome({name: np.asarray(array) for name, array in self.keep(number, solution).items()})
        except InputError as refusal:
            return Outcome({}, str(refusal).splitlines()[0])
        except Exception as error:  # One run must not cost the others.
            return Outcome.of_crash(error)
