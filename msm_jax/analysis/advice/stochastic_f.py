"""FMSY, its range and the precautionary F, read from simulated futures on a ladder of Fs."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtri

RANGE, RISK = 0.95, 0.05
RUNG, RUNGS, FIRST_RUNGS = 1.08, 90, 8

Futures = Mapping[str, np.ndarray]
"""One species' figures as [future, year]. The rows of a future that failed are blank."""

Brackets = dict[str, tuple[int, ...]]


def ladder(max_f: float) -> np.ndarray:
    """No fishing, and then Fs that are each 8% above the last."""
    return np.append(0.0, max_f * RUNG ** np.arange(2.0 - RUNGS, 1))


def sound(values: np.ndarray) -> np.ndarray:
    """The years of the futures that did not fail. There are none unless those are the most."""
    kept = values[np.isfinite(values[:, 0])]
    return kept.ravel() if 2 * len(kept) > len(values) else np.zeros(0)


def median(values: np.ndarray) -> float:
    return float(np.median(kept)) if len(kept := sound(values)) else np.nan


def risk(sizes: np.ndarray, limit: float) -> float:
    return float(np.mean(kept < limit)) if len(kept := sound(sizes)) and limit > 0 else np.nan


def _crossing(f: np.ndarray, values: np.ndarray, level: float, before: int) -> float:
    pair = slice(before, before + 2)
    return float(f[before] + np.diff(f[pair])[0] * (level - values[before]) / np.diff(values[pair])[0])


def yield_points(f: np.ndarray, yields: np.ndarray) -> tuple[dict[str, float], Brackets]:
    """The F of greatest yield and the ends of its range, with the positions that each lies between."""
    best = int(np.argmax(np.nan_to_num(yields)))
    top = tuple(i for i in (best - 1, best, best + 1) if 0 <= i < len(f))
    if len(top) < 3 or not np.isfinite(yields[list(top)]).all():
        return {}, {"stochastic_msy": top if yields[best] > 0 else ()}
    parabola = np.polyfit(f[list(top)], yields[list(top)], 2)
    points, brackets = {"stochastic_msy": -parabola[1] / (2 * parabola[0])}, Brackets({"stochastic_msy": top})
    outside = np.flatnonzero(~(yields >= (level := RANGE * yields[best])))
    for name, before in (("msy_lower", outside[outside < best][-1:]), ("msy_upper", outside[outside > best][:1] - 1)):
        for i in before.tolist():
            points[name], brackets[name] = _crossing(f, yields, level, i), (i, i + 1)
    return points, brackets


def risk_points(f: np.ndarray, risks: np.ndarray, name: str) -> tuple[dict[str, float], Brackets]:
    """The F at which the risk first passes 5%."""
    over = np.flatnonzero(risks > RISK)
    if not len(over) or over[0] == 0:
        return {}, {}
    # Risk rises ever faster with F, but its normal quantile is nearly straight.
    quantiles = ndtri(np.clip(risks, 1e-4, 1 - 1e-4))
    return {name: _crossing(f, quantiles, ndtri(RISK), over[0] - 1)}, {name: (over[0] - 1, over[0])}


def climb(
    fs: np.ndarray, simulate: Callable[[float], Futures], read: Callable[[dict[float, Futures]], Brackets]
) -> dict[float, Futures]:
    """Futures by F, from a few rungs and then from those between, until each point lies between neighbours."""
    known, wanted = dict[int, Futures](), set(np.linspace(0, len(fs) - 1, FIRST_RUNGS).astype(int).tolist())
    while wanted:
        known |= {rung: simulate(fs[rung]) for rung in sorted(wanted)}
        rungs = sorted(known)
        by_f = {float(fs[rung]): known[rung] for rung in rungs}
        wanted = {(rungs[i] + rungs[i + 1]) // 2 for ends in read(by_f).values() for i in ends[:-1]} - set(known)
    return by_f
