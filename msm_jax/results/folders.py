"""Output folders that are replaced whole or not at all, and never at the cost of other files."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msm_jax.errors import InputError, Problem, listed

MANIFEST = ".msm_jax.json"


def _written_files(folder: Path) -> set[str]:
    try:
        return {MANIFEST, *json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def check_destination(folder: Path) -> None:
    """Refuse a folder that is neither new, empty nor an earlier output. Call this before long work."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("this is a file; results need a folder.", str(folder)))
    existing = (
        next(parent for parent in folder.resolve().parents if parent.exists()) if folder.resolve().name else folder
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(Problem(f"cannot be written, because {existing} is not a writable folder.", str(folder)))
    present = sorted(path.name for path in folder.iterdir()) if folder.exists() else []
    if "study.toml" in present or (present and not _written_files(folder)):
        cause = f"this folder holds other files ({listed(present, 3)}); name a new folder or an earlier result."
        raise InputError(Problem(cause, str(folder)))


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that takes the place of `folder` once it is complete. The user's own files carry over."""
    check_destination(folder)
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        yield new
        (new / MANIFEST).write_text(json.dumps({"files": sorted(path.name for path in new.iterdir())}))
        if folder.exists():
            ours = _written_files(folder) | _written_files(new)
            shutil.copytree(folder, new, True, lambda at, _: ours if Path(at) == folder else (), dirs_exist_ok=True)
            folder.rename(old)
        try:
            new.rename(folder)
        except BaseException:
            if old.exists():
                old.rename(folder)
            raise
