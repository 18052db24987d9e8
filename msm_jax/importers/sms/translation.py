"""A run on its way to being a study: what every part of the importer reads, and what it adds to."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from msm_jax.importers.sms.options import Options
from msm_jax.importers.sms.streams import Run

# SMS keeps every estimated variance below 2.
HIGHEST_SD = float(np.sqrt(2))


class Translation:
    """Species are counted from 0 among all of the run's, and stocks among those that are assessed."""

    def __init__(self, run: Run, options: Options) -> None:
        self.run, self.options, self.notes = run, options, run.notes
        self.names = run.names("species_names.in", options.species)
        self.stocks = self.names[options.outsiders :]
        self.years = np.arange(options["first.year.model"], options["last.year.model"] + 1)
        self.seasons = np.arange(1, options.seasons + 1)
        self.ages = np.arange(options["first.age"], options["max.age.all"] + 1)
        self.settings: dict[str, Any] = defaultdict(dict)
        self._pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def info(self, column: str, name: str) -> Any:
        return self.options[f"species.info, {column}"][self.names.index(name)]

    def weight_of(self, name: str, part: str) -> float:
        """The weight of one part of a species' objective."""
        parts = ("catch", "survey", "recruitment", "stomachs")
        return self.options["objective.function.weight"][self.names.index(name)][parts.index(part)]

    def by_year(self, file: str, count: int, *inner: int) -> Float[np.ndarray, "species year ..."]:
        """A file that holds every year of the data, cut to the model's."""
        first = self.options["first.year"]
        return self.run.array(file, count, self.options["last.year"] - first + 1, *inner)[:, self.years - first]

    def at_age(self, file: str, count: int) -> Float[np.ndarray, "species year season age"]:
        return self.by_year(file, count, len(self.seasons), len(self.ages))

    def exists(self, name: str) -> Bool[np.ndarray, "season age"]:
        recruited = (self.ages > self.ages[0]) | (self.seasons >= self.options["rec.season"])[:, None]
        return recruited & (self.ages <= self.info("last age", name))

    def add(self, table: str, rows: pd.DataFrame) -> None:
        if len(rows):
            self._pieces[table].append(rows)

    def add_cells(self, table: str, kept: Bool[np.ndarray, "*year season age"], **columns: Any) -> None:
        """A row for each cell that is `kept`. A column is one name, or an array of years by seasons by ages."""
        shape = len(self.years), len(self.seasons), len(self.ages)
        cells = np.nonzero(np.broadcast_to(kept, shape))
        labels = {"year": self.years[cells[0]], "season": self.seasons[cells[1]], "age": self.ages[cells[2]]}
        self.add(table, pd.DataFrame(labels | {x: np.broadcast_to(own, shape)[cells] for x, own in columns.items()}))

    def bound(self, parameter: str, lower: float, upper: float) -> None:
        self.settings["parameters"][parameter] = {"bounds": [float(lower), float(upper)]}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: pd.concat(pieces, ignore_index=True) for name, pieces in self._pieces.items()}
