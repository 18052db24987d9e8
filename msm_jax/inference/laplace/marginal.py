"""The marginal objective: the joint one at the random effects' mode, plus (log det H - n log 2 pi) / 2."""

from dataclasses import dataclass

import numpy as np

from msm_jax.inference.laplace.band import Band, Factor
from msm_jax.inference.laplace.derivatives import Derivatives, Rows, Vector
from msm_jax.inference.objective import Objective

# Squared distances from the mode, in the random effects' standard errors: the goal, and what rounding may leave.
MODE_GOAL = 1e-16
MODE_LIMIT = 1e-10
MOST_HESSIANS = 60
STEPS_PER_HESSIAN = 20
LONGEST_STEP = 3.0
# The step of second differences along a probe, in standard errors.
PROBE_STEP = 0.01


@dataclass(frozen=True)
class Mode:
    """Where the inner search ended. If it found no mode, `trouble` is the position of the random effect most at fault.

    `joint` and `gradient` are those of the joint objective. `factor` is None where the model has no solution.
    """

    theta: Vector
    joint: float
    gradient: Vector
    factor: Factor | None = None
    trouble: int | None = None

    @property
    def value(self) -> float:
        if self.factor is None or self.trouble is not None:
            return np.inf
        return self.joint + (self.factor.log_determinant - len(self.factor.band.positions) * np.log(2 * np.pi)) / 2

    @property
    def curvature(self) -> Factor:
        assert self.factor is not None
        return self.factor


class Marginal:
    """An objective with the random effects of `band` integrated out. Vectors have the whole length of theta."""

    def __init__(self, objective: Objective, band: Band) -> None:
        self.joint, self.band = Derivatives(objective, band.size), band

    def at(
        self, theta: Vector, factor: Factor | None = None, goal: float = MODE_GOAL, most: int = MOST_HESSIANS
    ) -> Mode:
        """The mode for theta's fixed effects, sought from its random ones. A nearby mode's `factor` saves Hessians."""
        value, gradient = self.joint.value_and_gradient(theta)
        if not np.isfinite(value):
            return Mode(theta, value, gradient)
        distance = np.inf
        for attempt in range(most):
            before, was = theta, distance
            if factor is not None:
                theta, value, gradient = self._descend(theta, value, gradient, factor, goal / 10)
            if (factor := self.band.factor(self.joint.products(theta, self.band.seeds))) is None:
                return Mode(theta, np.inf, gradient)
            step = factor.solve(gradient)
            distance = float(step @ gradient)
            if factor.weakest is None and (distance < goal or was / 4 < distance < MODE_LIMIT):
                # A state that drifts off along a flattening slope is near its mode only in standard errors.
                if np.abs(step).max() < 0.01:
                    return Mode(theta, value, gradient, factor)
                break
            if attempt and theta is before:
                break
        assert factor is not None
        return Mode(
            theta, value, gradient, factor, int(np.argmax(np.abs(step))) if factor.weakest is None else factor.weakest
        )

    def beside(self, mode: Mode, theta: Vector, goal: float = MODE_GOAL) -> Mode:
        """The mode for a theta that differs from that of `mode` in its fixed effects."""
        shift = mode.curvature.solve(self.joint.products(mode.theta, (theta - mode.theta)[None])[0])
        moved = self.at(theta - shift, mode.factor, goal, MOST_HESSIANS // 4)
        return moved if moved.factor else self.at(theta, mode.factor, goal, MOST_HESSIANS // 4)

    def following(self, mode: Mode, changes: Rows) -> Rows:
        """Changes of the fixed effects, each with the first-order movement of the mode that it causes."""
        return changes - mode.curvature.solve(self.joint.products(mode.theta, changes))

    def gradient(self, mode: Mode) -> Vector:
        """The marginal objective's gradient, which is 0 for the random effects.

        That of log det H is the sum, over the probes, of the joint gradient's second difference along each.
        """
        factor = mode.curvature
        probes = factor.probes[factor.probes.any(axis=1)]
        # A tight density bends within a short step along a loose direction, and so asks for a shorter one.
        bending = np.abs(probes).max(axis=1) ** 2 * np.sqrt(factor.stiffest)
        steps = PROBE_STEP / np.clip(bending, 1, 100)
        shifts = steps[:, None] * probes
        ahead, behind = np.split(self.joint.gradients(np.concatenate([mode.theta + shifts, mode.theta - shifts])), 2)
        total = mode.gradient + 0.5 / steps**2 @ (ahead + behind - 2 * mode.gradient)
        total -= self.joint.products(mode.theta, factor.solve(total)[None])[0]
        total[self.band.positions] = 0
        return total

    def _descend(
        self, theta: Vector, value: float, gradient: Vector, factor: Factor, goal: float
    ) -> tuple[Vector, float, Vector]:
        """BFGS steps that start from the factor's curvature. Each costs one gradient, a small part of a Hessian."""
        moves, bends = np.zeros((2, STEPS_PER_HESSIAN, len(theta)))
        step = factor.solve(gradient)
        for count in range(STEPS_PER_HESSIAN):
            if (distance := step @ gradient) < goal:
                break
            length, noise = min(1.0, LONGEST_STEP / np.abs(step).max()), 1e-11 * (abs(value) + 100)
            for _ in range(12):
                new_value, new_gradient = self.joint.value_and_gradient(theta - length * step)
                if new_value < value - 1e-4 * length * distance + noise:
                    break
                length /= 4
            else:
                break
            move, change = -length * step, new_gradient - gradient
            theta, value, gradient = theta + move, new_value, new_gradient
            if (curvature := move @ change) <= 0 or length < 0.1:
                break
            # The inverse Hessian is the factor's plus one update of rank two for each step so far.
            newton = factor.solve(gradient) + (bends[:count] @ gradient) @ moves[:count]
            newton += (moves[:count] @ gradient) @ bends[:count]
            bent = newton - step
            moves[count], bends[count] = move, ((1 + bent @ change / curvature) / 2 * move - bent) / curvature
            step = newton + move * (bends[count] @ gradient) + bends[count] * (move @ gradient)
        return theta, value, gradient
