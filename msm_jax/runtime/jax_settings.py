"""JAX as this package needs it. Import this before making an array."""

import threading
import warnings
from functools import cache

import jax

from msm_jax.errors import InputError
from msm_jax.runtime.flags import WHOLE_LOOPS, add_flags

# Again, since the user may have replaced XLA_FLAGS after importing the package.
add_flags()
jax.config.update("jax_enable_x64", True)
# Each call then runs on the thread that made it, which is what lets threads use every core.
jax.config.update("jax_cpu_enable_async_dispatch", False)

_not_yet_warned = threading.Lock()


@cache
def options_in_force() -> bytes:
    """The options that XLA holds, which are not the environment's if that changed after JAX first computed."""
    from jax.extend.backend import get_compile_options

    return get_compile_options(num_replicas=1, num_partitions=1).SerializeAsString()


def warn_if_untuned() -> None:
    if WHOLE_LOOPS.encode() not in options_in_force() and _not_yet_warned.acquire(blocking=False):
        warnings.warn(
            "JAX started without msm_jax's XLA_FLAGS, so fits in this process will be several times slower. Their "
            "results are the same. Import msm_jax before JAX computes anything, and add to XLA_FLAGS instead of "
            "replacing it.",
            RuntimeWarning,
            stacklevel=2,
        )


def require_float64() -> None:
    """For functions that run inside the user's own JAX code, where the precision is not ours to choose."""
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "JAX's float64 has been switched off, and a study's objective is too steep for float32. Switch it on "
            'again with jax.config.update("jax_enable_x64", True), or work inside `with jax.enable_x64():`.'
        )
