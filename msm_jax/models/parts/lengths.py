"""Length at age where growth is data."""

import numpy as np
from scipy.special import ndtr


def shares_at_length(mean: np.ndarray, cv: float, lower_edges: np.ndarray) -> np.ndarray:
    """`equations.age_length_matrix` in NumPy, which saves a compilation."""
    mean = mean[:, None]
    return np.diff(ndtr((lower_edges[1:] - mean) / (cv * mean)), prepend=0.0, append=1.0)
