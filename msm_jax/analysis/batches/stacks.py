"""Descents, gradients and Hessians of many objectives of one structure, each as one vmapped program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from msm_jax.inference.curvature import linearise_block
from msm_jax.inference.objective import Objective, on_device
from msm_jax.inference.optimising.lbfgs import Point, descend
from msm_jax.inference.target import Target
from msm_jax.runtime.devices import current_device
from msm_jax.runtime.programs import Program

SHARE_OF_MEMORY = 0.25
ASSUMED_MEMORY = 4 << 30


def _by_row(function: Callable[..., Any], objectives: Objective, rows: Array, *arguments: Any) -> Any:
    """`function` of each of the `rows` of the stacked objectives, and of the same place in each argument."""
    return jax.vmap(lambda row, *own: function(jax.tree.map(lambda x: x[row], objectives), *own))(rows, *arguments)


@Program
def gradient_many(objectives: Objective, rows: Array, thetas: Array) -> tuple[Array, Array]:
    return _by_row(lambda objective, theta: jax.value_and_grad(objective)(theta), objectives, rows, thetas)


@Program
def descend_many(objectives: Objective, rows: Array, targets: Target, *limits: Array) -> tuple[Point, Array]:
    """The `targets` come without their objectives."""

    def one(objective: Objective, target: Target, tolerance: Array, most_steps: Array) -> tuple[Point, Array]:
        return descend(replace(target, objective=objective), tolerance, most_steps)

    return _by_row(one, objectives, rows, targets, *limits)


@Program
def linearise_many(objectives: Objective, rows: Array, thetas: Array, directions: Array) -> tuple[Any, ...]:
    return _by_row(partial(linearise_block.function, vectorised=True), objectives, rows, thetas, directions)


@dataclass(frozen=True, eq=False)
class Request:
    """What one search wants of a `program`: an answer for each of its `calls`, which need `memory` bytes apiece."""

    program: Program
    objective: Objective
    calls: Sequence[tuple[Any, ...]]
    memory: int


def memory_limit() -> int:
    return (current_device().memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY)


def memory_of(executable: Any) -> int:
    """The bytes that the compiler says that one call needs."""
    needs = executable.memory_analysis()
    return sum(getattr(needs, f"{part}_size_in_bytes", 0) for part in ("argument", "temp", "output"))


def _stacked(trees: Sequence[Any], height: int) -> Any:
    """Padded with the first, so that one program serves any number up to `height`."""
    return jax.tree.map(lambda *rows: np.stack([*rows, *[rows[0]] * (height - len(rows))]), *trees)


class Stack:
    """Up to `height` objectives of one structure. They stay on the device until another is wanted."""

    def __init__(self, height: int) -> None:
        self.height, self._rows = height, dict[Objective, int]()
        self._objectives: Any = None

    def answer(self, requests: Sequence[Request]) -> list[list[Any]]:
        """The answers to requests for one program, as many calls at a time as the device's memory allows."""
        wanted = list(dict.fromkeys(request.objective for request in requests))
        if not all(objective in self._rows for objective in wanted):
            self._objectives = on_device(_stacked(wanted, self.height))
            self._rows = {objective: row for row, objective in enumerate(wanted)}
        calls = [(np.int64(self._rows[one.objective]), *call) for one in requests for call in one.calls]
        width = int(np.clip(SHARE_OF_MEMORY * memory_limit() / max(requests[0].memory, 1), 1, self.height))
        found = []
        for first in range(0, len(calls), width):
            chosen = calls[first : first + width]
            leaves, structure = jax.tree.flatten(
                jax.device_get(requests[0].program(self._objectives, *_stacked(chosen, width)))
            )
            found += [jax.tree.unflatten(structure, [leaf[row] for leaf in leaves]) for row in range(len(chosen))]
        in_order = iter(found)
        return [[next(in_order) for _ in request.calls] for request in requests]
