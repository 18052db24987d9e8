"""Many searches as one vmapped program, which is how a GPU is kept busy.

Each search runs its usual course on a thread of its own. When all have asked for a descent, the descents are stacked
and made together. Phases, easing and second tries therefore need no second implementation.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from msm_jax.analysis.batches.job import MOST_AT_ONCE, Batch, Outcome
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.lbfgs import Point, descend, descend_program
from msm_jax.inference.optimising.marginal_search import MarginalSearch
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.target import Target
from msm_jax.runtime.devices import current_device, working_on
from msm_jax.runtime.programs import Program

SHARE_OF_MEMORY = 0.25
ASSUMED_MEMORY = 4 << 30

Request = tuple[Target, np.float64, np.float64]


@Program
def descend_many(targets: Target, tolerances: Array, most_steps: Array) -> tuple[Point, Array]:
    """`lbfgs.descend` along a leading axis of every array."""
    return jax.vmap(descend)(targets, tolerances, most_steps)


def memory_limit() -> int:
    return (current_device().memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY)


def fitting_in_memory(request: Request) -> int:
    """How many such descents the device can hold, going by what the compiler says that one needs."""
    needs = descend_program.executable(*request).memory_analysis()
    each = sum(leaf.nbytes for leaf in jax.tree.leaves(request)) + getattr(needs, "temp_size_in_bytes", 0)
    return max(1, int(SHARE_OF_MEMORY * memory_limit() / each))


def descend_together(requests: Sequence[Request], width: int) -> list[tuple[Point, int]]:
    """Descents of one structure, in stacks of one size so that one program serves them all."""
    width, answers = min(width, fitting_in_memory(requests[0])), []
    for first in range(0, len(requests), width):
        chosen = list(requests[first : first + width])
        idle = [(*chosen[0][:2], np.float64(0))] * (width - len(chosen))
        points, steps = jax.device_get(descend_many(*jax.tree.map(lambda *rows: np.stack(rows), *chosen, *idle)))
        answers += [(Point(*(part[row] for part in points)), int(steps[row])) for row in range(len(chosen))]
    return answers


class Meeting:
    """Where searches wait for each other. The last to arrive, or to leave, makes everyone's descent."""

    def __init__(self, members: int, width: int) -> None:
        self.members, self.width, self.abandoned = members, width, False
        self._waiting: list[tuple[Request, Future[tuple[Point, int]]]] = []
        self._lock = threading.Lock()

    def minimise(self, target: Target, tolerance: float, most_steps: int) -> tuple[Point, int]:
        if self.abandoned:
            raise CancelledError
        answer: Future[tuple[Point, int]] = Future()
        with self._lock:
            self._waiting.append(((target, np.float64(tolerance), np.float64(most_steps)), answer))
            self._descend_if_all_wait()
        return answer.result()

    def leave(self) -> None:
        with self._lock:
            self.members -= 1
            self._descend_if_all_wait()

    def _descend_if_all_wait(self) -> None:
        if len(self._waiting) < self.members:
            return
        alike = defaultdict(list)
        for request, answer in self._waiting:
            leaves, structure = jax.tree.flatten(request)
            alike[structure, tuple(map(np.shape, leaves))].append((request, answer))
        self._waiting = []
        for group in alike.values():
            requests, answers = zip(*group, strict=True)
            try:
                for answer, found in zip(answers, descend_together(requests, self.width), strict=True):
                    answer.set_result(found)
            except Exception as error:
                for answer in answers:
                    answer.set_exception(error)


def _searcher(meeting: Meeting, estimation: Estimation, free: np.ndarray) -> Search | MarginalSearch:
    """A search with random effects has no descents to stack: it vectorises its own gradients instead."""
    if estimation.layout.random.any():
        return MarginalSearch(estimation, free)
    return Search(estimation, free, minimise=meeting.minimise)


def run_in_lockstep(job: Batch, numbers: Sequence[int], collect: Callable[[int, Outcome], None]) -> None:
    device, width = current_device(), min(MOST_AT_ONCE, len(numbers))

    def run(meeting: Meeting, number: int) -> Any:
        with working_on(device):
            try:
                outcome = job.run(number, partial(_searcher, meeting))
            finally:
                meeting.leave()
        collect(number, outcome)

    for first in range(0, len(numbers), width):
        chosen = numbers[first : first + width]
        meeting = Meeting(len(chosen), width)
        with ThreadPoolExecutor(len(chosen)) as pool:
            try:
                list(pool.map(partial(run, meeting), chosen))
            finally:
                meeting.abandoned = True
