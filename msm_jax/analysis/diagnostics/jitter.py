"""Many starts, gathered into the distinct optima that they reach."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import (
    BaseFit,
    Source,
    annual_outputs_of,
    fitted,
    long_table,
    require_parameters,
    study_of,
)
from msm_jax.analysis.batches.job import Outcome
from msm_jax.analysis.batches.runner import Runner, failures, tally
from msm_jax.analysis.diagnostics.starts import Starts, chosen_stocks
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.fit import result_of
from msm_jax.inference.optimising.marginal_search import search_for
from msm_jax.result import Result, opened

# Two runs found one optimum if they agree this closely, in the objective and in standard errors of each parameter.
SAME_OBJECTIVE = 1e-3
SAME_PARAMETERS = 0.05
# Within this of the best objective, the data do not reject an optimum.
RIVAL = 1.92
FAVOURED = 0.01

Arrays = dict[str, np.ndarray]


def distinct_optima(outcomes: Sequence[Outcome]) -> list[list[int]]:
    """The runs that reached each optimum, from the best optimum to the worst."""
    found = {number: outcome.arrays for number, outcome in enumerate(outcomes) if not outcome.failure}

    def same(one: Arrays, other: Arrays) -> bool:
        near = np.abs(one["theta"] - other["theta"]) <= SAME_PARAMETERS * one["errors"]
        return bool(abs(one["objective"] - other["objective"]) < SAME_OBJECTIVE and near.all())

    groups: list[list[int]] = []
    for number in sorted(found, key=lambda number: round(float(found[number]["objective"]), 6)):
        if group := next((group for group in groups if same(found[group[0]], found[number])), None):
            group.append(number)
        else:
            groups.append([number])
    return groups


def _greatest_difference(species: Sequence[str], own: Arrays, other: Arrays) -> str:
    """The stock whose mean size at one optimum is furthest from that at another, as a ratio."""
    size = next((name for name in ("ssb", "biomass") if name in own), None)
    if size is None or own is other:
        return ""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(own[size].mean(axis=0) / other[size].mean(axis=0), nan=1.0)
        at = int(np.argmax(np.abs(np.log(ratios))))
    return f"{ratios[at]:.3g} times the {'spawning ' * (size == 'ssb')}biomass of {species[at]}"


def _tables(base_fit: BaseFit, outcomes: Sequence[Outcome], groups: list[list[int]]) -> dict[str, pd.DataFrame]:
    place = {number: rank for rank, group in enumerate(groups, 1) for number in group}
    starts = pd.DataFrame(
        {
            "start": range(len(outcomes)),
            "optimum": pd.array([place.get(number) for number in range(len(outcomes))], dtype="Int64"),
            "objective": [float(outcome.arrays.get("objective", np.nan)) for outcome in outcomes],
            "converged": [not outcome.failure for outcome in outcomes],
            "failure": [outcome.failure for outcome in outcomes],
        }
    )
    if not groups:
        return {"jitter": starts}
    optima = {rank: outcomes[group[0]].arrays for rank, group in enumerate(groups, 1)}
    layout, names = base_fit.estimation.layout, np.array(list(base_fit.solution.components))
    values = np.array([arrays["components"] for arrays in optima.values()])
    species = base_fit.estimation.setup.study.species
    rows, components, annual, parameters = [], [], [], []
    for (rank, arrays), own, group in zip(optima.items(), values, groups, strict=True):
        gain = (values[1] if rank == 1 and len(groups) > 1 else values[0]) - own
        favours = listed(names[np.argsort(-gain)][: (gain > FAVOURED).sum()])
        objective = float(arrays["objective"])
        differs = _greatest_difference(species, arrays, optima[2 if rank == 1 and len(groups) > 1 else 1])
        rows.append((rank, len(group), objective, objective - float(optima[1]["objective"]), favours, differs))
        components.append(pd.DataFrame({"optimum": rank, "component": names, "value": own, "change": own - values[0]}))
        annual.append(long_table(annual_outputs_of(base_fit.estimation), estimate=arrays).assign(optimum=rank))
        estimates = {"optimum": rank, "name": layout.names, "estimate": layout.to_natural(arrays["theta"])}
        parameters.append(pd.DataFrame(estimates)[layout.free])
    return {
        "jitter": starts,
        "jitter_optima": pd.DataFrame(rows, columns=["optimum", "starts", "objective", "change", "favours", "differs"]),
        "jitter_components": pd.concat(components),
        "jitter_annual": pd.concat(annual),
        "jitter_parameters": pd.concat(parameters),
    }


def jitter(
    source: Source,
    *,
    starts: int = 20,
    spread: float = 1.0,
    seed: int = 0,
    species: str | Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Fit from many scattered starts, and say which optima they reach and which data favour each.

    Returns the fit at the best optimum, with the tables `jitter`, `jitter_optima`, `jitter_components`,
    `jitter_annual` and `jitter_parameters`. Start 0 is the fit itself.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        starts: how many new starts to try.
        spread: their sd, about the study's starting values and the estimates by turns. 1 is a factor of e in a
            positive parameter, and at most a quarter of the distance between a parameter's bounds.
        seed: the same seed gives the same starts.
        species: begin only these stocks afresh, by turns, with the rest at their estimates. Each begins first at the
            study's starting values, and then scattered about them.
        checkpoint, scheduler, device, progress: as for `sensitivity`.
    """
    source = opened(source)
    require(
        (starts >= 1, f"starts must be at least 1, not {starts}."),
        (0 < spread < np.inf, f"spread must be above 0, not {spread}."),
        (seed >= 0, "seed cannot be negative."),
    )
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study_of(source), starts) as choice:
        require_parameters(unfitted := Estimation.of(study_of(source)), "jitter")
        stocks, result = chosen_stocks(unfitted, species), fitted(source, device, progress)
        job = Starts(BaseFit.of(result), seed, spread, stocks)
        runs = runner.run(job, starts, "Fitting from each start")
        base, warnings = job.base_fit.solution, failures("Start", range(1, starts + 1), runs)
        own = {} if base.failure else {name: np.asarray(array) for name, array in job.keep(0, base).items()}
        outcomes = [Outcome(own, base.failure), *runs]
        groups = distinct_optima(outcomes)
        tables = _tables(job.base_fit, outcomes, groups)
        best = outcomes[groups[0][0]].arrays if groups else None
        if best and base.optimum.value - best["objective"] > (-SAME_OBJECTIVE if base.failure else SAME_OBJECTIVE):
            result = result_of(base.estimation, search_for(base.estimation).finish(best["theta"]))
            warnings.append(
                f"Start {groups[0][0]} did better than the first fit, with an objective of {best['objective']:.3f} "
                f"against {base.optimum.value:.3f}. These results are for that optimum; repeat any sampling or other "
                "analysis from them."
            )
    if len(groups) > 1:
        gaps, differs = tables["jitter_optima"]["change"][1:], tables["jitter_optima"]["differs"][0]
        verdict = "The data cannot choose between them, and no interval here allows for that."
        warnings.append(
            f"The likelihood has at least {len(groups)} optima; the others are {listed(f'{x:.2f}' for x in gaps)} "
            f"units above the best. {verdict if gaps.min() < RIVAL else 'The data favour the best.'}"
            + (f" Against the second, the best has {differs}." if differs else "")
        )
    return extended(result, "jitter", tables, warnings, seed=seed, optima=len(groups), **tally(runs), **choice.facts)
