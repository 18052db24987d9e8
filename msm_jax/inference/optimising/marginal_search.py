"""The road to the optimum of the marginal objective."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from msm_jax.errors import InputError
from msm_jax.inference.curvature import Curvature
from msm_jax.inference.laplace.band import Band
from msm_jax.inference.laplace.derivatives import Vector, WithDefaultPriors
from msm_jax.inference.laplace.effects import INTEGRAL, RandomEffects
from msm_jax.inference.laplace.hessian import Square, axes_of, differenced_hessian, profile_hessian, unwhitened
from msm_jax.inference.laplace.marginal import Marginal
from msm_jax.inference.laplace.quasi_newton import Point, QuasiNewton
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising import lbfgs
from msm_jax.inference.optimising.search import MOST_STEPS, Optimum, Search
from msm_jax.inference.target import Target

# Distances from the optimum in standard errors: while easing, before the Hessian is taken, and at the end.
ROUGH, NEAR, FINAL = 1.0, 5e-3, 1e-5
# A Hessian serves for a point this many standard errors from where it was taken.
HESSIAN_HOLDS = 0.03
MOST_HESSIANS = 5
STEPS_PER_DESCENT = 400
# A parameter whose standard error is this many of its `step`s may be sliding down a slope that flattens out.
SLIDING = 1.5


def search_for(
    estimation: Estimation,
    free: Bool[np.ndarray, " theta"] | None = None,
    most_steps: int = MOST_STEPS,
    announce: Callable[[str], None] = lambda _: None,
    minimise: Callable[[Target, float, int], tuple[lbfgs.Point, int]] = lbfgs.minimise,
    patience: int = 1,
) -> "Search | MarginalSearch":
    """The search that suits a study: of the marginal objective if it has random effects."""
    if not estimation.layout.random.any():
        return Search(estimation, free, most_steps, announce, minimise, patience)
    if minimise is not lbfgs.minimise:
        raise InputError("optimizer cannot be used with random effects, which have their own search. Leave it out.")
    return MarginalSearch(estimation, free, most_steps, announce)


class MarginalSearch:
    """As `Search`, with the free random effects integrated out. Its Hessians have no rows for random effects."""

    def __init__(
        self,
        estimation: Estimation,
        free: Bool[np.ndarray, " theta"] | None = None,
        most_steps: int = MOST_STEPS,
        announce: Callable[[str], None] = lambda _: None,
        default_priors: bool = False,
    ) -> None:
        self.estimation, self.layout, self.announce = estimation, estimation.layout, announce
        self.free = self.layout.free if free is None else free
        self.most_steps, self.steps = most_steps, 0
        self.moving = self.free & ~self.layout.random
        self.band = Band.of(estimation, self.free)
        self.marginal = Marginal(estimation.objective, self.band)
        if default_priors:
            prior = self.layout.prior_centre, self.layout.prior_precision
            self.marginal.joint = WithDefaultPriors(estimation.objective, *prior)
        self.outer = QuasiNewton(self.marginal, self.layout, self.moving)
        self._among_fixed = np.ix_(*[self.moving[~self.layout.random]] * 2)

    def from_cold(self, theta: Vector) -> Optimum:
        """Deviations start from the joint optimum under the starting variances. States come with good starts."""
        self.marginal.joint.compile()
        if self.estimation.setup.reach is None:
            joint = Search(self.estimation, self.free & ~self.layout.variance, self.most_steps, self.announce)
            theta, self.steps = joint.from_cold(theta).theta, joint.steps
        return self.finish(theta)

    def finish(self, theta: Vector, hessian: Square | None = None) -> Optimum:
        """The Hessian of a similar fit saves steps."""
        self.announce("Integrating out the random effects")
        mode = self.marginal.at(theta)
        if mode.factor is None and self.estimation.setup.eased and self.most_steps:
            mode = self.marginal.at(self._ease_in(theta))
        if (point := self.outer.point(mode)) is None:
            return self._optimum(Point(mode, np.zeros_like(theta)), np.zeros((self.moving.sum(),) * 2))
        guess = None if hessian is None else hessian[self._among_fixed]
        if guess is None or not (np.diag(guess) > 0).all():
            guess = profile_hessian(self.marginal, mode, self.moving)
        point, guess = self._descend(self.outer, point, guess, NEAR)
        for _ in range(MOST_HESSIANS):
            self.announce("Taking the marginal Hessian")
            point = self._slide(point, guess)
            pressed = self.outer.pressed(point)
            hessian, trusted = self._hessian(point, guess, ~pressed)
            guess = np.where(pressed[:, None] | pressed, np.diag(np.diag(guess)), hessian)
            before, (point, bent) = point, self._descend(self.outer, point, guess, FINAL)
            move = (point.mode.theta - before.mode.theta)[self.moving]
            if trusted and move @ bent @ move < HESSIAN_HOLDS**2 and (self.outer.pressed(point) == pressed).all():
                break
            guess = bent
        assert hessian is not None
        return self._optimum(point, hessian)

    def stop_at(self, theta: Vector) -> Optimum:
        """With the fixed effects as they are, and the random ones at their mode."""
        still = copy(self)
        still.most_steps = self.steps
        return replace(still.finish(theta), out_of_steps=self.steps >= self.most_steps)

    def _descend(self, outer: QuasiNewton, point: Point, hessian: Square, closeness: float) -> tuple[Point, Square]:
        most = min(STEPS_PER_DESCENT, max(self.most_steps - self.steps, 0))
        point, hessian, steps = outer.descend(point, hessian, closeness, most)
        self.steps += steps
        return point, hessian

    def _ease_in(self, theta: Vector) -> Vector:
        """Refit roughly at rising strengths of predation, so that prey numbers grow before they can be exhausted."""
        objective, eased = self.estimation.objective, self.estimation.setup.eased
        assert eased is not None
        reached, strength = 0.0, 0.0
        while reached < 1 and (not strength or strength - reached > 1e-3):
            self.announce(f"Easing predation in, {strength:.0%}")
            marginal = Marginal(replace(objective, model=eased(objective.model, strength)), self.band)
            outer = QuasiNewton(marginal, self.layout, self.moving)
            if point := outer.point(marginal.at(theta)):
                hessian = profile_hessian(marginal, point.mode, self.moving)
                theta, reached, strength = self._descend(outer, point, hessian, ROUGH)[0].mode.theta, strength, 1.0
            elif not strength:
                break
            else:
                strength = (reached + strength) / 2
        return theta

    def _slide(self, point: Point, hessian: Square) -> Point:
        """Put on its bound whatever is sliding there, as the logarithm of a variance that runs to zero does."""
        outer = self.outer
        errors = np.linalg.norm(outer.basis(hessian, ~outer.pressed(point)), axis=1)
        for i in np.flatnonzero(errors > SLIDING * outer.step) if self.steps < self.most_steps else ():
            to, mode = point.mode.theta[self.moving], point.mode
            end = outer.lower[i] if to[i] - outer.lower[i] < outer.upper[i] - to[i] else outer.upper[i]
            if not np.isfinite(end) or point.gradient[self.moving][i] * (end - to[i]) > -1e-7:
                continue
            # In strides, since the mode follows only so far at once.
            for stride in np.linspace(to[i], end, 2 + min(int(abs(end - to[i]) / outer.step[i]), 10))[1:]:
                to[i] = stride
                mode = outer.moved(mode, to) if mode.value < point.mode.value + 1e-7 else mode
            if mode.value < point.mode.value + 1e-7:
                point = outer.point(mode) or point
        return point

    def _hessian(self, point: Point, guess: Square, interior: Bool[np.ndarray, " moving"]) -> tuple[Square, bool]:
        """By differences along the directions that whiten `guess`, and whether those were about the right lengths."""
        hessian, chosen = np.zeros_like(guess), self.moving.copy()
        chosen[self.moving] = interior
        basis = self.outer.basis(guess, interior)[interior]
        white = differenced_hessian(self.marginal, *point, chosen, basis, self.layout.variance)
        hessian[np.ix_(interior, interior)] = unwhitened(white, basis)
        again = self.outer.basis(hessian, interior)[interior]
        stretch = np.linalg.svd(np.linalg.solve(basis, again), compute_uv=False)
        return hessian, bool(((stretch > 0.2) & (stretch < 5)).all())

    def _optimum(self, point: Point, moving_hessian: Square) -> Optimum:
        mode, layout, count = point.mode, self.layout, int(self.moving.sum())
        found = bool(np.isfinite(mode.value))
        following = self.marginal.following(mode, axes_of(self.moving)) if found else axes_of(self.moving)
        probes = mode.curvature.probes if found else following[:0]
        evaluation, slopes = self.marginal.joint.report(mode.theta, np.concatenate([following, probes]))
        integral = {INTEGRAL: mode.value - mode.joint} if found else {}
        evaluation = replace(evaluation, value=mode.value, components=evaluation.components | integral)
        hessian, on_bound = np.zeros(((~layout.random).sum(),) * 2), np.zeros(len(layout), bool)
        hessian[self._among_fixed], on_bound[self.moving] = moving_hessian, self.outer.pressed(point) & found
        jacobians = {name: x[:count] for name, x in slopes.items()}
        sds = {name: np.sqrt(np.sum(x[count:] ** 2, axis=0)) for name, x in slopes.items()}
        curvature = Curvature(mode.theta, self.moving, evaluation, point.gradient * self.moving, hessian, jacobians)
        effects = RandomEffects(layout.random, mode, following, sds)
        return Optimum(curvature, on_bound, self.steps, self.steps >= self.most_steps, effects)
