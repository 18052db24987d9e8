"""The F that meets each goal, found from equilibria and their gradients."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq, minimize

from msm_jax.analysis.advice.equilibrium import Settled, System

CURVE_POINTS = 16
FLOOR_SLACK = 1e-6


def yield_curve(system: System, species: int, max_f: float) -> list[Settled]:
    """Equilibria from no fishing of this species up to `max_f`, closer together at low F."""
    return [system.at(system.with_f(species, f)) for f in max_f * np.linspace(0, 1, CURVE_POINTS) ** 2]


def f_at_spr(system: System, species: int, share: float, max_f: float) -> float:
    """Blank if even `max_f` leaves more spawners than that."""

    def excess(f: float) -> float:
        return system.spr(system.with_f(species, f))[species] - share

    return brentq(excess, 0.0, max_f, xtol=1e-12) if excess(max_f) <= 0 else np.nan


def f_at_msy(system: System, species: int, curve: Sequence[Settled]) -> float:
    """Where the slope of yield is 0, beside the curve's highest point. Blank if yield is still rising at its end."""

    def slope(f: float) -> float:
        return system.at(system.with_f(species, f), [species]).slopes["catch"][species, species]

    known = [point for point in curve if point.found]
    if not known:
        return np.nan
    best = int(np.argmax([point.year["catch"][species] for point in known]))
    beside = best + (1 if slope(known[best].f[species]) > 0 else -1)
    if not 0 <= beside < len(known):
        return np.nan
    try:
        return brentq(slope, known[best].f[species], known[beside].f[species], xtol=1e-8)
    except ValueError:  # The slope keeps its sign, or there is no equilibrium somewhere between.
        return np.nan


def joint_maximum(
    system: System, prices: np.ndarray, least_size: np.ndarray, max_f: np.ndarray, starts: Sequence[np.ndarray]
) -> Settled | None:
    """The equilibrium of greatest value that keeps every stock at `least_size`, by SLSQP from each start."""
    fished, guarded = system.fished, least_size > 0

    def at(f: np.ndarray, slopes: bool = False) -> Settled:
        every = np.zeros(len(prices))
        every[fished] = np.clip(f, 0, max_f[fished])
        return system.at(every, fished if slopes else ())

    def value(point: Settled) -> float:
        return float(prices @ point.year["catch"])

    def margins(f: np.ndarray) -> np.ndarray:
        return np.nan_to_num(at(f).year["size"][guarded] / least_size[guarded] - 1, nan=-1.0)

    def margin_slopes(f: np.ndarray) -> np.ndarray:
        return np.nan_to_num(at(f, True).slopes["size"][np.ix_(guarded, fished)] / least_size[guarded, None])

    usable = [start[fished] for start in starts if at(start[fished]).found]
    scale = max((value(at(start)) for start in usable), default=0.0) or 1.0

    def loss(f: np.ndarray) -> float:
        # Where there is no equilibrium, the loss is worse than with no catch, and the line search steps back.
        return -value(at(f)) / scale if at(f).found else 1.0

    def loss_slopes(f: np.ndarray) -> np.ndarray:
        return np.nan_to_num(-prices @ at(f, True).slopes["catch"][:, fished] / scale)

    floors = [{"type": "ineq", "fun": margins, "jac": margin_slopes}] if guarded.any() else []
    bounds = [(0, highest) for highest in max_f[fished]]
    options = {"bounds": bounds, "constraints": floors, "options": {"ftol": 1e-8, "maxiter": 60}}
    ends = [minimize(loss, start, jac=loss_slopes, method="SLSQP", **options) for start in usable]
    found = [at(end.x) for end in ends if end.success and at(end.x).found and (margins(end.x) > -FLOOR_SLACK).all()]
    return max(found, key=value, default=None)
