"""The years before and after the change in predator biomass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from msm_jax.models.base import Finding
from msm_jax.models.production.change_point import SIGNIFICANCE, ChangePoint
from msm_jax.models.production.inputs.tables import series
from msm_jax.results.labels import Axis
from msm_jax.study.study import Study

COLUMNS = ["predators", "year", "mean_before", "mean_after", "likelihood_ratio", "p_value", "significant"]


@dataclass(frozen=True)
class Periods:
    """Before, after and all. `weights` [period, year] give means, and a period that does not exist has none."""

    study: Study
    change: ChangePoint | None
    weights: np.ndarray

    @classmethod
    def of(cls, study: Study) -> "Periods":
        """The test is of the predators' summed biomass as it was observed, or else given; so it needs no fit."""
        settings, years = study.checked, np.array(study.years)
        known, total = years <= study.last_data_year, np.zeros(len(years))
        for name in settings.predators:
            observed = series(settings, study.data, "biomass", name)
            total += observed if np.isfinite(observed).any() else series(settings, study.data, "given_biomass", name)
        change = ChangePoint.of(years[known], total[known])
        split = settings.predation.change_year or (change and change.year)
        within = np.array([years < split, years >= split] if split else np.zeros((2, len(years)), bool))
        within = np.vstack([within & known, known])
        return cls(study, change, within / np.maximum(within.sum(axis=1, keepdims=True), 1))

    @property
    def exists(self) -> np.ndarray:
        return self.weights.sum(axis=1) > 0

    @property
    def axis(self) -> Axis:
        years = [np.array(self.study.years)[weights > 0] for weights in self.weights]
        first, last = (pd.array([own[end] if len(own) else None for own in years], dtype="Int64") for end in (0, -1))
        return Axis(
            "period", pd.DataFrame({"period": ["before", "after", "all"], "first_year": first, "last_year": last})
        )

    def table(self) -> pd.DataFrame:
        if not (change := self.change):
            return pd.DataFrame(columns=COLUMNS)
        predators, p = " + ".join(self.study.checked.predators), change.p_value()
        row = (predators, change.year, change.mean_before, change.mean_after, change.likelihood_ratio, p)
        return pd.DataFrame([(*row, p < SIGNIFICANCE)], columns=COLUMNS)

    def findings(self) -> list[Finding]:
        if not self.change or self.study.checked.predation.change_year or (p := self.change.p_value()) < SIGNIFICANCE:
            return []
        text = f"Predator biomass has no significant change point (p = {p:.2f}). The periods are split at the likeliest"
        return [Finding(f"{text}, {self.change.year}; predation.change_year chooses another.")]
