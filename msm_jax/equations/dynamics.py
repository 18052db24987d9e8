"""Survival, catch and ageing (Jurado-Molina et al. 2006, Eqs. 3-5).

Several species lie end to end along the age axis: `age_counts` gives the number of ages of each, and `plus_group`
is one flag for all or one for each.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from msm_jax.equations.arrays import along, spread

AgeCounts = tuple[int, ...] | None
PlusGroups = bool | tuple[bool, ...]

_jit_by_species = partial(jax.jit, static_argnames=("age_counts", "plus_group"))


def _edges(size: int, age_counts: AgeCounts, plus_group: PlusGroups) -> tuple[list[int], np.ndarray]:
    """Where each species starts, and a mask of the plus groups."""
    counts = np.array(age_counts or (size,))
    if counts.sum() != size:
        raise ValueError(f"expected {counts.sum()} ages from age_counts={age_counts}, and received {size}")
    plus = np.zeros(size, bool)
    plus[counts.cumsum() - 1] = plus_group
    return (counts.cumsum() - counts).tolist(), plus


def _grow_older(alive: Array, youngest: list[int], plus: np.ndarray) -> Array:
    entered = np.isin(np.arange(len(plus)), youngest)
    return jnp.pad(alive[:-1], (1, 0)) * ~entered + alive * plus


@jax.jit
def survivors(numbers: ArrayLike, z: ArrayLike, time: ArrayLike = 1.0) -> Array:
    """N exp(-Z t): those alive after the fraction `time` of the step."""
    return jnp.exp(-jnp.multiply(z, time)) * numbers


@jax.jit
def mean_numbers(numbers: ArrayLike, z: ArrayLike) -> Array:
    """N (1 - exp(-Z)) / Z: the average number alive during the step."""
    z = jnp.asarray(z)
    small = jnp.abs(z) < 1e-3
    series = 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24)))
    return numbers * jnp.where(small, series, 1 - jnp.exp(-z)) / jnp.where(small, 1.0, z)


@jax.jit
def baranov_catch(numbers: ArrayLike, f: ArrayLike, z: ArrayLike) -> Array:
    """F N (1 - exp(-Z)) / Z: the number that the mortality `f` removes."""
    return f * mean_numbers(numbers, z)


@_jit_by_species
def advance(
    numbers: Float[Array, " age"],
    z: Float[Array, " age"],
    recruits: ArrayLike,
    *,
    age_counts: AgeCounts = None,
    plus_group: PlusGroups = True,
) -> Float[Array, " age"]:
    """Next year's numbers: survivors are a year older, and each species' recruits enter its first age."""
    youngest, plus = _edges(len(numbers), age_counts, plus_group)
    return _grow_older(survivors(numbers, z), youngest, plus) + spread(jnp.ravel(recruits), youngest, len(numbers))


@_jit_by_species
def numbers_at_age(
    initial: Float[Array, " age"],
    recruits: Float[Array, "year ..."],
    z: Float[Array, "year age"],
    *,
    age_counts: AgeCounts = None,
    plus_group: PlusGroups = True,
) -> Float[Array, "year age"]:
    """Numbers at the start of every year. The first ages of `initial` are ignored: `recruits` fills them."""
    years, size = z.shape
    youngest, plus = _edges(size, age_counts, plus_group)

    def one_year(older: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        entering, survival = year
        numbers = older + entering
        return _grow_older(numbers * survival, youngest, plus), numbers

    entering = spread(recruits.reshape(years, -1), youngest, size)
    return lax.scan(one_year, initial * ~np.isin(np.arange(size), youngest), (entering, jnp.exp(-z)))[1]


@partial(jax.jit, static_argnames="plus_group")
def equilibrium_numbers(recruits: ArrayLike, z: Float[Array, "... age"], *, plus_group: bool = True) -> Array:
    """Numbers at age under constant recruits and Z. A plus group is divided by 1 - exp(-Z), kept above 1e-4."""
    size = z.shape[-1]
    younger = along(np.tri(size, k=-1), z[..., None])
    numbers = jnp.exp(-jnp.sum(younger * z[..., None, :], axis=-1))
    if plus_group:
        dying = jnp.maximum(-jnp.expm1(-z[..., -1:]), 1e-4)
        numbers = jnp.concatenate([numbers[..., :-1], numbers[..., -1:] / dying], axis=-1)
    return numbers * along(jnp.expand_dims(recruits, -1), numbers)
