"""The F that meets each goal, found from equilibria and their gradients."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize

from msm_jax.analysis.advice.equilibrium import COLLAPSED, Line, Settled, System

CURVE_POINTS = 16
FLOOR_SLACK = 1e-6
MOST_HALVINGS = 12
TENTH = 0.1


def curve_fs(max_f: float) -> np.ndarray:
    """From no fishing up to `max_f`, closer together at low F."""
    return max_f * np.linspace(0, 1, CURVE_POINTS) ** 2


def f_at_spr(line: Line, share: float, max_f: float) -> float:
    """Blank if even `max_f` leaves more spawners than that."""

    def excess(f: float) -> float:
        return line.system.spr(line.with_f(f))[line.species] - share

    return brentq(excess, 0.0, max_f, xtol=1e-12) if excess(max_f) <= 0 else np.nan


def still_rises(line: Line, max_f: float) -> bool:
    """Whether the greatest yield is at the highest F."""
    yields = np.nan_to_num([line.own_yield(f) for f in curve_fs(max_f)])
    return bool(yields.argmax() == CURVE_POINTS - 1 and line.slope(max_f) > 0)


def f_at_slope(line: Line, near: float, far: float, slope: float = 0.0) -> float:
    """Where yield has this slope between two Fs, or blank. The stock may have collapsed at `far`, but not at `near`."""
    for _ in range(MOST_HALVINGS):
        alive = line.own_yield(far) >= COLLAPSED * line.own_yield(near) or far == 0
        if alive and (line.slope(far) - slope) * (line.slope(near) - slope) <= 0:
            with suppress(ValueError):  # There is no equilibrium somewhere between.
                return brentq(lambda f: line.slope(f) - slope, near, far, xtol=1e-8)
            break
        middle = (near + far) / 2
        same_side = (line.slope(middle) - slope) * (line.slope(near) - slope) > 0
        if same_side and line.own_yield(middle) >= COLLAPSED * line.own_yield(near):
            near = middle
        else:
            far = middle
    return np.nan


def f_at_greatest_yield(line: Line, max_f: float) -> float:
    """Where the slope of yield is 0, beside the curve's highest point. Blank if that is at either end."""
    known = [f for f in curve_fs(max_f) if line.at(f).found]
    if not known or max(map(line.own_yield, known)) <= 0:
        return np.nan
    best = int(np.argmax([line.own_yield(f) for f in known]))
    if line.slope(known[best]) <= 0:
        return f_at_slope(line, known[best], known[best - 1]) if best else np.nan
    # Just where a stock dies out it settles too slowly to be found, so the next F need not be a known one.
    higher = [f for f in curve_fs(max_f) if f > known[best]]
    return f_at_slope(line, known[best], higher[0]) if higher else np.nan


def f_at_tenth_slope(line: Line, max_f: float) -> float:
    """F0.1: the lowest F at which the slope of yield has fallen to a tenth of that with no fishing."""
    if not (goal := TENTH * line.slope(0.0)) > 0:
        return np.nan
    ends = next((pair for pair in pairwise(curve_fs(max_f)) if not line.slope(pair[1]) > goal), None)
    return np.nan if ends is None else f_at_slope(line, *ends, goal)


def joint_maximum(
    system: System, prices: np.ndarray, least_size: np.ndarray, max_f: np.ndarray, starts: Sequence[np.ndarray]
) -> Settled | None:
    """The equilibrium of greatest value that keeps every stock at `least_size`, by SLSQP from each start."""
    fished, guarded = system.fished, least_size > 0

    def at(f: np.ndarray, slopes: bool = False) -> Settled:
        every = np.where(system.kept, system.current, 0.0)
        every[fished] = np.clip(f, 0, max_f[fished])
        return system.at(every, fished if slopes else ())

    def value(point: Settled) -> float:
        return float(prices @ point.year["yield"])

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
        return np.nan_to_num(-prices @ at(f, True).slopes["yield"][:, fished] / scale)

    floors = [{"type": "ineq", "fun": margins, "jac": margin_slopes}] if guarded.any() else []
    bounds = [(0, highest) for highest in max_f[fished]]
    options = {"bounds": bounds, "constraints": floors, "options": {"ftol": 1e-8, "maxiter": 60}}
    ends = [minimize(loss, start, jac=loss_slopes, method="SLSQP", **options) for start in usable]
    found = [at(end.x) for end in ends if end.success and at(end.x).found and (margins(end.x) > -FLOOR_SLACK).all()]
    return max(found, key=value, default=None)
