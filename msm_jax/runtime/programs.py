"""Compiled programs that outlive the process, so that a second run neither traces nor compiles."""

import hashlib
import os
import pickle
import platform
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

import jax
import platformdirs
from jax.experimental import serialize_executable

from msm_jax.runtime.devices import current_device
from msm_jax.runtime.jax_settings import options_in_force, warn_if_untuned
from msm_jax.runtime.libraries import installed_version

CACHE_BYTES = 1 << 30

# Our arrays are small, so threads inside one operation cost more than they save. Only matrix products go to a
# library: a library call keeps a loop from being compiled as a single function. Vectors are as wide as the
# processor allows. LLVM's higher levels, and more pieces to compile apart, take longer and give no quicker code.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_parallel_codegen_split_count": 4,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
}


@cache
def _compiler_options(platform_name: str) -> dict[str, Any]:
    """Those of our options that this version of XLA knows, and that the user has not set."""

    def accepted(options: dict[str, Any]) -> bool:
        with suppress(jax.errors.JaxRuntimeError):
            return bool(jax.jit(lambda: 0).lower().compile(options))
        return False

    flags = os.environ.get("XLA_FLAGS", "")
    ours = {name: value for name, value in _CPU_OPTIONS.items() if platform_name == "cpu" and f"--{name}" not in flags}
    return ours if accepted(ours) else {name: value for name, value in ours.items() if accepted({name: value})}


def cache_folder() -> Path | None:
    """MSM_JAX_CACHE names the folder, or is `off`."""
    chosen = os.environ.get("MSM_JAX_CACHE")
    return None if chosen == "off" else Path(chosen or platformdirs.user_cache_path("msm_jax"))


def _digest(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:40]


@cache
def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return _digest(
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
    return _digest(processor, *libraries, _CPU_OPTIONS, device, device.device_kind, options_in_force().hex())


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


def _write(path: Path, content: bytes) -> None:
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(content)
            Path(scratch, path.name).chmod(0o600)
            os.replace(Path(scratch, path.name), path)


def _evict_oldest(folder: Path) -> None:
    with suppress(OSError):
        files = [*folder.glob("*.program"), *folder.glob("*.pointer")]
        total = 0
        for path in sorted(files, key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > CACHE_BYTES:
                path.unlink()


class Program:
    """A jitted function whose executables are kept on disk. Keyword arguments are static.

    A pointer file maps the package's source and the arguments' structure to an executable, and so skips tracing.
    The executable is filed under its lowered text, and so survives a change of source that leaves it the same.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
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
        return self.jitted(**static).lower(*arguments).compile(_compiler_options(current_device().platform))

    def _obtain(self, key: tuple[Any, ...], arguments: tuple[Any, ...], static: dict[str, Any]) -> Any:
        folder, (device, tree, *signature) = cache_folder(), key
        if device.platform == "cpu":
            warn_if_untuned()
        if folder is None:
            return self.compile_afresh(*arguments, **static)
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        pointer = folder / f"{_digest(_machine(device), _source_digest(), name, tree, *signature)}.pointer"
        ours = _all_ours(self.function, tree, static)
        # A missing, damaged or foreign cache file can fail in any way, and each means only: compile again.
        with suppress(Exception):
            if ours:
                target, out_tree = pickle.loads(pointer.read_bytes())
                return _load(folder / target, arguments, out_tree, device)
        lowered = self.jitted(**static).lower(*arguments)
        path = folder / f"{_digest(_machine(device), lowered.as_text())}.program"
        try:
            executable = _load(path, arguments, lowered.out_tree, device)
        except Exception:
            executable = lowered.compile(_compiler_options(device.platform))
            with suppress(Exception):
                _write(path, serialize_executable.serialize(executable)[0])
            _evict_oldest(folder)
        with suppress(Exception):
            if ours:
                _write(pointer, pickle.dumps((path.name, lowered.out_tree)))
        return executable


def _load(path: Path, arguments: tuple[Any, ...], out_tree: Any, device: Any) -> Any:
    content = path.read_bytes()
    if b"lapack_" in content:
        raise LookupError("LAPACK's kernels are registered only by lowering, so this program cannot skip it")
    executable = serialize_executable.deserialize_and_load(
        content, jax.tree.structure((arguments, {})), out_tree, backend=device.client, execution_devices=[device]
    )
    with suppress(OSError):
        path.touch()
    return executable
