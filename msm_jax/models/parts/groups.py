"""Every species' ages laid end to end on one axis. A group is one age of one species."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from msm_jax import equations
from msm_jax.study.grids import grid, span


@dataclass(frozen=True)
class Groups:
    """Hashable, so that it can be a static field of a model."""

    species: tuple[str, ...]
    ages: tuple[tuple[int, ...], ...]
    plus_group: tuple[bool, ...]

    @classmethod
    def of(cls, species: Mapping[str, Any]) -> "Groups":
        ages = tuple(tuple(span(one.ages)) for one in species.values())
        return cls(tuple(species), ages, tuple(one.plus_group for one in species.values()))

    @property
    def age_counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.ages))

    @property
    def labels(self) -> list[tuple[str, int]]:
        return [(name, age) for name, ages in zip(self.species, self.ages, strict=True) for age in ages]

    @property
    def youngest(self) -> list[int]:
        return [self.part(name).start for name in self.species]

    def __len__(self) -> int:
        return sum(self.age_counts)

    def part(self, species: str) -> slice:
        index = self.species.index(species)
        return slice(sum(self.age_counts[:index]), sum(self.age_counts[: index + 1]))

    def ages_of(self, species: str) -> np.ndarray:
        return np.array(self.ages[self.species.index(species)], dtype=float)

    def positions(self, labels: Iterable[tuple[str, int]]) -> tuple[int, ...]:
        """Where these species and ages lie, in rising order."""
        wanted = set(labels)
        return tuple(position for position, label in enumerate(self.labels) if label in wanted)

    def repeat(self, by_species: Iterable[float]) -> np.ndarray:
        return np.repeat(np.array(list(by_species), dtype=float), self.age_counts)

    def total(self, by_group: Array) -> Array:
        """The sum over each species' ages, along the last axis."""
        return jnp.stack([by_group[..., self.part(name)].sum(axis=-1) for name in self.species], axis=-1)

    def a_year_older(self, numbers: Array, z: Array) -> Array:
        """The survivors of `z` after their birthday, before any recruits enter."""
        no_recruits = np.zeros(len(self.species))
        return equations.advance(numbers, z, no_recruits, age_counts=self.age_counts, plus_group=self.plus_group)

    def from_table(self, table: pd.DataFrame, column: str, years: list[int], fill: float = np.nan) -> np.ndarray:
        """A column of a table with species, year and age, as years by groups."""
        parts = zip(self.species, self.ages, strict=True)
        return np.hstack([grid(table[table["species"] == x], column, fill, year=years, age=ages) for x, ages in parts])
