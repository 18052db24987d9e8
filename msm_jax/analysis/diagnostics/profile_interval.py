"""The 95% interval of a profile that is known at a few points."""

import numpy as np

from msm_jax.results.tables import Z95


def _with_lowest_point(values: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add the bottom of the parabola through the lowest point and its neighbours, since the grid may straddle it."""
    best = int(rise.argmin())
    if not 0 < best < len(values) - 1:
        return values, rise
    near = slice(best - 1, best + 2)
    parabola = np.polynomial.Polynomial.fit(values[near], rise[near], 2)
    bottom = parabola.deriv().roots()[:1]
    position = np.searchsorted(values, bottom)
    return np.insert(values, position, bottom), np.insert(rise, position, parabola(bottom))


def interval(values: np.ndarray, rise: np.ndarray, lowest_known: bool) -> tuple[float, float, float]:
    """The best of these rising values, and where the profile is 1.92 above it on each side, or blank if it never is.

    All three are blank if the lowest point may lie beyond the values. The root of twice the rise is nearly straight,
    so that is what is interpolated.
    """
    if not lowest_known:
        if rise.argmin() in (0, len(rise) - 1):
            return np.nan, np.nan, np.nan
        values, rise = _with_lowest_point(values, rise)
    root, best = np.sqrt(2 * (rise - rise.min())), int(rise.argmin())

    def end(outwards: np.ndarray) -> float:
        beyond = np.flatnonzero(root[outwards] >= Z95)
        if not len(beyond):
            return np.nan
        pair = outwards[beyond[0] - 1 : beyond[0] + 1]
        return float(np.interp(Z95, root[pair], values[pair]))

    return float(values[best]), end(np.arange(best, -1, -1)), end(np.arange(best, len(values)))
