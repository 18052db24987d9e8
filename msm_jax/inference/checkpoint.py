"""A long run's state on disk, taken up again only by the very same run."""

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

SECONDS_BETWEEN_SAVES = 20.0

State = dict[str, np.ndarray]


def fingerprint(tree: Any) -> str:
    """A digest of a pytree's structure and numbers."""
    leaves, structure = jax.tree.flatten(tree)
    digest = hashlib.sha256(str(structure).encode())
    for leaf in leaves:
        digest.update(np.asarray(leaf).tobytes() if hasattr(leaf, "shape") else repr(leaf).encode())
    return digest.hexdigest()


class Checkpoint:
    """With no path, nothing is kept."""

    def __init__(self, path: str | Path | None, run: Any) -> None:
        self.path = None if path is None else Path(path)
        self.run = fingerprint(run) if path is not None else ""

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
        if self.path is not None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            partial = self.path.with_name(f"{self.path.name}.{os.getpid()}.partial")
            with partial.open("wb") as file:
                np.savez(file, run=self.run, **state)  # type: ignore[arg-type]
            partial.replace(self.path)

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
            with suppress(OSError):
                self.save(current())
