"""Parameters and data side by side, for a model that has scores of each."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from msm_jax.runtime.pytree import Held


class Packed(dict[str, Array]):
    """Values by name that also lie end to end in `whole`, each from its element of `starts`."""

    whole: Float[Array, " theta"]
    starts: Mapping[str, int]


def _flatten(packed: Packed) -> tuple[list[Any], tuple[str, ...]]:
    return list(packed.values()), tuple(packed)


def _unflatten(names: tuple[str, ...], arrays: Any) -> Any:
    """A plain dict, since `whole` would not follow whatever was done to the arrays."""
    return dict(zip(names, arrays, strict=True))


jax.tree_util.register_pytree_node(Packed, _flatten, _unflatten)


def pick(values: Float[Array, " any"], positions: Int[Held, "*shape"]) -> Float[Array, "*shape"]:
    return jnp.asarray(values).at[positions].get(mode="promise_in_bounds", wrap_negative_indices=False)


def sums(values: Float[Array, " term"], owner: Int[Held, " term"], count: int) -> Float[Array, " count"]:
    return jnp.zeros(count).at[owner].add(values, mode="promise_in_bounds", wrap_negative_indices=False)


def end_to_end(values: Mapping[str, Array], names: Sequence[str]) -> Float[Array, " element"]:
    """The elements of these parameters. Cutting each from theta and joining them costs more than using them."""
    if not isinstance(values, Packed):
        return jnp.concatenate([jnp.zeros(0), *(jnp.ravel(values[name]) for name in names)])
    positions = [values.starts[name] + i for name in names for i in range(values[name].size)]
    return pick(values.whole, np.array(positions, np.int32))


def after_one(values: Mapping[str, Array], names: Sequence[str]) -> Float[Array, " element"]:
    """A 1, and then these parameters, so that a position of 0 stands for no parameter."""
    return jnp.concatenate([jnp.ones(1), end_to_end(values, names)])


def in_rows(tables: Sequence[Held], width: int, *, turned: bool = False) -> Array:
    """These tables one under another, filled out with zeros to `width`, and transposed if `turned`.

    One copy and one gather do it, which is far quicker than padding each.
    """
    widths = np.repeat([x.shape[1] for x in tables], [len(x) for x in tables])[:, None]
    cells = jnp.concatenate([jnp.ravel(x) for x in tables])
    if (widths == width).all() and not turned:
        return cells.reshape(-1, width)
    inside = np.arange(width) < widths
    positions = inside * (inside.cumsum(dtype=np.int32).reshape(inside.shape) - 1)
    return pick(cells, positions.T) * inside.T if turned else pick(cells, positions) * inside
