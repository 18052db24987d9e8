"""Every species' ages laid end to end on one axis. A group is one age of one species.

A species with two sexes has two runs of ages: its females, and then its males.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from msm_jax import equations
from msm_jax.equations.arrays import product, take
from msm_jax.models.parts.inputs.sexes import BOTH, SEXES, Sexes, grid_by_sex, sexes_of
from msm_jax.study.grids import span


class Member(NamedTuple):
    """One group, or one age of an outside predator."""

    species: str
    age: int
    sex: str | None = None


def without_sex(members: Iterable[Member]) -> list[tuple[str, int]]:
    return [(member.species, member.age) for member in members]


def sex_labels(members: Iterable[Member]) -> list[str]:
    """As the tables of results name them."""
    return [member.sex or BOTH for member in members]


@dataclass(frozen=True)
class Groups:
    """Hashable, so that it can be a static field of a model."""

    species: tuple[str, ...]
    ages: tuple[tuple[int, ...], ...]
    plus_group: tuple[bool, ...]
    two_sexes: tuple[str, ...] = ()

    @classmethod
    def of(cls, species: Mapping[str, Any]) -> "Groups":
        ages = tuple(tuple(span(one.ages)) for one in species.values())
        two_sexes = tuple(name for name, one in species.items() if len(sexes_of(one)) > 1)
        return cls(tuple(species), ages, tuple(one.plus_group for one in species.values()), two_sexes)

    def sexes(self, species: str) -> Sexes:
        return SEXES if species in self.two_sexes else (None,)

    @property
    def species_of_runs(self) -> list[int]:
        return [index for index, name in enumerate(self.species) for _ in self.sexes(name)]

    @property
    def age_counts(self) -> tuple[int, ...]:
        """For each run of ages, as are `plus_groups` and `youngest`."""
        return tuple(len(self.ages[index]) for index in self.species_of_runs)

    @property
    def plus_groups(self) -> tuple[bool, ...]:
        return tuple(self.plus_group[index] for index in self.species_of_runs)

    @property
    def youngest(self) -> list[int]:
        return [0, *accumulate(self.age_counts[:-1])]

    @property
    def members(self) -> list[Member]:
        species = zip(self.species, self.ages, strict=True)
        return [Member(name, age, sex) for name, ages in species for sex in self.sexes(name) for age in ages]

    @property
    def labels(self) -> list[tuple[str, int]]:
        return without_sex(self.members)

    @property
    def is_male(self) -> np.ndarray:
        return np.array([member.sex == "male" for member in self.members])

    def __len__(self) -> int:
        return sum(self.age_counts)

    def part(self, species: str) -> slice:
        index = self.species.index(species)
        sizes = [len(ages) * len(self.sexes(name)) for name, ages in zip(self.species, self.ages, strict=True)]
        return slice(sum(sizes[:index]), sum(sizes[: index + 1]))

    def ages_of(self, species: str) -> np.ndarray:
        """One for each of its groups."""
        return np.array(self.ages[self.species.index(species)] * len(self.sexes(species)), dtype=float)

    def positions(self, labels: Iterable[tuple[str, int]]) -> tuple[int, ...]:
        """Where these species and ages lie, in rising order and in both sexes."""
        wanted = set(labels)
        return tuple(position for position, label in enumerate(self.labels) if label in wanted)

    def repeat(self, by_species: Iterable[float]) -> np.ndarray:
        return np.repeat(np.array(list(by_species), dtype=float)[self.species_of_runs], self.age_counts)

    def total(self, by_group: Array) -> Array:
        """The sum over each species' ages, along the last axis."""
        return jnp.stack([by_group[..., self.part(name)].sum(axis=-1) for name in self.species], axis=-1)

    def recruits(self, numbers: Array) -> Array:
        """Each species' youngest fish, of both sexes."""
        if not self.two_sexes:
            return take(numbers, self.youngest)
        return product(take(numbers, self.youngest), jnp.eye(len(self.species))[np.array(self.species_of_runs)])

    def a_year_older(self, numbers: Array, z: Array) -> Array:
        """The survivors of `z` after their birthday, before any recruits enter."""
        no_recruits = np.zeros(len(self.age_counts))
        return equations.advance(numbers, z, no_recruits, age_counts=self.age_counts, plus_group=self.plus_groups)

    def from_table(self, table: pd.DataFrame, column: str, years: list[int], fill: float = np.nan) -> np.ndarray:
        """A column of a table with species, year and age, as years by groups."""
        parts = [
            grid_by_sex(table[table["species"] == name], column, self.sexes(name), fill, year=years, age=ages)
            for name, ages in zip(self.species, self.ages, strict=True)
        ]
        return np.hstack(parts)

    def maturity(self, biology: pd.DataFrame, years: list[int]) -> np.ndarray:
        """The share that counts as spawners, which of two sexes are the females."""
        return np.where(self.is_male, 0.0, self.from_table(biology, "maturity", years))
