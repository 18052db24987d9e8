"""Which device does the work, and how work is shared among the cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import jax

import msm_jax.runtime.jax_settings  # noqa: F401
from msm_jax.runtime.cores import cores

T = TypeVar("T")
R = TypeVar("R")

# With this many items for each core, few cores stand idle while the last ones finish.
FULL = 4
_cores_are_full = ContextVar("cores_are_full", default=False)


def current_device() -> Any:
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.devices(device)[0] if device is None or isinstance(device, str) else device


@contextmanager
def working_on(device: Any) -> Iterator[None]:
    """This thread computes on `device` and in float64, whatever the user has chosen for their own work."""
    with jax.default_device(device), jax.enable_x64(True):
        yield


def vectorises() -> bool:
    """Whether independent runs go through vmap, as suits a GPU, rather than across cores."""
    return current_device().platform != "cpu"


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` over `items` on every core, in order. Compiled programs release the GIL.

    Within work that fills the cores several times over, as a long batch does, more threads would only get in the way.
    """
    if _cores_are_full.get():
        return list(map(function, items))
    device, items = current_device(), list(items)

    def run(item: T) -> R:
        _cores_are_full.set(len(items) >= FULL * cores())
        with working_on(device):
            return function(item)

    if len(items) == 1:
        return [run(items[0])]
    pool = ThreadPoolExecutor(cores())
    try:
        return list(pool.map(run, items))
    finally:
        pool.shutdown(cancel_futures=True)
