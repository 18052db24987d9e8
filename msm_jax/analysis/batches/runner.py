"""Running a Batch across the cores, through vmap or on a cluster, and keeping each run as it ends."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msm_jax.analysis.batches.job import MOST_AT_ONCE, Batch, Outcome
from msm_jax.errors import InputError, listed
from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.workload import device_for
from msm_jax.progress import progress_bar, tell
from msm_jax.runtime import devices
from msm_jax.runtime.blas import one_blas_thread
from msm_jax.runtime.device_choice import Choice
from msm_jax.study.study import Study

MOST_CAUSES = 5
SAME_FIT = 1e-3

Collector = Callable[[int, Outcome], None]


class SavedRuns:
    """One file for each finished run. Another batch in the same folder has other names, and is left alone."""

    def __init__(self, folder: str | Path | None, job: Batch) -> None:
        self.folder = None if folder is None else Path(folder)
        self.job, self.identity = job, "" if folder is None else job.identity()

    def _file(self, number: int) -> Checkpoint:
        return Checkpoint(self.folder and self.folder / f"run-{self.identity[:16]}-{number}.npz", self.identity)

    def load(self, number: int) -> Outcome | None:
        state = self._file(number).load()
        if state is None or not np.allclose(state["landmarks"], self.job.landmarks(number), rtol=0, atol=SAME_FIT):
            return None
        arrays = {str(name): state[f"array_{i}"] for i, name in enumerate(state["names"])}
        return Outcome(arrays, str(state["failure"]), resumed=True)

    def account(self, used: int, count: int) -> str:
        """What became of the runs in the folder; nothing if it has none."""
        if used:
            return f"Resuming: {used} of {count} runs were finished before."
        if self.folder and any(self.folder.glob("run-*.npz")):
            return "The saved runs are of another study, fit, options or version, so all runs start afresh."
        return ""

    def save(self, number: int, outcome: Outcome) -> None:
        if self.folder is None:
            return
        arrays = {f"array_{i}": array for i, array in enumerate(outcome.arrays.values())}
        labels = {"names": np.array(list(outcome.arrays), dtype=str), "failure": np.array(outcome.failure)}
        labels["landmarks"] = np.array(self.job.landmarks(number))
        # A full disk costs the chance to resume, and should not cost the batch as well.
        with suppress(InputError):
            self._file(number).save(arrays | labels)


@dataclass(frozen=True)
class Runner:
    """Where and how a batch runs. The fields are the like-named arguments of every call that refits."""

    checkpoint: str | Path | None = None
    scheduler: str | None = None
    device: str = "auto"
    progress: bool = True

    def device_for(self, study: Study, fits: int) -> AbstractContextManager[Choice]:
        """Compute on the device that suits so many refits. They go singly on a cluster, or with random effects."""
        singly = self.scheduler is not None or any(np.any(one.random) for one in study.parameters)
        return device_for(study, self.device, self.progress, 1 if singly else min(fits, MOST_AT_ONCE))

    def run(self, job: Batch, count: int, label: str) -> list[Outcome]:
        saved = SavedRuns(self.checkpoint, job)
        outcomes = {number: outcome for number in range(count) if (outcome := saved.load(number))}
        waiting = [number for number in range(count) if number not in outcomes]
        if account := saved.account(len(outcomes), count):
            tell(account, self.progress)
        with progress_bar(label, count, show=self.progress) as show:
            show(advance=len(outcomes))

            def collect(number: int, outcome: Outcome) -> None:
                outcomes[number] = outcome
                if not outcome.crashed:
                    saved.save(number, outcome)
                show(advance=1)

            if waiting:
                self._dispatch(job, waiting, collect)
        return [outcomes[number] for number in range(count)]

    def _dispatch(self, job: Batch, numbers: list[int], collect: Collector) -> None:
        if self.checkpoint is not None:
            job.landmarks(numbers[0])  # Worked out once, and not by every thread that comes to save a run.
        if self.scheduler is not None:
            from msm_jax.analysis.batches.cluster import run_on_cluster

            run_on_cluster(job, numbers, collect, self.scheduler, self.device)
        elif devices.vectorises():
            from msm_jax.analysis.batches.vectorised import run_in_lockstep

            run_in_lockstep(job, numbers, collect)
        else:
            # The fits fill the cores already, and NumPy's own threads would then cost a third of the time.
            with one_blas_thread():
                devices.in_threads(lambda number: collect(number, job.run(number)), numbers)


def failures(what: str, labels: Sequence[object], outcomes: Sequence[Outcome]) -> list[str]:
    """Warnings that name every run that failed, gathered by cause."""
    by_cause = defaultdict(list)
    for label, outcome in zip(labels, outcomes, strict=True):
        if outcome.failure:
            by_cause[outcome.failure].append(label)
    causes = list(by_cause.items())
    warnings = [f"{what} {listed(which)} failed, and is left out. {cause}" for cause, which in causes[:MOST_CAUSES]]
    if others := [label for _, which in causes[MOST_CAUSES:] for label in which]:
        warnings.append(f"{what} {listed(others)} also failed, and is left out.")
    return warnings


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    counts = {"runs": len(outcomes), "failed": sum(bool(outcome.failure) for outcome in outcomes)}
    resumed = sum(outcome.resumed for outcome in outcomes)
    return counts | {"resumed": resumed} if resumed else counts
