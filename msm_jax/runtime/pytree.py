"""Frozen dataclasses that pass through compiled functions."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar, dataclass_transform

import jax
import numpy as np

import msm_jax.runtime.jax_settings  # noqa: F401

T = TypeVar("T")

Held: TypeAlias = jax.Array | np.ndarray
"""An array in a pytree: NumPy's as it is built, and JAX's inside a compiled program."""

Scalar: TypeAlias = jax.Array | np.floating


def static(**options: Any) -> Any:
    """A field that shapes the compiled program. Its repr keys the cache: use tuples, names and flags, no functions."""
    return field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: type[T]) -> type[T]:
    """Every field that is not `static()` is data: arrays that can change without a new compilation."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))
