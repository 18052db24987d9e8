"""The Nash equilibrium: the Fs at which no species can better its own yield by changing its own F."""

import numpy as np

from msm_jax.analysis.advice.equilibrium import Line, Settled, System
from msm_jax.analysis.advice.optimal_f import curve_fs, f_at_greatest_yield, f_at_slope, still_rises

MOST_ROUNDS, FULL_STEPS = 60, 10
AT_REST = 1e-6
NO_GAIN = 1e-6


def _best_reply(line: Line, max_f: float) -> float:
    """The species' best F over its whole range. One that yields nothing at any F is not fished."""
    if np.nan_to_num([line.own_yield(f) for f in curve_fs(max_f)], nan=np.inf).max() <= 0:
        return 0.0
    return max_f if still_rises(line, max_f) else f_at_greatest_yield(line, max_f)


def _nearest_reply(line: Line, reach: float, max_f: float) -> float:
    """The top of the hill on which the species stands, which is looked for first within `reach`."""
    near = line.others[line.species]
    uphill = np.sign(line.slope(near))
    while abs(uphill) == 1:
        far = float(np.clip(near + uphill * reach, 0, max_f))
        if not uphill * line.slope(far) > 0:
            found = f_at_slope(line, near, far)
            return found if np.isfinite(found) else _best_reply(line, max_f)
        if far in (0, max_f):
            return far
        near, reach = far, 4 * reach
    return _best_reply(line, max_f)


def _can_gain(line: Line, max_f: float) -> bool:
    now = line.own_yield(line.others[line.species])
    return any(line.own_yield(f) > now * (1 + NO_GAIN) for f in curve_fs(max_f))


def nash_equilibrium(system: System, start: np.ndarray, max_f: np.ndarray) -> Settled | None:
    """Each species in turn takes its best F, until none moves and none has a better F anywhere on its curve."""
    f, moved, fished = start.copy(), 0.1 * start + 1e-3, system.fished.tolist()
    for round_ in range(MOST_ROUNDS):
        for i in fished:
            reply = _nearest_reply(Line(system, i, f.copy()), moved[i] + AT_REST, max_f[i])
            if np.isnan(reply):
                return None
            moved[i] = abs(reply - f[i])
            # Replies that still overshoot after so many rounds are met half way.
            f[i] = reply if round_ < FULL_STEPS or moved[i] < AT_REST or reply in (0, max_f[i]) else (f[i] + reply) / 2
        if moved[fished].max() < AT_REST:
            gainer = next((i for i in fished if _can_gain(Line(system, i, f.copy()), max_f[i])), None)
            if gainer is None:
                return system.at(f)
            f[gainer] = _best_reply(Line(system, gainer, f.copy()), max_f[gainer])
            if np.isnan(f[gainer]):
                return None
            moved = 0.1 * f + 1e-3
    return None
