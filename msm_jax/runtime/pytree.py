"""Frozen dataclasses that pass through compiled functions."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, dataclass_transform

import jax
import numpy as np

import msm_jax.runtime.jax_settings  # noqa: F401

T = TypeVar("T")

# An array in a pytree is NumPy's as it is built, and JAX's inside a compiled program. To a type checker, the union
# with Any lets a builder give either, while every use is still checked as of a JAX array.
if TYPE_CHECKING:
    Held: TypeAlias = jax.Array | Any
    Scalar: TypeAlias = jax.Array | Any
else:
    Held, Scalar = jax.Array | np.ndarray, jax.Array | np.floating

ABSENT: Any = None
"""The default of an array that only some forms have, and that only their code reads."""


def static(**options: Any) -> Any:
    """A field that shapes the compiled program. Its repr keys the cache: use tuples, names and flags, no functions."""
    return field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: type[T]) -> type[T]:
    """Every field that is not `static()` is data: arrays that can change without a new compilation."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))
