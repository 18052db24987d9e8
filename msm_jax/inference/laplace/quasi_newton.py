"""BFGS within bounds on the marginal objective, whose every value needs an inner search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.inference.laplace.derivatives import Vector
from msm_jax.inference.laplace.hessian import Square
from msm_jax.inference.laplace.marginal import MODE_GOAL, Marginal, Mode
from msm_jax.inference.layout import Layout
from msm_jax.inference.target import whitening

Moving = Float[np.ndarray, " moving"]

# In units of each parameter's `step`: the longest move, and the standard error at which a direction counts as flat.
LONGEST_MOVE = 1.0
FLAT_ERROR = 3.0
# A slope this gentle, for a `step`, does not bring a parameter back off its bound.
LEVEL = 1e-4
MOST_TRIALS = 10


class Point(NamedTuple):
    mode: Mode
    gradient: Vector


@dataclass
class QuasiNewton:
    """Moves the `moving` fixed effects. Hessians and moves are over these alone."""

    marginal: Marginal
    layout: Layout
    moving: Bool[np.ndarray, " theta"]

    def __post_init__(self) -> None:
        layout = self.layout
        self.lower, self.upper, self.step = (x[self.moving] for x in (layout.lower, layout.upper, layout.step))

    def point(self, mode: Mode) -> Point | None:
        gradient = self.marginal.gradient(mode) if np.isfinite(mode.value) else None
        return Point(mode, gradient) if gradient is not None and np.isfinite(gradient).all() else None

    def pressed(self, point: Point) -> Bool[np.ndarray, " moving"]:
        at, slope = point.mode.theta[self.moving], point.gradient[self.moving] * self.step
        return ((at <= self.lower) & (slope > -LEVEL)) | ((at >= self.upper) & (slope < LEVEL))

    def basis(self, hessian: Square, interior: Bool[np.ndarray, " moving"]) -> Square:
        return whitening(hessian, interior, FLAT_ERROR * self.step)[:, : interior.sum()]

    def moved(self, mode: Mode, to: Moving, goal: float = MODE_GOAL) -> Mode:
        theta = mode.theta.copy()
        theta[self.moving] = to
        return self.marginal.beside(mode, theta, goal)

    def descend(self, point: Point, hessian: Square, closeness: float, most: int) -> tuple[Point, Square, int]:
        """Until the optimum is within `closeness` standard errors or no step helps. Also returns the steps taken."""
        basis = self.basis(hessian, np.ones(len(hessian), bool))
        hessian, reach = np.linalg.inv(basis @ basis.T), LONGEST_MOVE
        for steps in range(most):
            at, gradient = point.mode.theta[self.moving], point.gradient[self.moving]
            move = self._newton_move(at, gradient, hessian, self.pressed(point))
            if (fall := -gradient @ move) <= closeness**2:
                return point, hessian, steps
            longest = np.abs(move / self.step).max()
            found = self._line_search(point, move * min(1.0, reach / longest), fall)
            if found is None:
                return point, hessian, steps
            point, shortened = found
            move, change = point.mode.theta[self.moving] - at, point.gradient[self.moving] - gradient
            reach = max(np.abs(move / self.step).max(), 0.05) if shortened else min(2 * reach, 2 * LONGEST_MOVE)
            hessian = _updated(hessian, move, change) if fall > 1e-9 else hessian
        return point, hessian, most

    def _newton_move(self, at: Moving, gradient: Moving, hessian: Square, held: Bool[np.ndarray, " moving"]) -> Moving:
        """Whatever it would take out through a bound at once is held there."""
        while True:
            move = np.zeros_like(at)
            move[~held] = -np.linalg.solve(hessian[np.ix_(~held, ~held)], gradient[~held])
            blocked = ((at <= self.lower) & (move < 0)) | ((at >= self.upper) & (move > 0))
            if not blocked.any():
                return move
            held = held | blocked

    def _line_search(self, point: Point, move: Moving, fall: float) -> tuple[Point, bool] | None:
        """Back along the move until the objective falls. Also says whether the move had to be shortened."""
        mode, at, gradient = point.mode, point.mode.theta[self.moving], point.gradient[self.moving]
        goal, noise = np.clip(1e-8 * fall**2, MODE_GOAL, 1e-6), 1e-10 * (abs(mode.value) + 500)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(move != 0, (np.where(move > 0, self.upper, self.lower) - at) / move, np.inf)
        length = min(1.0, room.min() * (1 + 1e-9))
        for trial in range(MOST_TRIALS):
            slope = length * gradient @ move
            there = self.moved(mode, np.clip(at + length * move, self.lower, self.upper), goal)
            rise = there.value - mode.value
            if rise < 1e-4 * slope + noise and (found := self.point(there)):
                # Where the objective is level to within its noise, only a flatter gradient is progress.
                flatter = abs(found.gradient[self.moving] @ move) < abs(gradient @ move)
                return (found, trial > 0) if rise < -noise or flatter or length < 1 else None
            length *= np.clip(-slope / (2 * (rise - slope)), 0.1, 0.5) if rise > slope else 0.5
        return None


def _updated(hessian: Square, move: Moving, change: Moving) -> Square:
    """BFGS's update, with Powell's damping to keep the Hessian positive definite."""
    expected = hessian @ move
    assumed, seen = move @ expected, move @ change
    if seen < 0.2 * assumed:
        change = expected + (change - expected) * 0.8 * assumed / (assumed - seen)
    return hessian + np.outer(change, change) / (move @ change) - np.outer(expected, expected) / assumed
