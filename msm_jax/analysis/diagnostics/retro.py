"""The assessment as it would have stood in earlier years, and how well it foresaw the next one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import (
    BaseFit,
    Source,
    annual_outputs_of,
    fitted,
    has_solution,
    long_table,
    study_of,
)
from msm_jax.analysis.batches.job import Job, Outcome
from msm_jax.analysis.batches.runner import Runner, failures, tally
from msm_jax.analysis.diagnostics.peeling import fleets_yet_to_start, peeled, with_selectivity_priors
from msm_jax.analysis.findings import extended, require
from msm_jax.analysis.refit import Refit, Searcher, Solution
from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.marginal_search import search_for
from msm_jax.result import Result, opened
from msm_jax.results.residuals import INDEX_KINDS

FEWEST_YEARS = 3
NOTABLE_RHO = 0.2
HINDCAST_COLUMNS = ["peel", "source", "species", "year", "observed", "predicted", "naive"]


@dataclass(frozen=True, eq=False)
class Peels(Job):
    """Run n leaves out the last n + 1 years. It starts from its own data, since the full fit has seen the future."""

    selectivity_priors: bool = False

    def run(self, number: int, searcher: Searcher = search_for) -> Outcome:
        """A peel that fails is tried again if it has a selectivity without compositions."""
        plain = Job.run(self, number, searcher)
        if not plain.failure or plain.crashed:
            return plain
        again = Job.run(replace(self, selectivity_priors=True), number, searcher)
        return plain if again.failure else Outcome(again.arrays | {"needed_priors": np.array(True)})

    def refit(self, number: int) -> Refit:
        study = self.base_fit.study
        estimation = Estimation.of(peeled(study, study.last_data_year - number - 1))
        if self.selectivity_priors:
            steadied = with_selectivity_priors(estimation.setup)
            pairs = zip(steadied.parameters, estimation.setup.parameters, strict=True)
            require((any(new.priors != old.priors for new, old in pairs), "Every selectivity has compositions."))
            estimation = Estimation.of(steadied)
        layout = estimation.layout
        return Refit(estimation, layout.start, layout.free, second_start=self.base_fit.warm(estimation).theta)

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        table = long_table(annual_outputs_of(solution.estimation), estimate=solution.report)
        cells = ["species", "year", "quantity"]
        every = long_table(annual_outputs_of(self.base_fit.estimation))[cells]
        setup, predicted = solution.estimation.setup, solution.optimum.curvature.evaluation.predicted
        following, foreseen = self.base_fit.study.last_data_year - number, {}
        for source in setup.sources:
            if source.kind in INDEX_KINDS and np.any(setup.model.observations[source.name].seen):
                years = source.rows.labels.get("year", pd.Series(dtype=int)).tolist()
                if following in years:
                    foreseen[f"next.{source.name}"] = predicted[source.name][years.index(following)]
        return foreseen | {"annual": every.merge(table, "left", on=cells)["estimate"].to_numpy(float)}


def mohns_rho(peels: pd.DataFrame, last_year: int, ahead: int = 0) -> pd.DataFrame:
    """The mean over peels of (peel - full) / full, `ahead` years after each peel's last. Peel 0 is the full run."""
    cells = ["species", "quantity", "year"]
    full = peels[peels["peel"] == 0].set_index(cells)["estimate"]
    ends = peels[(peels["peel"] > 0) & (peels["year"] == last_year - peels["peel"] + ahead)].set_index(cells)
    errors = ends["estimate"] / full.where(full != 0).reindex(ends.index) - 1
    return errors.groupby(cells[:2], sort=False).agg(rho="mean", peels="count").reset_index()


