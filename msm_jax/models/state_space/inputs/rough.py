"""A rough cohort analysis, from which the states start."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.models.state_space.inputs.settings import StateSpaceSettings
from msm_jax.models.state_space.inputs.sharing import fleet_ages, observed
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span

ByYearAndAge = Float[np.ndarray, "year age"]

TERMINAL_F = 0.3
UNFISHED_RECRUITS = 1e6


class Rough(NamedTuple):
    numbers: ByYearAndAge
    z: ByYearAndAge
    weight: ByYearAndAge
    maturity: ByYearAndAge
    catches: dict[str, ByYearAndAge]

    @property
    def ssb(self) -> Float[np.ndarray, " year"]:
        return np.sum(self.numbers * self.weight * self.maturity, axis=1)


def _filled(values: ByYearAndAge) -> ByYearAndAge:
    """With whatever is not above 0 interpolated in logarithms between years, or failing that between ages."""
    logs = np.log(np.where(values > 0, values, np.nan))
    for lines in (logs.T, logs):
        for line in lines[...]:
            if (known := np.flatnonzero(~np.isnan(line))).size:
                line[:] = np.interp(np.arange(len(line)), known, line[known])
    return np.exp(logs)


def _cohorts(catch: ByYearAndAge, m: ByYearAndAge, plus_group: bool) -> ByYearAndAge:
    """Pope's approximation, with the last year's F at each age brought towards that of the years before."""
    oldest_caught = np.flatnonzero(catch.any(axis=0))[-1]
    terminal, reached = np.full(catch.shape, TERMINAL_F), min(oldest_caught, catch.shape[1] - 1 - plus_group)
    for _ in range(3):
        numbers = catch * (terminal + m) / (terminal * -np.expm1(-terminal - m))
        for age in reversed(range(reached)):
            numbers[:-1, age] = (numbers[1:, age + 1] * np.exp(m[:-1, age] / 2) + catch[:-1, age]) * np.exp(
                m[:-1, age] / 2
            )
        # An age that no fleet catches gives 0 / 0. It stays unknown, and the caller fills it from its neighbours.
        with np.errstate(invalid="ignore"):
            terminal[-1] = np.clip(np.mean((catch / numbers * np.exp(m / 2))[-8:], axis=0), 1e-6, 1.0)
    return numbers


def rough_stock(settings: StateSpaceSettings, data: Data, name: str) -> Rough:
    species, years = settings.species[name], span(settings.years)
    ages, rows = span(species.ages), data["biology"][data["biology"]["species"] == name]
    weight, maturity = (grid(rows, column, year=years, age=ages) for column in ("weight", "maturity"))
    m, catches = np.minimum(residual_mortality(species, rows, years), 3.0), {}
    for fishery, fleet in settings.fleets.items():
        if fleet.species == name and fleet.kind == "fishery":
            catches[fishery] = np.zeros_like(m)
            own = pd.Index(ages).get_indexer(fleet_ages(settings, data, fishery))
            catches[fishery][:, own] = np.nan_to_num(_filled(observed(settings, data, fishery)))
    catch = sum(catches.values(), np.zeros_like(m))
    numbers = (
        _filled(_cohorts(catch, m, species.plus_group)) if catch.any() else UNFISHED_RECRUITS / np.exp(m.cumsum(1))
    )
    return Rough(numbers, m + np.minimum(catch / numbers * np.exp(m / 2), 2.0), weight, maturity, catches)
