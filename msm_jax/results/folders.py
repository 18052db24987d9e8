"""Output folders whose files are replaced together or not at all, and never at the cost of other files.

The folder itself stays in place, since it may be the working directory, a mount or the target of a link. New files
are written to a hidden folder inside it. Once they are complete, the old ones move out and the new ones move in, so
the two are never mixed. Those moves are undone on any failure, or by the next run if this one was killed outright.
"""

import errno
import json
import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath

from msm_jax.errors import InputError, Problem, listed

MANIFEST = ".msm_jax.json"
WORK = ".msm_jax.partial"
# What file browsers and Jupyter leave in a folder that is otherwise empty.
_LITTER = (".ds_store", "thumbs.db", "desktop.ini", ".ipynb_checkpoints", ".gitkeep")


def _listed_in(manifest: Path, folder: Path) -> list[str]:
    """The files that a manifest names, if they lie in `folder` and not beyond a link, and then the manifest."""
    try:
        names = [PurePath(name) for name in json.loads(manifest.read_text(encoding="utf-8"))["files"]]
        inside = [x for x in names if x.name and ".." not in x.parts and not x.anchor and x.parts[0] != WORK]
        return [*(x.as_posix() for x in inside if (folder / x).parent.resolve() == (folder / x).parent), MANIFEST]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _files_under(folder: Path) -> list[str]:
    return sorted(x.relative_to(folder).as_posix() for x in folder.rglob("*") if x.is_symlink() or not x.is_dir())


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if os.path.lexists(source / name) and ((source / name).is_symlink() or not (source / name).is_dir()):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(source / name, target / name)
            for emptied in PurePath(name).parents[:-1]:
                with suppress(OSError):
                    (source / emptied).rmdir()


@contextmanager
def _locked(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Keep other runs out of the folder, where the system can. Yields False if one is there and `wait` is not set."""
    if sys.platform == "win32":
        yield True
        return
    import fcntl

    handle, free = os.open(folder, os.O_RDONLY), True
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as failure:
            free = not isinstance(failure, BlockingIOError)
        yield free
    finally:
        os.close(handle)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, a closed terminal and a scheduler's request to stop until the block is over."""
    kinds = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        kinds = []
    received: list[int] = []
    before = {
        x: signal.signal(x, lambda kind, _: received.append(kind)) for x in kinds if signal.getsignal(x) is not None
    }
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        for kind in received[:1]:
            signal.raise_signal(kind)


def _undo(folder: Path) -> None:
    """Put back the previous result if it had begun to move, and clear the rest away. Safe to repeat."""
    work = folder / WORK
    if work.is_symlink():
        work.unlink()
    elif (work / "old").is_dir():
        if (work / "arriving").exists():
            names = _listed_in(work / "arriving", folder)
            _move([name for name in names if not os.path.lexists(work / "new" / name)], folder, work / "new")
            (work / "arriving").unlink()
        _move(_files_under(work / "old"), work / "old", folder)
    shutil.rmtree(work, ignore_errors=True)


def recover(folder: Path, *, wait: bool = False) -> None:
    """Restore a result that a killed run was in the middle of replacing."""
    if os.path.isdir(folder / WORK / "old"):
        with suppress(OSError), _locked(folder, wait=wait) as free:
            if free:
                _undo(folder.resolve())


def _refuse_unusable(folder: Path) -> None:
    real = Path(os.path.realpath(folder))
    existing = next(path for path in (real, *real.parents) if os.path.lexists(path))
    if existing == real and not real.is_dir():
        raise InputError(Problem("this is a file; results need a folder.", str(folder)))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(Problem(f"cannot be written, because {existing} is not a writable folder.", str(folder)))
    if existing != real:
        return
    recover(real)
    names = sorted(path.name for path in real.iterdir())
    present = [name for name in names if name.lower() not in _LITTER and not name.startswith(".msm_jax")]
    earlier = _listed_in(real / MANIFEST, real) or (real / WORK / "old").is_dir()
    if present and (not earlier or "study.toml" in map(str.lower, present)):
        cause = f"this folder holds other files ({listed(present, 3)}); name a new folder or an earlier result."
        raise InputError(Problem(cause, str(folder)))


def check_destination(folder: Path) -> None:
    """Refuse a folder that is neither new, empty nor an earlier output. Call this before long work."""
    try:
        _refuse_unusable(folder)
    except OSError as failure:
        raise InputError(Problem(f"cannot be written: {failure.strerror}.", str(folder))) from None


def _set_aside(folder: Path, names: list[str], ours: list[str]) -> None:
    """Rename whatever of the user's has the name of a new file, or is a file or link where a new folder goes."""
    folders = {parent.as_posix() for name in names for parent in PurePath(name).parents[:-1]}
    for name in sorted({*names, *folders} - {MANIFEST}):
        path = folder / name
        is_folder = path.is_dir() and not path.is_symlink()
        if os.path.lexists(path) and not (name in folders if is_folder else name in ours):
            others = (path.with_stem(f"{path.stem}.yours{number or ''}") for number in count())
            kept = path.rename(next(other for other in others if not os.path.lexists(other)))
            warnings.warn(f"{name} was not written by msm_jax, and is now {kept.name}.", stacklevel=2)


def _flush(path: Path) -> None:
    """Not every file system can. A network's may tell only now that it is full."""
    try:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    except OSError as failure:
        if failure.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise


def _swap(folder: Path) -> None:
    work, ours = folder / WORK, _listed_in(folder / MANIFEST, folder)
    names = _files_under(work / "new")
    for manifest in (work / "new" / MANIFEST, work / "planned"):
        manifest.write_text(json.dumps({"files": names}), encoding="utf-8")
    for path in (work / "planned", *(work / "new" / name for name in (*names, MANIFEST))):
        _flush(path)
    _set_aside(folder, names, ours)
    with _uninterrupted():
        try:
            (work / "old").mkdir()
            # The summary leaves first and arrives last, so a folder that has one is whole.
            _move(sorted(ours, key=lambda name: name != "summary.json"), folder, work / "old")
            os.replace(work / "planned", work / "arriving")
            _move(sorted([*names, MANIFEST], key=lambda name: name == "summary.json"), work / "new", folder)
            os.replace(work / "old", work / "replaced")
        finally:
            _undo(folder)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files take the place of the last run's once they are complete."""
    check_destination(folder)
    real = folder.resolve()
    created = [path for path in (real, *real.parents) if not path.exists()]
    try:
        real.mkdir(parents=True, exist_ok=True)
        with _locked(real, wait=True):
            _undo(real)
            try:
                (real / WORK / "new").mkdir(parents=True)
                yield real / WORK / "new"
                _swap(real)
            finally:
                _undo(real)
    except BaseException as failure:
        with suppress(OSError):
            for path in created:
                path.rmdir()
        if not isinstance(failure, OSError):
            raise
        advice = " Close any of its files that are open in another program." * isinstance(failure, PermissionError)
        cause = f"cannot be written ({failure.strerror or failure}); any earlier result is kept.{advice}"
        raise InputError(Problem(cause, str(folder))) from failure
