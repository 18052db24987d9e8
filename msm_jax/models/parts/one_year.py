"""A forecast's year, seen through the predictions that a model makes for all the years of its study."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from msm_jax.models.base import Arrays
from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.groups import Groups

T = TypeVar("T")


def in_every_year(state: T, years: int) -> T:
    """Arrays whose first axis holds one year, repeated. The last row of a prediction then has the last biology."""
    return jax.tree.map(lambda x: jnp.repeat(x, years, axis=0) if jnp.shape(x)[:1] == (1,) else x, state)


def with_every_bin(fleets: Iterable[Fleet]) -> tuple[Fleet, ...]:
    """New samples do not end early, even if the last real one did."""
    return tuple(replace(fleet, plus_bins={}) for fleet in fleets)


def as_seen(predicted: Arrays, caught: Float[Array, "season group"], groups: Groups) -> Arrays:
    """The form of `Model.expected_data`."""
    by_species = {
        f"{name}.caught": caught[:, groups.part(name)].reshape(len(caught), -1, len(ages)).sum(axis=1)
        for name, ages in zip(groups.species, groups.ages, strict=True)
    }
    return {name: by_year[-1] for name, by_year in predicted.items()} | by_species
