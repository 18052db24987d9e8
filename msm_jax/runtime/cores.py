"""How many cores this process may use. It imports no JAX, since the report must fork before JAX is loaded."""

import os


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
