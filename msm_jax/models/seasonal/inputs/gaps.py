"""Cells of a seasonal array, named for the user."""

import numpy as np
from jaxtyping import Bool

from msm_jax.errors import listed
from msm_jax.models.seasonal.inputs.biology import Seasonal
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.sheets.review import Review


def named_cells(settings: SeasonalSettings, flags: Bool[np.ndarray, "year period age"], ages: list[int]) -> str:
    season = " season {}" * (flags.shape[1] > 1)
    cells = np.argwhere(flags)
    return listed((f"{settings.years[0] + y}{season.format(s + 1)} age {ages[a]}" for y, s, a in cells), 4)


def refuse_gaps(
    settings: SeasonalSettings, table: str, column: str, name: str, values: Seasonal, ages: list[int], review: Review
) -> None:
    if np.isnan(values).any():
        cells = named_cells(settings, np.isnan(values), ages)
        review.refuse(table, f"{name} has no {column} for {cells}; fill it in.", column=column)
