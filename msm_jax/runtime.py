"""JAX as this package needs it: float64, tuned loops and a chosen device. Import this before making an array."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, TypeVar

import jax

from msm_jax.errors import InputError

# XLA compiles a loop below this size into one CPU function, instead of dispatching each operation of each pass.
_WHOLE_LOOPS = "xla_cpu_small_while_loop_byte_threshold=1000000000"
# Unrolling our many short loops doubles the time to compile and gains nothing. It would slow a GPU's kernels.
_NO_UNROLLING = "-unroll-full-max-count=4,-unroll-max-count=1,-force-vector-interleave=1"
# LLVM leaves a loop of under 16 passes scalar, and most stocks have fewer ages than that.
_SHORT_VECTORS = "-vectorizer-min-trip-count=2"
_OPTIONS = [_WHOLE_LOOPS] if find_spec("jax_plugins") else [_WHOLE_LOOPS, _NO_UNROLLING, _SHORT_VECTORS]
# These exist only as flags for the whole process, so a user's own XLA_FLAGS wins.
os.environ.setdefault("XLA_FLAGS", f"--xla_backend_extra_options={','.join(_OPTIONS)}")

jax.config.update("jax_enable_x64", True)
# Each call then runs on the thread that made it, which is what lets threads use every core.
jax.config.update("jax_cpu_enable_async_dispatch", False)

T = TypeVar("T")
R = TypeVar("R")


def _gpus() -> list[Any]:
    try:
        return jax.devices("gpu")
    except RuntimeError:
        return []


def choose_device(name: str) -> Any:
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f"device must be auto, cpu or gpu, not '{name}'.")
    gpus = [] if name == "cpu" else _gpus()
    if name == "gpu" and not gpus:
        raise InputError(
            "JAX sees no GPU. With an NVIDIA card and its driver on Linux, install the cuda extra by running "
            'pip install ".[cuda]" in the msm_jax folder. Otherwise use --device cpu.'
        )
    return (gpus or jax.devices("cpu"))[0]


def current_device() -> Any:
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.devices(device)[0] if device is None or isinstance(device, str) else device


@contextmanager
def using_device(name: str) -> Iterator[None]:
    with jax.default_device(choose_device(name)):
        yield


def vectorises() -> bool:
    """Whether independent runs go through vmap, as suits a GPU, rather than across cores."""
    return current_device().platform != "cpu"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` over `items` on every core, in order. Compiled programs release the GIL."""
    device = current_device()

    def run(item: T) -> R:
        with jax.default_device(device):
            return function(item)

    pool = ThreadPoolExecutor(cores())
    try:
        return list(pool.map(run, items))
    finally:
        pool.shutdown(cancel_futures=True)
