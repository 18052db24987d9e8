"""One-step-ahead residuals of lognormal data in a state-space model (Thygesen et al. 2017).

With the fixed effects held, L[i] is the marginal objective of the first i observations, so exp(L[i-1] - L[i]) is the
density of the i-th given those before it. A normal density's height and slope at a point say how far out that lies.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Float
from scipy.special import wrightomega

from msm_jax.inference.laplace.band import Band
from msm_jax.inference.laplace.derivatives import Vector
from msm_jax.inference.laplace.marginal import Marginal, Mode
from msm_jax.inference.objective import Estimation, on_device
from msm_jax.models.observations import Observation

# The step in a log observation over which the slope is taken, as a share of its sd.
SLOPE_STEP = 0.02


def standardised(surprise: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The z of a normal whose negative log density at the point is `surprise`, and rises there with this `slope`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sign(slope) * np.sqrt(wrightomega(np.log(slope**2 / (2 * np.pi)) + 2 * surprise))


class _Forgetting:
    """The marginal objective as its observations change. Its programs are compiled once, since shapes stay."""

    def __init__(self, estimation: Estimation) -> None:
        self.marginal = Marginal(estimation.objective, Band.of(estimation))
        self.held = dict(estimation.objective.model.observations)

    def put(self, name: str, **fields: np.ndarray) -> None:
        joint = self.marginal.joint
        data: Observation = replace(self.held[name], **on_device(fields))  # type: ignore[type-var]
        self.held = self.held | {name: data}
        model = replace(joint.objective.model, observations=self.held)  # type: ignore[type-var]
        joint.objective = replace(joint.objective, model=model)

    def near(self, mode: Mode) -> Mode:
        return self.marginal.at(mode.theta, mode.factor)


def one_step_residuals(
    estimation: Estimation,
    theta: Vector,
    order: Sequence[tuple[str, int]],
    sds: Float[np.ndarray, " observation"],
    advance: Callable[[int], None] = lambda _: None,
) -> Float[np.ndarray, " observation"]:
    """For the observations in `order`, each a source and its row. Any others count as seen before them all.

    They are dropped from the last to the first, so that each mode starts from one nearby. A residual is NaN where the
    states have no mode.
    """
    system, observations = _Forgetting(estimation), jax.device_get(dict(estimation.setup.model.observations))
    seen = {name: np.array(data.seen) for name, data in observations.items()}
    surprise, slope = np.full((2, len(order)), np.nan)
    mode = start = system.marginal.at(theta)
    for i, (name, row) in reversed(list(enumerate(order))):
        observed, step, ends = np.asarray(observations[name].observed), SLOPE_STEP * sds[i], list[float]()
        start = mode if np.isfinite(mode.value) else start
        for shift in (step, -step):
            system.put(name, observed=observed * np.exp(shift * (np.arange(len(observed)) == row)))
            ends.append(system.near(start).value)
        seen[name] = seen[name] & (np.arange(len(observed)) != row)
        system.put(name, observed=observed, seen=seen[name])
        with_it, mode = mode.value, system.near(start)
        if np.isfinite([*ends, with_it, mode.value]).all():
            surprise[i], slope[i] = with_it - mode.value, (ends[0] - ends[1]) / (2 * step)
        advance(len(order) - i)
    return standardised(surprise, slope)
