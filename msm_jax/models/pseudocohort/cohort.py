"""One species at a steady state, with its predators as one more fleet. Arrays run over its ages."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from msm_jax import equations
from msm_jax.equations import vpa
from msm_jax.equations.arrays import ratio

# Predators cannot take more than this share of an age's fish.
MOST_EATEN = 1 - 1e-9
# The M2 of an age that is too few for its predators: all are eaten as they reach it.
EATEN_AT_ONCE = 1e12
# A plus group that nothing kills would be infinite.
LEAST_PLUS_Z = 1e-4


class Cohort(NamedTuple):
    """`numbers` reach each age in a year, and `mean` are in the sea on average. `short` marks too few for `eaten`."""

    numbers: Array
    mean: Array
    f: Array
    m2: Array
    eaten: Array
    short: Array


def reconstruct(catch: Array, eaten: Array, m1: Array, terminal_f: Array, plus_group: bool) -> Cohort:
    """The VPA of catch plus predation (Eqs. 3-6 and 9), whose mortality is then split in proportion (Eqs. 10-11)."""
    removed = catch + eaten
    oldest_rate = terminal_f * removed[-1] / catch[-1]
    oldest_mean, oldest_z = catch[-1] / terminal_f, oldest_rate + m1[-1]
    oldest = oldest_mean * oldest_z if plus_group else vpa.numbers_from_catch(removed[-1], oldest_rate, m1[-1])

    def younger(survivors: Array, age: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        rate = vpa.f_from_survivors(age[0], survivors, age[1])
        numbers = survivors * jnp.exp(rate + age[1])
        return numbers, (numbers, equations.mean_numbers(numbers, rate + age[1]))

    numbers, mean = lax.scan(younger, oldest, (removed[:-1], m1[:-1]), reverse=True)[1]
    numbers, mean = jnp.append(numbers, oldest), jnp.append(mean, oldest_mean)
    return Cohort(numbers, mean, catch / mean, eaten / mean, eaten, jnp.zeros(len(catch), bool))


def project(recruits: Array, f: Array, eaten: Array, m1: Array, plus_group: bool) -> Cohort:
    """The long-term state under constant recruits, when predators take the numbers `eaten` (Eqs. 12-14)."""

    def older(numbers: Array, age: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
        other, wanted, is_plus = age
        short = wanted > MOST_EATEN * numbers
        taken = jnp.where(short, 0.0, wanted)
        # A plus group loses all that enter it, and predators take the share M2 / Z of those.
        m2 = jnp.where(is_plus, ratio(other * taken, numbers - taken), vpa.f_from_numbers(taken, numbers, other))
        m2 = jnp.where(short, EATEN_AT_ONCE, m2)
        z = other + m2
        mean = jnp.where(is_plus, numbers / jnp.maximum(z, LEAST_PLUS_Z), equations.mean_numbers(numbers, z))
        return equations.survivors(numbers, z), (numbers, mean, m2, short)

    is_plus = (jnp.arange(len(f)) == len(f) - 1) & plus_group
    numbers, mean, m2, short = lax.scan(older, recruits, (f + m1, eaten, is_plus))[1]
    return Cohort(numbers, mean, f, m2, eaten, short)
