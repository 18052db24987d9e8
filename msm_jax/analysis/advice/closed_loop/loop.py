"""The loop itself, as a batch: advice, catch, a year of the truth, new data."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from msm_jax.analysis.advice.closed_loop.assessor import Assessor
from msm_jax.analysis.advice.closed_loop.indices import followed_indices
from msm_jax.analysis.advice.closed_loop.managers import Advice, IndexFollower, Informed, Manager, Refitter
from msm_jax.analysis.advice.closed_loop.new_data import Collected, Errors, Observer, errors_of
from msm_jax.analysis.advice.closed_loop.procedures import Procedure
from msm_jax.analysis.advice.closed_loop.series import Series
from msm_jax.analysis.advice.closed_loop.truth import Truth, under_catches
from msm_jax.analysis.advice.futures import stock_size, yield_of
from msm_jax.analysis.batches.job import Batch, Outcome
from msm_jax.analysis.refit import Searcher
from msm_jax.inference.checkpoint import study_identity
from msm_jax.inference.optimising.marginal_search import search_for
from msm_jax.models.base import HostArrays
from msm_jax.models.basis import Basis

NO_SOLUTION = "The truth's predation equations had no solution, as when predators run out of prey."
# A catch under this share of the advice means that the stock could not give it.
TAKEN = 0.999


def restrained(procedure: Procedure, truth: Truth, advice: Advice, last: np.ndarray) -> np.ndarray:
    """The catch that is set. `max_change` does not hold back a reopening, or a stock that seems under its trigger."""
    if advice.catch is None:
        return last
    catch, species = advice.catch.copy(), truth.setup.study.species
    sizes, most = np.broadcast_to(advice.size, len(species)), procedure.max_change
    for rule in procedure.rules:
        own = rule.governs(truth.setup)
        wanted, before = catch[own].sum(), last[own].sum()
        if most is not None and before > 0 and not sizes[species.index(rule.species)] < rule.trigger:
            shares = catch[own] / wanted if wanted else last[own] / before
            catch[own] = shares * np.clip(wanted, (1 - most) * before, (1 + most) * before)
    return catch


@dataclass(frozen=True, eq=False)
class Loops(Batch):
    """Run n is replicate n // len(procedures) under procedure n % len(procedures).

    thetas, noise: each replicate's parameters, and its part of `future_noise`.
    seed: None if the data have no error.
    """

    procedures: tuple[Procedure, ...]
    basis: Basis
    thetas: np.ndarray
    noise: np.ndarray
    seed: int | None

    def __reduce__(self) -> tuple[Any, ...]:
        return Loops, tuple(getattr(self, one.name) for one in fields(self))

    def options(self) -> list[Any]:
        return [[one.identity() for one in self.procedures], self.basis, self.noise.shape, self.seed]

    def landmarks(self, number: int) -> list[float]:
        return self.thetas[number // len(self.procedures)].tolist()

    @property
    def data_years(self) -> list[int]:
        """The last year's data would come too late for any advice."""
        return [self.base_fit.study.years[-1] + step for step in range(1, self.noise.shape[1])]

    @cached_property
    def _prepared(self) -> dict[Any, Any]:
        return {}

    def assessor(self, procedure: Procedure) -> Assessor:
        """Procedures that refit the same study share one."""
        assert procedure.study is not None
        if procedure not in self._prepared:
            if (study := study_identity(procedure.study)) not in self._prepared:
                self._prepared[study] = Assessor(self.base_fit, procedure.study, self.data_years)
            self._prepared[procedure] = self._prepared[study]
        return self._prepared[procedure]

    def indices(self, procedure: Procedure) -> tuple[list[Series], dict[str, np.ndarray]]:
        if procedure not in self._prepared:
            self._prepared[procedure] = followed_indices(self.base_fit.estimation.setup, procedure, self.data_years)
        return self._prepared[procedure]

    def truth(self, replicate: int) -> Truth:
        return Truth(self.base_fit.estimation, self.thetas[replicate], self.basis, self.noise[replicate])

    def manager(self, procedure: Procedure, truth: Truth, replicate: int, searcher: Searcher) -> Manager:
        if procedure.kind == "refit":
            assessor = self.assessor(procedure)
            return Refitter(procedure, truth, assessor.series, assessor, searcher)
        if procedure.kind == "index":
            return IndexFollower(procedure, truth, *self.indices(procedure))
        return Informed(procedure, truth, [], self.seed, replicate)

    def _observer(self, procedure: Procedure, truth: Truth, replicate: int) -> Observer:
        """Errors are the truth's. For data that it was not fitted to, they are what the assessment takes them to be."""
        fits = [(self.base_fit.estimation, self.thetas[replicate])]
        if procedure.kind == "refit":
            fits.insert(0, ((first := self.assessor(procedure).first).estimation, first.optimum.theta))
        errors: dict[str, tuple[Errors, HostArrays]] = {}
        for estimation, theta in fits:
            values = estimation.layout.values(theta)
            errors |= {name: (one, values) for name, one in errors_of(estimation.setup).items()}
        return Observer(errors, truth.history, self.seed, replicate)

    def _loop(self, procedure: Procedure, replicate: int, searcher: Searcher) -> Outcome:
        truth = self.truth(replicate)
        if not truth.solved:
            return Outcome({}, NO_SOLUTION)
        manager, observer = (
            self.manager(procedure, truth, replicate, searcher),
            self._observer(procedure, truth, replicate),
        )
        managed = np.any([rule.governs(truth.setup) for rule in procedure.rules], axis=0)
        catch, before = truth.last_catch, truth.latest["catch"]
        data: Collected = {}
        records, failures = [], []
        for _ in range(self.noise.shape[1]):
            advice = manager.advise(data, catch)
            catch = restrained(procedure, truth, advice, catch)
            year = truth.step(under_catches(truth.setup, managed, catch))
            if not year["solved"]:
                return Outcome({}, NO_SOLUTION)
            data |= observer.year_of(manager.series, truth.year, year)
            record = {"size": stock_size(year), "catch": year["catch"], "yield": yield_of(year)}
            record |= {"f": year["f"], "stock_error": advice.stock_error, "f_error": advice.f_error}
            record["advice"] = np.where(managed @ truth.fishes, (managed * catch) @ truth.fishes, np.nan)
            record["short"] = (managed & (year["fleet_catch"] < TAKEN * catch)) @ truth.fishes > 0
            records.append({name: np.broadcast_to(x, before.shape) for name, x in record.items()})
            failures.append(advice.failure)
        arrays = {name: np.stack([record[name] for record in records]) for name in records[0]}
        return Outcome(arrays | {"catch_before": before, "failures": np.array(failures, dtype=str)})

    def run(self, number: int, searcher: Searcher = search_for) -> Outcome:
        replicate, position = divmod(number, len(self.procedures))
        try:
            return self._loop(self.procedures[position], replicate, searcher)
        except Exception as error:  # One run must not cost the others.
            return Outcome.of_crash(error)
