"""A long run's state on disk, taken up again only by a run of the same study and options."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import jax
import numpy as np

from msm_jax.errors import InputError, Problem
from msm_jax.study.study import Study
from msm_jax.version import __version__

SECONDS_BETWEEN_SAVES = 20.0

State = dict[str, np.ndarray]


def fingerprint(tree: Any) -> str:
    """A digest of a pytree's structure and numbers."""
    leaves, structure = jax.tree.flatten(tree)
    digest = hashlib.sha256(str(structure).encode())
    for leaf in leaves:
        digest.update(np.asarray(leaf).tobytes() if hasattr(leaf, "shape") else repr(leaf).encode())
    return digest.hexdigest()


def _with_rounded_weights(settings: Any) -> Any:
    """Francis's weights are the one kind of setting that a fit works out, so their last digits vary by processor."""
    if not isinstance(settings, dict):
        return settings
    return {
        key: f"{value:.3g}" if key == "weight" and isinstance(value, float) else _with_rounded_weights(value)
        for key, value in settings.items()
    }


def study_identity(study: Study) -> str:
    """A digest of the version and of the study as it was given, which is the same on any machine."""
    tables = {name: table.to_csv(index=False, lineterminator="\n") for name, table in study.tables.items()}
    return fingerprint((__version__, _with_rounded_weights(study.settings), tables, study.last_data_year))


class Checkpoint:
    """With no path, nothing is kept."""

    def __init__(self, path: str | Path | None, run: Any) -> None:
        self.path = None if path is None else Path(path)
        self.run = fingerprint(run) if path is not None else ""

    @property
    def exists(self) -> bool:
        return self.path is not None and self.path.exists()

    def load(self) -> State | None:
        if self.path is None or not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                state = dict(stored)
            return state if state.pop("run") == self.run else None
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
            raise InputError(Problem("this is not a checkpoint; remove it or name another.", str(self.path))) from None

    def save(self, state: State) -> None:
        if self.path is None:
            return
        partial = self.path.with_name(f"{self.path.name}.{os.getpid()}.partial")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, run=self.run, **state)  # type: ignore[arg-type]
            partial.replace(self.path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            cause = f"the checkpoint cannot be written ({error.strerror or error})."
            raise InputError(Problem(cause, str(self.path))) from None

    @contextmanager
    def saving(self, current: Callable[[], State]) -> Iterator[Callable[[], None]]:
        """Yield a function to call often. The state is saved when due, and when the block ends for any reason."""
        last = time.monotonic()

        def save_if_due() -> None:
            nonlocal last
            if time.monotonic() - last > SECONDS_BETWEEN_SAVES:
                self.save(current())
                last = time.monotonic()

        try:
            yield save_if_due
        finally:
            with suppress(InputError):
                self.save(current())
