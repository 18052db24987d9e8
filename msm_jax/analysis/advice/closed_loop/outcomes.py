"""From the runs of a closed loop to its tables and warnings."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.closed_loop import performance
from msm_jax.analysis.advice.closed_loop.loop import Loops
from msm_jax.analysis.advice.closed_loop.truth import under_catches
from msm_jax.analysis.advice.futures import HIGHEST_F, stock_size
from msm_jax.analysis.batches.job import Outcome
from msm_jax.analysis.batches.runner import failures
from msm_jax.errors import listed
from msm_jax.results.labels import Axis
from msm_jax.runtime.devices import in_threads


def _yardsticks(loops: Loops, replicate: int) -> tuple[np.ndarray, np.ndarray]:
    """A replicate's stocks in the same years with no fishing at all, and the lowest of each in its past."""
    truth, sizes, solved = loops.truth(replicate), [], True
    closed = under_catches(truth.setup, np.ones(len(truth.fishes), bool), np.zeros(len(truth.fishes)))
    for _ in range(loops.noise.shape[1]):
        year = truth.step(closed)
        solved &= bool(year["solved"])
        sizes.append(np.where(solved & (stock_size(year) > 0), stock_size(year), np.nan))
    return np.array(sizes), stock_size(truth.history).min(axis=0)


def _warnings(name: str, runs: performance.Runs, species: Sequence[str]) -> Iterator[str]:
    if causes := Counter(text for text in runs["failures"].ravel().tolist() if text):
        yield (
            f"Procedure {name}: {causes.total()} of {runs['failures'].size} assessments failed, and last year's advice "
            f"was kept. The commonest cause: {causes.most_common(1)[0][0]}"
        )
    if (short := runs["short"].any(axis=1)).any():
        which = listed(f"{x} in {count}" for x, count in zip(species, short.sum(axis=0), strict=True) if count)
        yield (
            f"Procedure {name}: the advised catch could not be taken even at a fully selected F of {HIGHEST_F:g}, for "
            f"{which} of {len(runs['short'])} replicates. The tables give what could be taken."
        )


def summarised(
    loops: Loops, outcomes: Sequence[Outcome], limits: Mapping[str, float]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    study, count, warnings = loops.base_fit.study, len(loops.thetas), []
    unfished, lowest = map(np.array, zip(*in_threads(lambda x: _yardsticks(loops, x), range(count)), strict=True))
    stated = np.array([limits.get(name, np.nan) for name in study.species])
    limit = np.broadcast_to(np.where(np.isnan(stated), lowest, stated)[:, None], unfished.shape)
    size = "ssb" if any(x.name == "ssb" for x in loops.base_fit.estimation.setup.outputs) else "biomass"
    axes = [
        Axis.of("year", [study.years[-1] + 1 + i for i in range(unfished.shape[1])]),
        Axis.of("species", study.species),
    ]
    parts: dict[str, list[pd.DataFrame]] = {"mse_summary": [], "mse_years": [], "mse_replicates": []}
    for position, procedure in enumerate(loops.procedures):
        own = outcomes[position :: len(loops.procedures)]
        warnings += failures(f"Procedure {procedure.name}: replicate", range(1, count + 1), own)
        if not len(kept := np.flatnonzero([not outcome.failure for outcome in own])):
            continue
        if len(kept) < count:
            warnings.append(f"Procedure {procedure.name} is judged without its failed replicates, and so too kindly.")
        runs = {name: np.stack([own[at].arrays[name] for at in kept.tolist()]) for name in own[int(kept[0])].arrays}
        runs |= {"replicate": kept + 1, "limit": limit[kept], "depletion": runs["size"] / unfished[kept]}
        warnings += _warnings(procedure.name, runs, study.species)
        tables = (
            performance.summary(runs, study.species, size),
            performance.by_year(runs, axes, size),
            performance.by_replicate(runs, axes, size),
        )
        for found, table in zip(parts.values(), tables, strict=True):
            found.append(table.assign(procedure=procedure.name)[["procedure", *table]])
    if lost := int(np.isnan(unfished).all(axis=2).any(axis=1).sum()):
        warnings.append(f"With no fishing, {lost} of {count} replicates have no solution, and so no depletion.")
    return {name: pd.concat(found) for name, found in parts.items() if found}, warnings
