"""Compiled programs that outlive the process, so that a second run neither traces nor compiles."""

import hashlib
import pickle
import platform
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

import jax
from jax.experimental import serialize_executable

from msm_jax.runtime.devices import current_device
from msm_jax.runtime.flags import flags_in_full
from msm_jax.runtime.jax_settings import options_in_force, warn_if_untuned
from msm_jax.runtime.libraries import installed_version
from msm_jax.runtime.program_files import Stored, cache_folder, digest, evict_oldest, load, read, read_ahead, write

# Our arrays are small, so threads inside one operation cost more than they save. Only matrix products go to a
# library: a library call keeps a loop from being compiled as a single function. Vectors are as wide as the
# processor allows. More pieces to compile apart take longer and give no quicker code.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_parallel_codegen_split_count": 4,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
}
# Up to a tenth less time to compile, for code that is up to a tenth slower: a gain unless the program runs for long.
_QUICK_TO_COMPILE = {"xla_backend_optimization_level": 1}

_tracing = threading.RLock()
_used: set[tuple[Stored, Any]] = set()


def _left_to_us(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if f"--{name}" not in flags_in_full()}


@cache
def _compiler_options(platform_name: str, runs_long: bool) -> dict[str, Any]:
    """Those of our options that this version of XLA knows, and that the user has not set."""

    def accepted(options: dict[str, Any]) -> bool:
        with suppress(jax.errors.JaxRuntimeError):
            return bool(jax.jit(lambda: 0).lower().compile(options))
        return False

    wanted = _CPU_OPTIONS if runs_long else _CPU_OPTIONS | _QUICK_TO_COMPILE
    ours = _left_to_us(wanted) if platform_name == "cpu" else {}
    return ours if accepted(ours) else {name: value for name, value in ours.items() if accepted({name: value})}


@cache
def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest(
        hashlib.sha256(b"".join(sources)).hexdigest(), installed_version("optax"), installed_version("numpyro")
    )


@cache
def _machine(device: Any) -> str:
    """What machine code depends on. Cluster nodes can share a cache folder and differ in their processors."""
    processor = platform.processor() if platform.system() != "Linux" else platform.machine()
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    libraries = (
        jax.__version__,
        installed_version("jaxlib"),
        platform.python_version(),
        device.client.platform_version,
    )
    options = _left_to_us(_CPU_OPTIONS | _QUICK_TO_COMPILE)
    return digest(processor, *libraries, options, device, device.device_kind, options_in_force().hex())


def _code_in(tree: Any) -> Iterator[Any]:
    """The class of each node, and each function among its static fields."""
    if data := tree.node_data():
        kind, fields = data
        yield kind
        yield from filter(callable, fields if isinstance(fields, tuple) else ())
    for child in tree.children():
        yield from _code_in(child)


def _all_ours(function: Callable[..., Any], tree: Any, static: dict[str, Any]) -> bool:
    """The source digest can vouch only for code in this package and its libraries."""
    code = (function, *_code_in(tree))
    packages = {str(getattr(one, "__module__", None)).split(".")[0] for one in code}
    # Even a library's function may close over anything, as an optimiser does over its learning rate.
    closures = any(map(callable, static.values())) or not all(isinstance(one, type) for one in code[1:])
    return packages <= {"msm_jax", "builtins", "numpyro", "optax"} and not closures


class Program:
    """A jitted function whose executables are kept on disk. Keyword arguments are static.

    A pointer file maps the package's source and the arguments' structure to an executable, and so skips tracing.
    The executable is filed under its lowered text, and so survives a change of source that leaves it the same.
    One that `runs_long` is worth optimising in full.
    """

    def __init__(self, function: Callable[..., Any], *, runs_long: bool = False) -> None:
        update_wrapper(self, function)
        self.function, self.runs_long = function, runs_long
        self._executables: dict[Any, Any] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any, **static: Any) -> Any:
        return self.executable(*arguments, **static)(*arguments)

    def executable(self, *arguments: Any, **static: Any) -> Any:
        """The compiled function, which takes any arguments of the same structure and shapes."""
        leaves, tree = jax.tree.flatten(arguments)
        types = tuple((getattr(leaf, "shape", ()), getattr(leaf, "dtype", type(leaf))) for leaf in leaves)
        key = (current_device(), tree, types, tuple(sorted(static.items())))
        if key not in self._executables:
            with self._lock:
                if key not in self._executables:
                    self._executables[key] = self._obtain(key, arguments, static)
        return self._executables[key]

    def jitted(self, **static: Any) -> Any:
        def call(*arguments: Any) -> Any:
            return self.function(*arguments, **static)

        call.__name__ = self.function.__name__
        return jax.jit(call, keep_unused=True)

    def compile_afresh(self, *arguments: Any, **static: Any) -> Any:
        options = _compiler_options(current_device().platform, self.runs_long)
        return self.jitted(**static).lower(*arguments).compile(options)

    def _obtain(self, key: tuple[Any, ...], arguments: tuple[Any, ...], static: dict[str, Any]) -> Any:
        folder, (device, tree, *signature) = cache_folder(), key
        if device.platform == "cpu":
            warn_if_untuned()
        if folder is None:
            return self.compile_afresh(*arguments, **static)
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        pointer = (
            folder / f"{digest(_machine(device), _source_digest(), name, self.runs_long, tree, *signature)}.pointer"
        )
        ours = _all_ours(self.function, tree, static)
        # A missing, damaged or foreign cache file can fail in any way, and each means only: compile again.
        with suppress(Exception):
            if ours:
                stored, out_tree = pickle.loads(read(pointer))
                executable = load(folder, stored, out_tree, device)
                _used.add((stored, device))
                return executable
        # Threads that traced together would all begin to compile as late as the last of them.
        with _tracing:
            lowered = self.jitted(**static).lower(*arguments)
        file = f"{digest(_machine(device), self.runs_long, lowered.as_text())}.program"
        stored = Stored(file, tree.num_leaves, lowered.out_tree.num_leaves)
        _used.add((stored, device))
        try:
            executable = load(folder, stored, lowered.out_tree, device)
        except Exception:
            executable = lowered.compile(_compiler_options(device.platform, self.runs_long))
            with suppress(Exception):
                write(folder / file, serialize_executable.serialize(executable)[0])
            evict_oldest(folder)
        with suppress(Exception):
            if ours:
                write(pointer, pickle.dumps((stored, lowered.out_tree)))
        return executable


@contextmanager
def expecting_the_programs_of(work: str) -> Iterator[None]:
    """Begin to read the programs that the same `work` used on the CPU last time, and note those that it uses now."""
    folder, device = cache_folder(), jax.devices("cpu")[0]
    _used.clear()
    if folder is None:
        yield
        return
    record = folder / f"{digest(_machine(device), _source_digest(), work)}.pointer"
    with suppress(Exception):
        read_ahead(folder, pickle.loads(read(record)), device)
    yield
    # The largest first, since the caller can read the others itself.
    with suppress(OSError):
        used = [stored for stored, on in _used if on == device]
        write(record, pickle.dumps(sorted(used, key=lambda stored: -(folder / stored.name).stat().st_size)))
