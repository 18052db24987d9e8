"""The inputs of suitability by size (Jurado-Molina et al. 2016, Eq. 5), for each predator and each of its prey."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from msm_jax.models.msvpa.inputs.biology import feeding_column, presence
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.parts.inputs.grown_biology import weight_from_growth
from msm_jax.study.definition import Data
from msm_jax.study.grids import span


class SizeLink(NamedTuple):
    """`ratio` of weights and `reach` are years by seasons by predator ages by prey ages.

    `reach` is the prey's vulnerability where it is present and small enough, and 0 elsewhere.
    """

    predator: str
    prey: str
    ratio: np.ndarray
    reach: np.ndarray
    eta: float
    sigma: float


def _typical_weight(settings: MsvpaSettings, name: str, weight: np.ndarray) -> np.ndarray:
    """Weight at mid-year from the growth curve, or without one the mean weight at age."""
    species = settings.species.get(name)
    if species and species.growth and species.length_weight:
        return weight_from_growth(species, np.array(span(species.ages)) + 0.5, settings.units)
    return np.nanmean(weight, axis=(0, 1))


def size_links(settings: MsvpaSettings, data: Data) -> Iterator[SizeLink]:
    """Eta and sigma, unless given, are the mean and sd of the log ratio over the pairs of ages above `min_ratio`."""
    for predator, eater in settings.eaters.items():
        for prey, vulnerability in eater.prey.items():
            big, small = (feeding_column(settings, data, name, "weight") for name in (predator, prey))
            ratio, given = np.nan_to_num(big[..., None] / small[..., None, :], nan=1.0), eater.preference
            reach = vulnerability * (ratio > given.min_ratio) * presence(settings, prey)[..., None, :]
            typical = _typical_weight(settings, predator, big)[:, None] / _typical_weight(settings, prey, small)
            logs = np.log(typical[typical > given.min_ratio])
            eta, sigma = (logs.mean(), logs.std(ddof=1)) if len(logs) > 1 else (np.nan, np.nan)
            yield SizeLink(predator, prey, ratio, reach, eta if given.eta is None else given.eta, given.sigma or sigma)
