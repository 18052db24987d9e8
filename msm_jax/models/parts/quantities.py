"""The quantities of annual.csv, each defined once for the likelihood, tables, forecasts and reference points.

The last axis is ages or groups, and any may come before it. `Groups.total` then sums each species' ages.
"""

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, take
from msm_jax.models.parts.groups import Groups

ANNUAL = ("recruits", "ssb", "biomass", "f", "m2", "catch", "eaten")

FAges = tuple[tuple[int, ...], ...]
"""For each species, the positions over which its annual F is averaged. With none, it is the largest F at age."""


def biomass_at(numbers: ArrayLike, weight: ArrayLike, z: ArrayLike, time: ArrayLike) -> Float[Array, "... group"]:
    """Tonnes alive after the share `time` of a step. With the mature weight of that date, this is spawning biomass."""
    return equations.survivors(numbers, z, time) * weight


def catch_weight(f: ArrayLike, mean_numbers: ArrayLike, weight: ArrayLike) -> Float[Array, "... group"]:
    """Tonnes that `f` takes from the numbers alive on average through a step, at the weight of the fish caught."""
    return jnp.multiply(f, mean_numbers) * weight


def annual_f(f: Float[Array, "... group"], groups: Groups, f_ages: FAges) -> Float[Array, "... species"]:
    """F as annual.csv gives it, from the year's F at age."""
    pairs = zip(groups.species, f_ages, strict=True)
    return jnp.stack([take(f, at).mean(-1) if at else f[..., groups.part(x)].max(-1) for x, at in pairs], axis=-1)


def partial_f(f: Float[Array, "fishery group"], groups: Groups, f_ages: FAges) -> Float[Array, " fishery"]:
    """Each fishery's part of its species' annual F: its own F at the ages which that is taken over."""
    total, parts = f.sum(axis=0), []
    for name, at in zip(groups.species, f_ages, strict=True):
        own = groups.part(name)
        parts.append(take(f, at).mean(-1) if at else f[:, own][:, jnp.argmax(total[own])])
    return jnp.stack(parts).sum(axis=0)


def topped_at_one(selectivity: Float[Array, "... group"]) -> Float[Array, "... group"]:
    """The curve that multiplies F on fully selected fish. A fitted curve's top may lie above or below 1."""
    return ratio(selectivity, selectivity.max(axis=-1, keepdims=True))


def last_where(holds: Float[Array, "year column"], by_year: Float[Array, "year column"]) -> Float[Array, " column"]:
    """Each column's value in the last year for which `holds` is above 0, or in the last of all if there is none."""
    latest = len(holds) - 1 - jnp.argmax(holds[::-1] > 0, axis=0)
    return jnp.sum(by_year * (jnp.arange(len(holds))[:, None] == latest[None]), axis=0)


def last_curve(selectivity: Float[Array, "year group"]) -> Float[Array, " group"]:
    """The latest curve that selects anything. One that is given may be all 0 while its fishery is closed."""
    return last_where(selectivity.max(axis=1, keepdims=True), selectivity)


def past_recruitment(
    recruits: Float[Array, "year species"], weights: Float[Array, "year species"]
) -> tuple[Float[Array, " species"], Float[Array, " species"]]:
    """Expected recruits where there is no curve, and their log sd: the weighted mean and spread of the past.

    A year without recruits counts in the mean, and has no logarithm for the sd.
    """
    mean = ratio(jnp.sum(weights * recruits, axis=0), jnp.sum(weights * jnp.ones_like(recruits), axis=0))
    weights, logs = weights * (recruits > 0), jnp.log(jnp.where(recruits > 0, recruits, 1.0))
    weights = ratio(weights, weights.sum(axis=0, keepdims=True))
    variance = jnp.sum(weights * (logs - jnp.sum(weights * logs, axis=0, keepdims=True)) ** 2, axis=0)
    return mean, jnp.sqrt(variance + 1e-24)


def mean_one(deviations: ArrayLike, sd: ArrayLike) -> Array:
    """Normal deviations of log recruits, less half their variance, so that recruits average their expected number.

    Expected recruits are always means. This is the only bias correction, and nothing else may make one.
    """
    return jnp.subtract(deviations, jnp.square(sd) / 2)
