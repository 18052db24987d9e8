"""The options of XLA that exist only for the whole process, which it reads once, when JAX first computes.

This imports no JAX, so that `import msm_jax` can set them before the user's own first computation.
"""

import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

# XLA compiles a loop below this size into one CPU function, instead of dispatching each operation of each pass.
WHOLE_LOOPS = "xla_cpu_small_while_loop_byte_threshold"
_XLA_OPTIONS = {WHOLE_LOOPS: "1000000000"}
_LLVM_OPTIONS = {
    # Unrolling our many short loops doubles the time to compile and gains nothing.
    "-unroll-full-max-count": "4",
    "-unroll-max-count": "1",
    "-force-vector-interleave": "1",
    # LLVM leaves a loop of under 16 passes scalar, and most stocks have fewer ages than that.
    "-vectorizer-min-trip-count": "2",
}
# LLVM ends the process over an option that it does not know, so only the versions that .ci/run tests get them.
TESTED_JAXLIBS = ("0.10", "0.12")

_FLAG = "--xla_backend_extra_options"
_GIVEN = re.compile(rf"""(?<!\S){_FLAG}=("[^"]*"|'[^']*'|\S*)""")


def jaxlib_series() -> str | None:
    """Such as "0.10". Reading its file takes a hundredth of the time that asking the package's metadata does."""
    with suppress(OSError, ValueError):
        if (spec := find_spec("jaxlib")) and spec.origin:
            text = Path(spec.origin).with_name("version.py").read_text(encoding="utf-8")
            if found := re.search(r"""^_version = ["'](\d+\.\d+)""", text, re.MULTILINE):
                return found[1]
    return None


def our_options() -> dict[str, str]:
    # LLVM's options would reach a GPU's kernels too, and slow them.
    for_llvm = jaxlib_series() in TESTED_JAXLIBS and not find_spec("jax_plugins")
    return _XLA_OPTIONS | (_LLVM_OPTIONS if for_llvm else {})


def _names_a_file(flags: str) -> bool:
    return bool(flags.strip()) and not flags.lstrip().startswith("-")


def flags_in_full() -> str:
    """XLA_FLAGS, or the flags in the file that it names."""
    flags = os.environ.get("XLA_FLAGS", "")
    return Path(flags).read_text(errors="replace") if _names_a_file(flags) and os.path.isfile(flags) else flags


def merged(flags: str, options: dict[str, str]) -> str:
    """The user's `flags` with these options added, less any that the user has named too."""
    if _names_a_file(flags):
        return flags
    theirs = [entry for given in _GIVEN.findall(flags) for entry in given.strip("\"'").split(",") if entry]
    by_name = {name.lstrip("-"): f"{name}={value}" for name, value in options.items()}
    by_name |= {entry.partition("=")[0].lstrip("-"): entry for entry in theirs}
    entries = ",".join(by_name.values())
    quoted = f'"{entries}"' if " " in entries else entries
    return f"{_GIVEN.sub('', flags).strip()} {_FLAG}={quoted}".lstrip()


def add_flags() -> None:
    os.environ["XLA_FLAGS"] = merged(os.environ.get("XLA_FLAGS", ""), our_options())
    # OpenBLAS's idle threads would spin for 2 ** 26 cycles after each product, on cores that our own threads need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
