"""Clocks and gauges."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

Row = dict[str, Any]


def seconds_per_call(call: Callable[[], Any], calls: int = 1) -> float:
    began = time.perf_counter()
    for _ in range(calls):
        jax.block_until_ready(call())
    return (time.perf_counter() - began) / calls


def median_seconds(call: Callable[[], Any], budget: float = 1.0) -> float:
    """After one call to compile, as many calls as fit in about `budget` seconds."""
    seconds_per_call(call)
    times = [seconds_per_call(call)]
    while sum(times) < budget:
        times.append(seconds_per_call(call))
    return float(np.median(times))


def peak_bytes(pid: int) -> int:
    """The most memory that a live process has held, on Linux; elsewhere 0."""
    try:
        with open(f"/proc/{pid}/status") as lines:
            return next((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)
    except OSError:
        return 0
