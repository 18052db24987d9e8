"""The device that a call asks for by name, and how "auto" chooses one by the size of the work.

XLA drives a GPU's loops from the host, so every small operation of every year waits for a launch. A GPU gains only if
each operation is wide: in a large model, or in many runs that advance together.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax

from msm_jax.errors import InputError
from msm_jax.progress import remark, tell
from msm_jax.runtime.devices import current_device, working_on

# Reasoned and not measured. Over 30 years this is some 30,000 numbers a step, which keep a core busy for about as long
# as a GPU's launch takes.
GPU_WORK = 1_000_000
ASKED_FOR, NO_GPU = "It was asked for.", "JAX sees no GPU."


@dataclass(frozen=True)
class Work:
    """`count` runs of a `kind`, such as "chain", in lockstep. `size` counts one's numbers, if there is a choice."""

    size: Callable[[], int]
    count: int = 1
    kind: str = "fit"


class Choice(NamedTuple):
    device: Any
    reason: str

    @property
    def name(self) -> str:
        return "cpu" if self.device.platform == "cpu" else f"gpu ({self.device.device_kind})"

    @property
    def facts(self) -> dict[str, Any]:
        """For a summary."""
        return {"device": self.name, "device_reason": self.reason}


_in_force: ContextVar[Choice | None] = ContextVar("choice", default=None)


def _devices(platform: str) -> list[Any]:
    try:
        return jax.devices(platform)
    except RuntimeError:
        return []


def _by_size(work: Work | None, cpu: Any, gpu: Any) -> Choice:
    if work is None:
        return Choice(cpu, "The work is small.")
    size, count = work.size(), max(work.count, 1)
    runs = f"One {work.kind}" if count == 1 else f"{count:,} {work.kind}s"
    amount = f"{runs} at a time, of a model with {size:,} numbers, is"
    if size * count < GPU_WORK:
        return Choice(cpu, f"{amount} likely too little work for the GPU.")
    return Choice(gpu, f"{amount} likely enough work for it.")


def choose_device(name: str, work: Work | None = None) -> Choice:
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f"device must be auto, cpu or gpu, not '{name}'.")
    if name == "cpu":
        return Choice(jax.devices("cpu")[0], ASKED_FOR)
    gpus = _devices("gpu")
    if name == "gpu" and not gpus:
        raise InputError(
            "JAX sees no GPU. With an NVIDIA card and its driver on Linux, install the cuda extra by running "
            'pip install ".[cuda]" in the msm_jax folder. Otherwise use --device cpu.'
        )
    if name == "gpu":
        return Choice(gpus[0], ASKED_FOR)
    # What a call does on its own account, as when a plan names a reference point, stays where the user put the call.
    if (outer := _in_force.get()) and outer.reason == ASKED_FOR:
        return outer
    if not gpus:
        return Choice(jax.devices("cpu")[0], NO_GPU)
    cpus = _devices("cpu")
    return _by_size(work, cpus[0], gpus[0]) if cpus else Choice(gpus[0], "JAX is set to use no CPU.")


def current_choice() -> Choice:
    return _in_force.get() or Choice(current_device(), "It is JAX's default.")


@contextmanager
def using_device(name: str, work: Work | None = None, progress: bool = False) -> Iterator[Choice]:
    """Compute on the device of this name, and say what "auto" chose. With no GPU, only the command says so."""
    choice = choose_device(name, work)
    if choice.reason != ASKED_FOR:
        (remark if choice.reason == NO_GPU else tell)(f"Device: {choice.name}. {choice.reason}", progress)
    token = _in_force.set(choice)
    try:
        with working_on(choice.device):
            yield choice
    finally:
        _in_force.reset(token)
