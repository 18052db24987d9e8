"""The folder of compiled programs: writing, reading, and reading ahead of need."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import jax
import platformdirs
from jax.experimental import serialize_executable

CACHE_BYTES = 1 << 30
CHECKSUM_BYTES = hashlib.sha256().digest_size


class Stored(NamedTuple):
    """A program's file in the folder, and how many arrays it takes and returns."""

    name: str
    inputs: int
    outputs: int


class Loaded(NamedTuple):
    """A program is read as a function of bare arrays, since reading ahead knows nothing of the trees that hold them."""

    flat: Any
    out_tree: Any

    def __call__(self, *arguments: Any) -> Any:
        return self.out_tree.unflatten(self.flat(*jax.tree.leaves(arguments)))

    def memory_analysis(self) -> Any:
        return self.flat.memory_analysis()


_ahead: dict[tuple[Stored, Any], Future[Any]] = {}


def cache_folder() -> Path | None:
    """MSM_JAX_CACHE names the folder, or is `off`."""
    chosen = os.environ.get("MSM_JAX_CACHE")
    return None if chosen == "off" else Path(chosen or platformdirs.user_cache_path("msm_jax"))


def digest(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:40]


def read(path: Path) -> bytes:
    """What `write` was given. Damaged machine code could end the process, so it is never passed on."""
    whole = path.read_bytes()
    content, checksum = whole[:-CHECKSUM_BYTES], whole[-CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def write(path: Path, content: bytes) -> None:
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(content + hashlib.sha256(content).digest())
            Path(scratch, path.name).chmod(0o600)
            os.replace(Path(scratch, path.name), path)


def evict_oldest(folder: Path) -> None:
    with suppress(OSError):
        files = [*folder.glob("*.program"), *folder.glob("*.pointer")]
        total = 0
        for path in sorted(files, key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > CACHE_BYTES:
                path.unlink()


def _read(folder: Path, stored: Stored, device: Any) -> Callable[..., Any]:
    content = read(folder / stored.name)
    if b"lapack_" in content:
        raise LookupError("LAPACK's kernels are registered only by lowering, so this program cannot skip it")
    trees = jax.tree.structure(((0,) * stored.inputs, {})), jax.tree.structure([0] * stored.outputs)
    flat = serialize_executable.deserialize_and_load(content, *trees, backend=device.client, execution_devices=[device])
    with suppress(OSError):
        (folder / stored.name).touch()
    return flat


def read_ahead(folder: Path, programs: list[Stored], device: Any) -> None:
    """Reading holds no lock of Python's, so it can go on while the caller loads its libraries and its study."""
    pool = ThreadPoolExecutor(1)
    _ahead.update({(stored, device): pool.submit(_read, folder, stored, device) for stored in programs})
    pool.shutdown(wait=False)


def load(folder: Path, stored: Stored, out_tree: Any, device: Any) -> Loaded:
    early = _ahead.pop((stored, device), None)
    return Loaded(early.result() if early and not early.cancel() else _read(folder, stored, device), out_tree)
