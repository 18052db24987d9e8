"""Ration from growth. It depends on data alone, so it is worked out once, outside compiled code."""

import numpy as np


def ration_from_growth(weight: np.ndarray, next_weight: np.ndarray, efficiency: np.ndarray | float) -> np.ndarray:
    """A year's gain in weight over the gross conversion efficiency, in kg. A fish that does not grow eats nothing."""
    return np.maximum(next_weight - weight, 0.0) / efficiency


def ration_from_bioenergetics(weight: np.ndarray, ca: float, cb: float, days: np.ndarray) -> np.ndarray:
    """kg eaten in `days` at the daily maximum of ca * grams^cb, in grams of food per gram of fish."""
    return ca * (1000 * weight) ** cb * weight * days


def kitchell(temperature: np.ndarray, q10: float, optimum: float, maximum: float) -> np.ndarray:
    """The share of the greatest appetite (Kitchell et al. 1977): 1 at `optimum`, and 0 from `maximum` on."""
    room = np.maximum(maximum - temperature, 0.0) / (maximum - optimum)
    rise = np.log(q10) * (maximum - optimum)
    power = (rise * (1 + np.sqrt(1 + 40 / (rise + 2 * np.log(q10))))) ** 2 / 400
    return room**power * np.exp(power * (1 - room))


def thornton_lessem(temperature: np.ndarray, corners: tuple[float, ...], ends: tuple[float, float]) -> np.ndarray:
    """Two logistic limbs (Thornton and Lessem 1978), at ends[0], 0.98, 0.98 and ends[1] at four temperatures."""

    def limb(foot: float, shoulder: float, share: float) -> np.ndarray:
        odds = share / (1 - share)
        odds = odds * (49 / odds) ** ((temperature - foot) / (shoulder - foot))
        return odds / (1 + odds)

    return limb(corners[0], corners[1], ends[0]) * limb(corners[3], corners[2], ends[1])
