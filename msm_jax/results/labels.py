"""The labels that turn a model's bare arrays into tables and labelled arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Axis:
    """One axis of an array. Each position has a row of `labels`, such as a species and an age."""

    name: str
    labels: pd.DataFrame

    @classmethod
    def of(cls, name: str, values: Sequence[Any]) -> "Axis":
        return cls(name, pd.DataFrame({name: list(values)}))

    @classmethod
    def of_pairs(cls, name: str, columns: tuple[str, str], pairs: Sequence[tuple[str, int | None]]) -> "Axis":
        """An axis of names with ages, where an age may be blank."""
        names, ages = [pair[0] for pair in pairs], pd.array([pair[1] for pair in pairs], dtype="Int64")
        return cls(name, pd.DataFrame({columns[0]: names, columns[1]: ages}))

    def with_sexes(self, sexes: Sequence[str] | None, column: str = "sex") -> "Axis":
        """With a column of sexes between the names and the ages, in a study that has any."""
        if sexes is None:
            return self
        name, age = self.labels.columns
        return Axis(self.name, self.labels.assign(**{column: list(sexes)})[[name, column, age]])

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def coordinate(self) -> list[Any]:
        """One label for each position: the label itself, or several joined, as in "hake 3"."""
        if self.labels.shape[1] == 1:
            return self.labels.iloc[:, 0].tolist()
        return [" ".join(str(part) for part in row if pd.notna(part)) for row in self.labels.itertuples(index=False)]


def cell_labels(axes: Sequence[Axis]) -> pd.DataFrame:
    """A row of labels for each cell of an array on these axes, in the order of `ravel`."""
    if not axes:
        return pd.DataFrame(index=[0])
    return pd.DataFrame(label_columns(axes), copy=False)


def label_columns(axes: Sequence[Axis]) -> dict[str, Any]:
    """The columns of `cell_labels`, as arrays."""
    positions = np.indices([len(axis) for axis in axes]).reshape(len(axes), -1)
    placed = zip(axes, positions, strict=True)
    return {str(name): labels.array.take(rows) for axis, rows in placed for name, labels in axis.labels.items()}


@dataclass(frozen=True)
class Output:
    """One array of a model's `report`.

    table, column: where it goes. With no column it is stacked in its table under `quantity`, as in annual.csv.
    scale: the scale on which its interval is symmetric.
    keep_draws: whether a posterior keeps its draws, beside its summary.
    exists: False for cells that have no meaning.
    """

    name: str
    axes: tuple[Axis, ...]
    unit: str
    table: str
    column: str | None = None
    scale: Literal["log", "logit", "linear"] = "log"
    keep_draws: bool = False
    exists: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)


ANNUAL_UNITS: Mapping[str, str] = {
    "recruits": "thousands",
    "recruit_biomass": "t",
    "ssb": "t",
    "biomass": "t",
    "f": "per year",
    "m1": "per year",
    "m2": "per year",
    "catch": "t",
    "landings": "t",
    "eaten": "t",
}


def annual_outputs(years: Sequence[int], species: Sequence[str], names: Sequence[str]) -> list[Output]:
    """The rows of annual.csv, each from an array of years by species."""
    axes = (Axis.of("year", years), Axis.of("species", species))
    return [Output(name, axes, ANNUAL_UNITS[name], "annual", keep_draws=True) for name in names]


def at_age_outputs(
    years: Sequence[int], groups: Sequence[tuple[str, int]], sexes: Sequence[str] | None = None
) -> list[Output]:
    """The columns of at_age.csv, each from an array of years by every species' ages."""
    axes = (Axis.of("year", years), Axis.of_pairs("group", ("species", "age"), groups).with_sexes(sexes))
    rates = [Output(f"{x}_at_age", axes, "per year", "at_age", x, keep_draws=x == "m2") for x in ("f", "m1", "m2")]
    return [Output("numbers", axes, "thousands", "at_age", "numbers"), *rates]


def predation_outputs(
    years: Sequence[int],
    predators: Sequence[tuple[str, int | None]],
    prey: Sequence[tuple[str, int | None]],
    sexes: tuple[Sequence[str], Sequence[str]] | None = None,
) -> list[Output]:
    """suitability [predator age, food], and consumed_numbers and consumed_biomass [year, predator species, food].

    Food is each prey and then other food. `consumed` [year, predator species, prey species] sums the prey's ages.
    """
    food = Axis.of_pairs("prey_group", ("prey", "prey_age"), [*prey, ("other", None)])
    by_age = Axis.of_pairs("predator_group", ("predator", "predator_age"), predators)
    if sexes:
        by_age, food = by_age.with_sexes(sexes[0], "predator_sex"), food.with_sexes([*sexes[1], "both"], "prey_sex")
    year, predator = Axis.of("year", years), Axis.of("predator", list(dict.fromkeys(name for name, _ in predators)))
    prey_species = Axis.of("prey", list(dict.fromkeys(name for name, _ in prey)))
    counted = np.arange(len(food)) < len(prey)
    return [
        Output("suitability", (by_age, food), "share", "suitability", "suitability", "logit", keep_draws=True),
        Output("consumed_numbers", (year, predator, food), "thousands", "consumption", "numbers", exists=counted),
        Output("consumed_biomass", (year, predator, food), "t", "consumption", "biomass"),
        Output("consumed", (year, predator, prey_species), "t", "consumption_by_species", "biomass", keep_draws=True),
    ]
