"""Ration from growth. It depends on data alone, so it is worked out once, outside compiled code."""

import numpy as np


def ration_from_growth(weight: np.ndarray, next_weight: np.ndarray, efficiency: np.ndarray | float) -> np.ndarray:
    """A year's gain in weight over the gross conversion efficiency, in kg. A fish that does not grow eats nothing."""
    return np.maximum(next_weight - weight, 0.0) / efficiency
