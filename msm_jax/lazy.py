"""Public names that are loaded on first use, so that reading a study or printing help never waits for JAX."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(
    module: str, homes: Mapping[str, str], *loaded: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`. `homes` gives the module of this package in which each name lies."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"msm_jax.{homes[name]}"), name)

    return find, lambda: [*sorted(homes), *loaded]
