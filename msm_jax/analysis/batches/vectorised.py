"""Many searches in lockstep, which is how a GPU is kept busy.

Each search runs its usual course on a thread of its own. When all have asked for a gradient, a descent or a Hessian,
their requests are stacked and met together. Phases, easing and second tries therefore need no second implementation.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from msm_jax.analysis.batches.job import MOST_AT_ONCE, Batch, Outcome
from msm_jax.analysis.batches.stacks import Request, Stack, descend_many, gradient_many, linearise_many, memory_of
from msm_jax.inference.curvature import Curvature, compile_curvature, curvature_from, direction_blocks
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.inference.optimising.lbfgs import Point, descend_program
from msm_jax.inference.optimising.marginal_search import MarginalSearch
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.target import Target
from msm_jax.runtime.devices import current_device, working_on
from msm_jax.runtime.pytree import ABSENT

# A request waits while any cheaper one is to be met, so that the searches come to the costly ones together.
CHEAPEST_FIRST = (gradient_many, descend_many, linearise_many)
HOST_MEMORY = 4 << 30


def _structure(objective: Objective) -> Hashable:
    leaves, structure = jax.tree.flatten(objective)
    return structure, tuple(map(np.shape, leaves))


class Meeting:
    """Where searches wait for each other. The last to arrive, or to leave, does the work of all."""

    def __init__(self, members: int, width: int) -> None:
        self.members, self.width, self.abandoned = members, width, False
        self._waiting: dict[Request, tuple[Hashable, Future[list[Any]]]] = {}
        self._stacks: dict[Hashable, Stack] = {}
        self._lock = threading.Lock()

    def ask(self, request: Request) -> list[Any]:
        if self.abandoned:
            raise CancelledError
        answer: Future[list[Any]] = Future()
        with self._lock:
            self._waiting[request] = _structure(request.objective), answer
            self._answer_if_all_wait()
        return answer.result()

    def leave(self) -> None:
        with self._lock:
            self.members -= 1
            self._answer_if_all_wait()

    def _answer_if_all_wait(self) -> None:
        if not self._waiting or len(self._waiting) < self.members:
            return
        self._stacks = {key: self._stacks.get(key) or Stack(self.width) for key, _ in self._waiting.values()}
        program, alike = min((x.program for x in self._waiting), key=CHEAPEST_FIRST.index), defaultdict(list)
        for request in [x for x in self._waiting if x.program is program]:
            structure, answer = self._waiting.pop(request)
            alike[structure].append((request, answer))
        for structure, group in alike.items():
            requests, answers = zip(*group, strict=True)
            try:
                found = self._stacks[structure].answer(requests)
            except Exception as error:
                for answer in answers:
                    answer.set_exception(error)
            else:
                for answer, own in zip(answers, found, strict=True):
                    answer.set_result(own)


class LockstepSearch(Search):
    """A search that takes all its work for the device to a meeting."""

    def __init__(self, estimation: Estimation, free: np.ndarray, meeting: Meeting) -> None:
        super().__init__(estimation, free, minimise=self._minimise)
        self.meeting = meeting

    @cached_property
    def _descent_memory(self) -> int:
        """A gradient needs no more."""
        return memory_of(descend_program.executable(self.plain_target, np.float64(0), np.float64(0)))

    def _minimise(self, target: Target, tolerance: float, most_steps: int) -> tuple[Point, int]:
        call = replace(target, objective=ABSENT), np.float64(tolerance), np.float64(most_steps)
        ((point, steps),) = self.meeting.ask(Request(descend_many, target.objective, [call], self._descent_memory))
        return point, int(steps)

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        request = Request(gradient_many, self.estimation.objective, [(theta,)], self._descent_memory)
        ((value, gradient),) = self.meeting.ask(request)
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return (float(value), gradient * self.free) if usable else (np.inf, np.zeros_like(theta))

    def curvature(self, objective: Objective, theta: np.ndarray, moving: np.ndarray) -> Curvature:
        if not moving.any():
            return super().curvature(objective, theta, moving)
        calls = [(theta, directions) for directions in direction_blocks(moving)]
        request = Request(linearise_many, objective, calls, memory_of(compile_curvature(objective, theta)))
        return curvature_from(theta, moving, self.meeting.ask(request))


def _searcher(meeting: Meeting, estimation: Estimation, free: np.ndarray) -> Search | MarginalSearch:
    """A search with random effects has nothing to stack: it vectorises its own gradients instead."""
    if estimation.layout.random.any():
        return MarginalSearch(estimation, free)
    return LockstepSearch(estimation, free, meeting)


def held_on_host(estimation: Estimation) -> int:
    """Roughly the bytes of one search as its Hessian comes in: two Jacobians of the outputs, and some matrices."""
    size, cells = len(estimation.layout), sum(math.prod(output.shape) for output in estimation.setup.outputs)
    return 8 * (size + 1) * (2 * cells + 8 * size + 1)


def run_in_lockstep(job: Batch, numbers: Sequence[int], collect: Callable[[int, Outcome], None]) -> None:
    device, most = current_device(), int(np.clip(HOST_MEMORY // held_on_host(job.base_fit.estimation), 1, MOST_AT_ONCE))
    # Waves of one size, since a last small one would cost as much as a full one.
    width = math.ceil(len(numbers) / math.ceil(len(numbers) / most))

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
