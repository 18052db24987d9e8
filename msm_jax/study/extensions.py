"""The user's own code: loading it, and keeping what it registers.

A study or a result never names a file to run, so opening a stranger's cannot run a stranger's code.
"""

import os
import re
import sys
import traceback
from collections.abc import Callable, Collection
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Generic, TypeVar

from msm_jax.errors import InputError, Problem

ENTRY_POINTS = "msm_jax.extensions"
VARIABLE = "MSM_JAX_EXTENSIONS"
HOW_TO_LOAD = "For one of your own, import its file first, or begin the command with: msm-jax --extension FILE.py"

T = TypeVar("T")


@cache
def _run(path: Path) -> None:
    # Pickle finds a class by its module's name, which must therefore be the same on a cluster's workers.
    module = sys.modules[f"msm_jax_extension_{path.stem}"] = ModuleType(f"msm_jax_extension_{path.stem}")
    module.__file__ = str(path)
    SourceFileLoader(module.__name__, str(path)).exec_module(module)


def load_file(file: str | Path) -> None:
    """Run a Python file, once, for what it registers."""
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(Problem("there is no such extension file.", str(file)))
    try:
        _run(path)
    except Exception as failure:
        own = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == str(path)]
        line = own[-1] if own else getattr(failure, "lineno", None)
        raise InputError(Problem(f"it stopped with {type(failure).__name__}: {failure}", str(file), line)) from failure


@cache
def _load_installed() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as failure:
            cause = f"The installed extension '{entry.name}' stopped with {type(failure).__name__}: {failure}"
            raise InputError(cause) from failure


def load_extensions() -> None:
    """Those that packages offer as entry points, and the files that the environment lists."""
    _load_installed()
    for file in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        load_file(file)


class Registry(Generic[T]):
    """One kind of addition by name. Adding a name again replaces it, as running a notebook's cell again must."""

    def __init__(self, kind: str, built_in: Callable[[], Collection[str]] = tuple) -> None:
        self.kind, self.built_in, self._added = kind, built_in, dict[str, T]()

    def add(self, name: str, addition: T) -> None:
        if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]*", name)):
            raise InputError(f"{name!r} cannot name a {self.kind}: use small letters, digits and underscores.")
        if name in self.built_in():
            raise InputError(f"'{name}' is a {self.kind} of msm_jax's own; choose another name.")
        self._added[name] = addition

    def find(self, name: str) -> T | None:
        if name not in self._added:
            load_extensions()
        return self._added.get(name)

    def names(self) -> list[str]:
        load_extensions()
        return list(self._added)
