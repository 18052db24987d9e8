"""Where each cohort's backward calculation starts. It follows from the catches alone."""

from typing import NamedTuple

import numpy as np

from msm_jax.models.msvpa.inputs.biology import axes_of, catch_of, presence
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings, Species
from msm_jax.models.parts.inputs.grown_biology import rows_for
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span


class Terminals(NamedTuple):
    """Arrays of years by seasons by ages, for one species.

    end: the last cell of each cohort: the last year, the last true age, and the plus group.
    survivors: those alive after an end cell, where the study gives them, and otherwise 0.
    anchor: the last cell with a catch of each cohort that has no survivors given. Terminal F applies there.
    tied: anchors whose F is the mean of the ages `oldest_f_from`.
    f: the F per year that the study gives for each other anchor, NaN if it gives none, and 0 off those anchors.
    idle: cells with no catch, then or later. They are projected forward.
    empty: idle cells that nothing leads to, which so hold no fish.
    """

    end: np.ndarray
    survivors: np.ndarray
    anchor: np.ndarray
    tied: np.ndarray
    f: np.ndarray
    idle: np.ndarray
    empty: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.anchor & ~self.tied


def _empty(idle: np.ndarray, plus_group: bool) -> np.ndarray:
    empty, before = np.zeros_like(idle), np.ones(idle.shape[-1], bool)
    for year, season in np.ndindex(idle.shape[:2]):
        if season == 0:
            oldest = before[-1] or not plus_group
            before = np.r_[False, before[:-1]]
            before[-1] &= oldest
        before = empty[year, season] = before & idle[year, season]
    return empty


def _given_f(species: Species, f: np.ndarray, has_rows: bool) -> np.ndarray:
    if isinstance(species.terminal_f, float):
        return np.where(np.isnan(f), species.terminal_f, f)
    flat = species.terminal_f == "estimate_by_age" or (species.terminal_f == "estimate" and not has_rows)
    return np.ones_like(f) if flat else f


def terminals_of(settings: MsvpaSettings, data: Data, name: str) -> Terminals:
    species, axes, catch = settings.species[name], axes_of(settings, name), catch_of(settings, data, name)
    rows, ages = rows_for(data["terminal_f"], name), np.array(axes["age"])
    table_f, alive = (grid(rows, column, year=axes["year"], age=axes["age"]) for column in ("f", "survivors"))
    end, anchor, idle = (np.zeros(catch.shape, bool) for _ in range(3))
    end[:, -1, ages >= species.last_true_age] = end[-1, -1] = True
    f, waiting, latest_f = np.zeros(catch.shape), np.zeros(len(ages), bool), np.full(len(ages), np.nan)
    for year, season in reversed(list(np.ndindex(catch.shape[:2]))):
        if season == settings.seasons - 1:
            ends = end[year, season]
            waiting = np.where(ends, np.isnan(alive[year]), np.roll(waiting, -1))
            latest_f = np.where(ends | (table_f[year] > 0), table_f[year], np.roll(latest_f, -1))
        anchor[year, season], f[year, season] = waiting & (catch[year, season] > 0), latest_f
        waiting = idle[year, season] = waiting & ~anchor[year, season]
    tied = np.zeros_like(anchor)
    if species.oldest_f_from:
        fished = catch[..., np.isin(ages, span(species.oldest_f_from))].sum(axis=-1, keepdims=True) > 0
        tied = anchor & fished & (ages >= species.last_true_age)
    f = np.where(anchor & ~tied, _given_f(species, f, rows["f"].notna().any()), 0.0)
    idle &= presence(settings, name)
    survivors = end * np.nan_to_num(alive)[:, None]
    return Terminals(end, survivors, anchor, tied, f, idle, _empty(idle, species.plus_group))