def _hindcasts(result: Result, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    indices, rows = result.fits[result.fits["kind"].isin(INDEX_KINDS)].dropna(subset="observed"), []
    for source, seen in indices.groupby("source", sort=False):
        observed = seen.set_index("year")["observed"].sort_index()
        for peel, outcome in enumerate(outcomes, 1):
            year = result.study.last_data_year - peel + 1
            if f"next.{source}" in outcome.arrays and year in observed.index[1:]:
                values = (observed[year], float(outcome.arrays[f"next.{source}"]), observed.shift()[year])
                rows.append((peel, source, seen["species"].iloc[0], year, *values))
    return pd.DataFrame(rows, columns=HINDCAST_COLUMNS)


def forecast_skill(hindcasts: pd.DataFrame) -> pd.DataFrame:
    """The mean absolute log error of each index's forecasts, over that of repeating its last value (MASE)."""
    rows = []
    for (source, species), own in hindcasts.groupby(["source", "species"], sort=False):
        model, naive = (np.abs(np.log(own[column] / own["observed"])).mean() for column in ("predicted", "naive"))
        rows.append((source, species, len(own), model, naive, model / naive if naive else np.nan))
    return pd.DataFrame(rows, columns=["source", "species", "forecasts", "model_error", "naive_error", "mase"])


def _tables(result: Result, base_fit: BaseFit, outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    last, full = (
        base_fit.study.last_data_year,
        long_table(annual_outputs_of(base_fit.estimation), estimate=base_fit.solution.report),
    )
    runs = [full.assign(peel=peel, estimate=x.arrays.get("annual", np.nan)) for peel, x in enumerate(outcomes, 1)]
    peels = pd.concat([full.assign(peel=0), *runs])[["peel", "species", "year", "quantity", "estimate"]]
    rho = mohns_rho(peels, last).assign(forecast_rho=mohns_rho(peels, last, 1)["rho"])
    hindcasts = _hindcasts(result, outcomes)
    return {
        "retro": peels[peels["year"] <= last - peels["peel"]],
        "retro_rho": rho[["species", "quantity", "rho", "forecast_rho", "peels"]],
        "retro_hindcasts": hindcasts,
        "retro_skill": forecast_skill(hindcasts),
    }


def retro(
    source: Source,
    *,
    peels: int = 5,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Refit without the last 1, 2, ... `peels` years of data, for Mohn's rho and the skill of one-year forecasts.

    Returns the fit with the tables `retro`, `retro_rho`, `retro_hindcasts` and `retro_skill`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        peels: the most years to leave out.
        checkpoint, scheduler, device, progress: as for `sensitivity`.
    """
    source = opened(source)
    study = study_of(source)
    most = study.last_data_year - study.years[0] + 1 - FEWEST_YEARS
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study, peels) as choice:
        by_year = [x for x in annual_outputs_of(Estimation.of(study)) if any(axis.name == "year" for axis in x.axes)]
        require((by_year and most > 0, f"This {study.model} study has no run of years to peel back."))
        require((1 <= peels <= most, f"peels must lie from 1 to {most}, to leave {FEWEST_YEARS} years; not {peels}."))
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        job = Peels(BaseFit.of(result))
        outcomes = runner.run(job, peels, "Fitting the peels")
        tables = _tables(result, job.base_fit, outcomes)
    warnings, rho = failures("Peel", range(1, peels + 1), outcomes), tables["retro_rho"]
    absent = [fleets_yet_to_start(study, study.last_data_year - peel) for peel in range(1, peels + 1)]
    for fleet in absent[-1]:
        which = listed(peel for peel, names in enumerate(absent, 1) if fleet in names)
        warnings.append(f"{fleet} has no data by the end of peel {which}, and is left out there.")
    if steadied := [peel for peel, outcome in enumerate(outcomes, 1) if "needed_priors" in outcome.arrays]:
        warnings.append(
            f"In peel {listed(steadied)}, a selectivity has no compositions yet, and takes its default prior."
        )
    stock = rho[rho["quantity"] == ("ssb" if (rho["quantity"] == "ssb").any() else "biomass")]
    for row in stock[stock["rho"].abs() > NOTABLE_RHO].itertuples():
        warnings.append(
            f"Mohn's rho for the {row.quantity} of {row.species} is {row.rho:+.2f}: on average, a year's estimate "
            f"has been revised {'down' if row.rho > 0 else 'up'} as data came in."
        )
    return extended(result, "retro", tables, warnings, **tally(outcomes), **choice.facts)
