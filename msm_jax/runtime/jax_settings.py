"""JAX as this package needs it. Import this before making an array."""

import os
from importlib.util import find_spec

import jax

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
