"""An assessment that is fitted again whenever a year of data comes in."""

import threading
from collections import defaultdict
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.closed_loop.joining import series_of
from msm_jax.analysis.advice.closed_loop.longer_study import held_rows, longer, with_rows
from msm_jax.analysis.advice.closed_loop.new_data import Collected
from msm_jax.analysis.advice.closed_loop.series import Series, owner_column, series_name, source_of
from msm_jax.analysis.base_fit import BaseFit, warm_refit
from msm_jax.analysis.refit import Refit, Searcher, Solution
from msm_jax.errors import InputError, listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.target import whitening
from msm_jax.models.base import Model, Setup, build
from msm_jax.study.study import Study

FRAMES_KEPT = 256
NEAR, MOST_STEPS = 1e-5, 1500
# A model may read a peel of one year as catches that lag the surveys, so every year is a peel of at least two.
SPARE_YEARS = 2


def _require_same_stocks(truth: Study, study: Study) -> None:
    if foreign := [name for name in study.species if name not in truth.species]:
        raise InputError(f"it has {listed(foreign)}, where the truth's species are {listed(truth.species)}.")
    if study.years[-1] != truth.years[-1]:
        raise InputError(f"it ends in {study.years[-1]}, and must end where the truth does, in {truth.years[-1]}.")


class Assessor:
    """`ahead` are the years whose data it will get.

    Where the model allows, the study always runs past the last of them, with those still to come masked as in a
    peel. One compiled program then serves every year. A VPA starts from its last year, and is compiled for each.
    """

    def __init__(self, truth: BaseFit, study: Study, ahead: list[int]) -> None:
        _require_same_stocks(truth.study, study)
        self.truth, self.study, self.ahead = truth, study, ahead
        self._years = [study.years[-1] + step for step in range(1, len(ahead) + SPARE_YEARS + 1)]
        self.setup: Setup = build(study)
        self.series: list[Series] = series_of(truth.estimation.setup, self.setup, self._years)
        self.is_masked = type(self.setup.model).stock_in is not Model.stock_in
        self._frame, self._building = lru_cache(FRAMES_KEPT)(self._stand_in_model), threading.Lock()

    @property
    def only_observations(self) -> bool:
        """Whether new data reach the model through its observations alone, and can be written straight into them."""
        return all(source_of(self.setup, x) and not x.table.endswith("_at_age") for x in self.series if x.years)

    def _tables(self, last_year: int, data: Collected) -> dict[str, pd.DataFrame]:
        """The tables up to `last_year`. Stand-ins take the place of what `data` does not have."""
        years, renewed = [year for year in self._years if year <= last_year], dict[str, pd.Series]()
        added = defaultdict[str, list[pd.DataFrame]](list)
        for series in self.series:
            rows = self.study.tables[series.table]
            renewed[series.table] = renewed.get(series.table, False) | (rows[owner_column(rows)] == series.owner)
            for year in (year for year in series.years if year <= last_year):
                if (key := (series.name, year)) not in data or data[key] is not None:
                    added[series.table].append(series.rows_with(year, data.get(key)))
        held = held_rows(self.study, years, renewed)
        return with_rows(self.study, {name: [*held.get(name, ()), *added[name]] for name in {*held, *added}})

    @cached_property
    def _whole(self) -> Study:
        return longer(self.study, self._years[-1], self._tables(self._years[-1], {}))

    def through_tables(self, year: int, data: Collected) -> Estimation:
        """The study of `year` with these data in its tables, checked and built as any other."""
        if self.is_masked:
            return Estimation.of(self._whole.peeled(year, tables=self._tables(year, data)))
        return Estimation.of(longer(self.study, year, self._tables(year, data)) if year in self._years else self.setup)

    def _stand_in_model(
        self, year: int, blank: frozenset[tuple[str, int]], zero: frozenset[tuple[str, int]]
    ) -> Estimation:
        sizes = {series.name: len(series.rows) for series in self.series}
        return self.through_tables(year, {key: np.zeros(sizes[key[0]]) for key in zero} | dict.fromkeys(blank))

    def through_observations(self, year: int, data: Collected) -> Estimation:
        """The same, many times sooner. Replicates share one model of each year, unless their fisheries close."""
        blank = frozenset(key for key, values in data.items() if values is None)
        zero = frozenset(key for key, values in data.items() if values is not None and not values.any())
        with self._building:
            frame = self._frame(year, blank, zero)
        model, changed = frame.setup.model, {}
        for source in frame.setup.sources:
            own = {at: x for (name, at), x in data.items() if name == series_name(source) and x is not None and x.any()}
            if own:
                observation, years = model.observations[source.name], source.rows.labels["year"].to_numpy()
                observed = np.array(observation.observed)
                for at, values in own.items():
                    observed[years == at] = values.reshape(observed[years == at].shape)
                changed[source.name] = observation.with_observed(observed)
        return frame.with_model(replace(model, observations={**model.observations, **changed}))  # type: ignore[type-var]

    @cached_property
    def first(self) -> Solution:
        """The fit to the real data alone, which every replicate starts from."""
        estimation = self.through_tables(self.study.years[-1], {})
        layout = estimation.layout
        return Refit(estimation, layout.start, layout.free, second_start=self.truth.warm(estimation).theta).solve()

    def refit(self, year: int, data: Collected, last: Solution, searcher: Searcher) -> Solution:
        """The fit to the data up to `year`, starting from the `last` that converged."""
        estimation = (self.through_observations if self.only_observations else self.through_tables)(year, data)
        refit = warm_refit(last.estimation.layout, last.optimum.theta, last.optimum.curvature.hessian, estimation)
        search = searcher(estimation, refit.free)
        if isinstance(search, Search) and refit.hessian is not None and refit.free.any():
            # Last year's Hessian knows nothing of the new data. It suits a descent, but Newton steps would crawl.
            basis = whitening(refit.hessian, refit.free, 3 * estimation.layout.step)
            theta = search.descend(estimation.objective, refit.theta, refit.free, basis, NEAR, MOST_STEPS)[0]
            if not (quick := Solution.at(estimation, search.finish(theta))).failure:
                return quick
        return refit.solve(searcher)
