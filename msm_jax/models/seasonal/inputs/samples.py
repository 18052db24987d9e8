"""The stomachs as samples that can be fitted, and the food web and size limits that they show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from msm_jax.models.seasonal.inputs.biology import rows_for
from msm_jax.models.seasonal.inputs.settings import Predator, SeasonalSettings
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span

SAMPLE = ["year", "season", "predator_length"]
# A weight at age often is the very weight that set a limit, and rounding must not decide whether it is eaten.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Diet:
    """One predator's stomachs. The checks have filled in each row's weights, sample size and concentration."""

    settings: SeasonalSettings
    data: Data
    name: str

    @property
    def predator(self) -> Predator:
        return self.settings.predators[self.name]

    @cached_property
    def rows(self) -> pd.DataFrame:
        rows = rows_for(self.data["stomachs"], "predator", self.name)
        return rows.assign(log_ratio=np.log(rows["predator_weight"] / rows["prey_weight"]))

    @cached_property
    def found(self) -> pd.DataFrame:
        """The rows whose share is large enough to count."""
        return self.rows[(self.rows["proportion"] > 0) & (self.rows["proportion"] >= self.predator.min_share)]

    @cached_property
    def prey(self) -> list[str]:
        """The species that it eats. Limits that are given let it eat one of which only traces were found."""
        rows = self.rows[self.rows["proportion"] > 0] if self.predator.size_limits == "given" else self.found
        return [name for name in self.settings.species if name in set(rows["prey"])]

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The rows in the likelihood. Other food that is `unscored` has a share of 1, whose logarithm is 0."""
        found, predation = self.found, self.settings.predation
        rows = found[~(found["log_ratio"] < -np.log(self.predator.largest_prey) - ROUNDING)].assign(scored=True)
        if predation.diets == "rescaled":
            rows["proportion"] /= rows.groupby(SAMPLE)["proportion"].transform("sum")
        if predation.trace_other_food == "unscored":
            traces = self.rows[(self.rows["prey"] == "other") & ~self.rows.index.isin(found.index)]
            rows = pd.concat([rows, traces.assign(scored=False)])
        rows = rows[rows["sample_size"] > 0].sort_values(SAMPLE, kind="stable")
        return rows.assign(sample=rows.groupby(SAMPLE).ngroup())

    @cached_property
    def samples(self) -> pd.DataFrame:
        return self.fitted.drop_duplicates("sample")

    @property
    def estimates_concentration(self) -> bool:
        return bool(self.samples["concentration"].isna().any())

    @property
    def reference_weight(self) -> float:
        given = (self.predator.reference_weight or 0) * self.settings.units.factor("weight")
        return given or float(self.rows["predator_weight"].min())

    @property
    def other_food(self) -> float:
        return self.predator.other_food * self.settings.units.factor("biomass")

    def within_limits(
        self, prey: str, own_weight: Float[np.ndarray, "... eater"], prey_weight: Float[np.ndarray, "... age"]
    ) -> Bool[np.ndarray, "... eater age"]:
        """Which of its ages can eat which of this prey's."""
        with np.errstate(all="ignore"):
            size = np.log(own_weight)[..., None]
            log_ratio = size - np.log(prey_weight)[..., None, :]
            lowest, highest = -np.inf, np.inf
            if self.predator.size_limits == "observed":
                lowest, highest = rows_for(self.found, "prey", prey)["log_ratio"].agg(["min", "max"])
            elif self.predator.size_limits == "given":
                own = rows_for(rows_for(self.data["size_limits"], "predator", self.name), "prey", prey).iloc[0]
                lowest, highest = (own[x] + np.nan_to_num(own[f"{x}_slope"]) * size for x in ("lowest", "highest"))
            lowest = np.maximum(lowest, -np.log(self.predator.largest_prey))
            return np.isfinite(log_ratio) & (log_ratio >= lowest - ROUNDING) & (log_ratio <= highest + ROUNDING)


def diets_of(settings: SeasonalSettings, data: Data) -> list[Diet]:
    """Those of the predators that have stomachs. A peel may leave one without."""
    return [diet for name in settings.feeding if len((diet := Diet(settings, data, name)).fitted)]


def shares_at_length(
    settings: SeasonalSettings, data: Data, prey: str, cells: pd.DataFrame
) -> Float[np.ndarray, "cell age"]:
    """The share of each age of the prey that lies in each cell's length class, in the cell's year and season.

    An age's key for one year or season replaces the whole of its key for all of them.
    """
    rows, ages = rows_for(data["age_length"], "species", prey), span(settings.species[prey].ages)
    lengths = pd.Index(sorted(set(cells["prey_length"].round(9))))
    rows = rows.assign(length=rows["length"].round(9), rank=2.0 * rows["year"].notna() + rows["season"].notna())
    axes = {"year": span(settings.years), "season": settings.season_numbers, "age": ages}
    ruling = grid(rows, "rank", np.nan, **axes)[..., None]
    shares, ranks = (grid(rows, column, 0.0, **axes, length=list(lengths)) for column in ("probability", "rank"))
    year, season = cells["year"].to_numpy(int) - settings.years[0], cells["season"].to_numpy(int) - 1
    return (shares * (ranks == ruling))[year, season, :, lengths.get_indexer(cells["prey_length"].round(9))]


def estimated_overlaps(settings: SeasonalSettings, data: Data) -> list[str]:
    rows = data["overlap"]
    return list(dict.fromkeys(rows.loc[rows["predator"].isin(list(settings.feeding)), "estimate"].dropna()))
