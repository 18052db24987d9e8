"""Frozen dataclasses that pass through compiled functions."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

import jax

import msm_jax.runtime.jax_settings  # noqa: F401

T = TypeVar("T")


def static(**options: Any) -> Any:
    """A field that shapes the compiled program. Its repr keys the cache: use tuples, names and flags, no functions."""
    return field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: type[T]) -> type[T]:
    """Every field that is not `static()` is data: arrays that can change without a new compilation."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))
