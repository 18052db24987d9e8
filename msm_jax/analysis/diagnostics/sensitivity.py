"""What the estimates would have been with an input larger or smaller."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, study_of
from msm_jax.analysis.batches.job import Job, Outcome
from msm_jax.analysis.batches.runner import Runner, failures, tally
from msm_jax.analysis.diagnostics.elasticity import report_slopes
from msm_jax.analysis.diagnostics.inputs import Input
from msm_jax.analysis.findings import extended, percent_change, relative_errors, require
from msm_jax.analysis.refit import Refit, Solution
from msm_jax.inference.objective import Estimation
from msm_jax.progress import progress_bar
from msm_jax.result import Result, opened
from msm_jax.results.responses import Response, responses

DEFAULT_OUTPUTS = ("ssb", "biomass", "recruits", "f", "m2", "eaten")
COLUMNS = ["input", "factor", "output", "species", "base", "estimate", "change", "mre", "mdare"]
COLUMNS += ["min_change", "max_change", "objective_change", "converged"]


@dataclass(frozen=True, eq=False)
class Variants(Job):
    """Each run multiplies one key by one factor."""

    runs: tuple[tuple[str, float], ...]
    outputs: tuple[str, ...] = ()

    def refit(self, number: int) -> Refit:
        key, factor = self.runs[number]
        return Input.named(key, self.base_fit.estimation).refit(self.base_fit, factor)

    def keep(self, number: int, solution: Solution) -> dict[str, Any]:
        objective = sum(solution.released().values()) if solution.optimum.effects else solution.optimum.value
        return {name: solution.report[name] for name in self.outputs} | {"objective": objective}


def _chosen(names: Sequence[str] | None, estimation: Estimation) -> list[Response]:
    outputs = estimation.setup.outputs
    if not names:
        names = [name for name in DEFAULT_OUTPUTS if any(name == x.name for x in outputs)] or [outputs[0].name]
    return [response for name in dict.fromkeys(names) for response in responses(name, outputs)]


def _changes(job: Variants, outcomes: Sequence[Outcome], chosen: Sequence[Response]) -> pd.DataFrame:
    rows, base = [], job.base_fit.solution
    for ((key, factor), outcome), response in product(zip(job.runs, outcomes, strict=True), chosen):
        before = response.series(base.report)
        after = before * np.nan if outcome.failure else response.series(outcome.arrays)
        labels = {"input": key, "factor": factor, "output": response.name, "species": response.species}
        means = {"base": before.mean(), "estimate": after.mean()}
        means["change"] = float(percent_change(after.mean(), before.mean()))
        objective = float(outcome.arrays.get("objective", np.nan)) - base.optimum.value
        verdict = {"objective_change": objective, "converged": not outcome.failure}
        rows.append(labels | means | relative_errors(after, before) | verdict)
    return pd.DataFrame(rows, columns=COLUMNS)


def _without_effect(changes: pd.DataFrame) -> list[str]:
    """An input that the model never reads must not pass for one to which it is robust."""
    moved = changes[changes["factor"] != 1].groupby("input", sort=False)[
        ["min_change", "max_change", "objective_change"]
    ]
    largest = moved.apply(lambda rows: rows.abs().max(axis=None))
    return [
        f"Varying {key} changed nothing at all; this study may not use it." for key, x in largest.items() if x < 1e-9
    ]


def _elasticities(base_fit: BaseFit, inputs: Sequence[Input], chosen: Sequence[Response]) -> pd.DataFrame:
    rows = []
    for (varied, slopes), response in product(zip(inputs, report_slopes(base_fit, inputs), strict=True), chosen):
        base = response.series(base_fit.solution.report).mean()
        elasticity = response.series(slopes).mean() / base if base else np.nan
        rows.append((varied.key, response.name, response.species, base, elasticity))
    return pd.DataFrame(rows, columns=["input", "output", "species", "base", "elasticity"])


def sensitivity(
    source: Source,
    vary: str | Sequence[str],
    *,
    factors: Sequence[float] = (0.8, 1.2),
    outputs: str | Sequence[str] | None = None,
    elasticities: bool = True,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Multiply each input by each factor, refit, and give the percentage change in the outputs.

    Returns the fit with the tables `sensitivity` and `elasticities`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        vary: settings, columns or parameters, as in "other_food", "species.hake.m1", "ration" or "suitability".
        factors: the multipliers. With none, there are only elasticities and nothing is refitted.
        outputs: as in "ssb", "ssb[hake,1996]", "m2[age=0]" or "numbers[age=3+]". By default, the annual quantities.
        elasticities: whether to add the exact % change in each output for a 1% change in each input.
        checkpoint: a folder that keeps each finished run. The same call takes up where it was stopped.
        scheduler: the address of a Dask scheduler whose workers make the runs.
        device: "cpu", "gpu", or "auto", which takes a GPU only if there is one and the work is large.
        progress: whether to show progress on a terminal.
    """
    source, keys = opened(source), list(dict.fromkeys([vary] if isinstance(vary, str) else vary))
    factors = list(dict.fromkeys(map(float, np.ravel(factors))))
    require(
        (keys, "Name at least one input to vary, such as other_food or m1."),
        (all(0 < factor < np.inf for factor in factors), f"Factors must be above 0, as in 0.5 or 2, not {factors}."),
        (factors or elasticities, "With no factors and no elasticities there is nothing to compute."),
    )
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study_of(source), len(keys) * len(factors)) as choice:
        estimation = Estimation.of(study_of(source))
        inputs = [Input.named(key, estimation) for key in keys]
        chosen = _chosen([outputs] if isinstance(outputs, str) else outputs, estimation)
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        base_fit, tables = BaseFit.of(result), {}
        if not outputs:
            chosen = [response for response in chosen if np.nan_to_num(response.series(base_fit.solution.report)).any()]
        names = tuple(dict.fromkeys(response.output.name for response in chosen))
        job = Variants(base_fit, tuple(product(keys, factors)), names)
        outcomes = runner.run(job, len(job.runs), "Refitting")
        warnings = failures("The refit with", [f"{key} x {factor:g}" for key, factor in job.runs], outcomes)
        if factors:
            tables["sensitivity"] = _changes(job, outcomes, chosen)
            warnings += _without_effect(tables["sensitivity"])
        if elasticities and base_fit.solution.failure:
            warnings.append("There are no elasticities, because they hold only at an optimum.")
        elif elasticities:
            with progress_bar("Differentiating the fit", show=progress):
                tables["elasticities"] = _elasticities(base_fit, inputs, chosen)
    return extended(result, "sensitivity", tables, warnings, **tally(outcomes), **choice.facts)
