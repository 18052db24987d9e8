"""The road to the optimum: phases, then predation eased in, then Newton steps."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from msm_jax.inference.curvature import Curvature, by_lagrangian, compilations, curvature_at
from msm_jax.inference.laplace.effects import RandomEffects
from msm_jax.inference.objective import Estimation, Objective, on_device
from msm_jax.inference.optimising.lbfgs import Point, descend_program, minimise
from msm_jax.inference.target import Box, Target, corrected, whitening
from msm_jax.runtime.devices import in_threads

MOST_STEPS = 20_000
GRADIENT_GOAL = 1e-7
ROUGH_STEPS = 150
# A stage ends at this gradient, or after this many steps.
STAGE_END = (0.02, 2000)
SHARED_STEP = 0.3
NEWTON_ROUNDS = 12
# With an exact Hessian, and with one borrowed from a similar fit.
NEWTON_STEPS, BORROWED_STEPS = 12, 60
NEAR_BOUND = 1e-3
# Within this many steps of a bound, a parameter may have run onto a plateau.
PLATEAU = 0.1
GRADIENT_LIMIT = 1e-6
# A stalled search tries the bounds that lie within this many standard errors, the nearest first.
BOUND_IN_REACH, MOST_BOUNDS_TRIED = 0.5, 4
STUCK_GRADIENT = 1e-3
WANDERING_STEPS = 2000


def _noise(value: float) -> float:
    return 1e-9 * (abs(value) + 100)


@dataclass(frozen=True)
class Optimum:
    """Where a search ended, whether or not it converged. `on_bound` elements are held there by their gradient.

    With random `effects`, the curvature is that of the marginal objective: only fixed effects move, the Hessian has
    no rows for the random ones, and the Jacobians include the movement of their mode.
    """

    curvature: Curvature
    on_bound: np.ndarray
    steps: int
    out_of_steps: bool = False
    effects: RandomEffects | None = None

    @property
    def theta(self) -> np.ndarray:
        return self.curvature.theta

    @property
    def value(self) -> float:
        return float(self.curvature.evaluation.value)

    @property
    def interior(self) -> np.ndarray:
        return self.curvature.moving & ~self.on_bound

    @property
    def in_hessian(self) -> np.ndarray:
        return ~self.effects.random if self.effects else np.ones(len(self.theta), bool)

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.curvature.gradient[self.interior]).max(initial=0.0))


class Search:
    """One search, which moves the `free` elements of theta and counts its steps.

    `patience` multiplies the steps allowed to each descent, for a `minimise` that is slower than L-BFGS.
    """

    def __init__(
        self,
        estimation: Estimation,
        free: np.ndarray | None = None,
        most_steps: int = MOST_STEPS,
        announce: Callable[[str], None] = lambda _: None,
        minimise: Callable[[Target, float, int], tuple[Point, int]] = minimise,
        patience: int = 1,
    ) -> None:
        self.minimise, self.patience = minimise, patience
        self.estimation, self.layout, self.announce = estimation, estimation.layout, announce
        self.free = self.layout.free if free is None else free
        self.most_steps, self.steps = most_steps, 0

    def from_cold(self, theta: np.ndarray) -> Optimum:
        """From a rough start: by the quick road, and if that wanders or gets stuck, by the careful one too."""
        if not self.free.any():
            return self.finish(theta)
        self._compile(theta)
        if self.estimation.setup.stages:
            return self._in_stages(theta)
        quick = self._quickly(theta)
        arrived = np.isfinite(quick.value) and quick.max_gradient < STUCK_GRADIENT
        if quick.out_of_steps or (arrived and quick.steps < self.patience * WANDERING_STEPS):
            return quick
        careful = self._carefully(theta)
        # Two ends of one optimum differ by the solver's noise, and then the one that converged is wanted.
        same = np.isclose(careful.value, quick.value, rtol=0, atol=1e-4)
        return min(quick, careful, key=lambda optimum: optimum.max_gradient if same else optimum.value)

    def _in_stages(self, theta: np.ndarray) -> Optimum:
        """By the model's own road. Each stage runs to its end, since where it ends decides which minimum is found."""
        whole, layout = self.estimation.objective, self.layout
        # A parameter that all years share rests on many more data, and so takes shorter steps.
        yearly = np.concatenate([one.flat("year" in one.axes) for one in layout.parameters])
        step = layout.step * np.where(yearly, 1.0, SHARED_STEP)
        for stage in self.estimation.setup.stages:
            self.announce(f"Fitting {stage.title}")
            objective = replace(whole, model=on_device(stage.altered(whole.model))) if stage.altered else whole
            moving = self.free & np.isin(self.layout.phase, stage.phases)
            theta = self.descend(objective, theta, moving, np.diag(step * moving), *STAGE_END)[0]
        return self.finish(theta)

    def _quickly(self, theta: np.ndarray) -> Optimum:
        """Every phase roughly and without predation, which is then eased in."""
        easy = self._eased(0.0)
        for phase in np.unique(self.layout.phase[self.free]):
            self.announce(f"Fitting, phase {phase}")
            moving = self.free & (self.layout.phase <= phase)
            theta = self._roughly(easy, theta, moving)
        hessian = self.curvature(easy, theta, self.free).hessian
        theta = self._ease_in(theta, hessian, self.free)
        return self.finish(self._off_plateaus(theta, hessian), hessian)

    def _off_plateaus(self, theta: np.ndarray, hessian: np.ndarray) -> np.ndarray:
        """Start again whatever ran to a bound while the fit was poor, once the rest has settled, and keep the better.

        A curve that has become a step, or flat for want of predation, has no gradient left to bring it back.
        """
        layout, objective = self.layout, self.estimation.objective
        stuck = self.free & (np.minimum(theta - layout.lower, layout.upper - theta) < PLATEAU * layout.step)
        if not stuck.any() or stuck[self.free].all():
            return theta
        basis = whitening(hessian, self.free, layout.step)
        settled, value = self.descend(objective, theta, self.free, basis, 0.05, 3 * ROUGH_STEPS)
        if not np.isfinite(value):
            return theta
        # The rest first adjust to them at their starts, where the Hessian knows nothing of them.
        moved, apart = (
            np.where(stuck, layout.start, settled),
            np.where(stuck | stuck[:, None], np.diag(100 / layout.step**2), hessian),
        )
        for moving in (self.free & ~stuck, self.free):
            moved, lower = self.descend(
                objective, moved, moving, whitening(apart, moving, layout.step), 0.05, 3 * ROUGH_STEPS
            )
        return moved if lower < value - 0.1 else settled

    def _carefully(self, theta: np.ndarray) -> Optimum:
        """Predation from the first phase on, and every phase whitened and run to its end.

        Very precise data need this. Freed while the fit is still poor, a weight or a curve can run to a plateau.
        """
        phases = np.unique(self.layout.phase[self.free])
        for phase in phases:
            self.announce(f"Fitting again, phase {phase}")
            moving = self.free & (self.layout.phase <= phase)
            if phase == phases[0]:
                easy = self._eased(0.0)
                theta = self._roughly(easy, theta, moving)
                theta = self._ease_in(theta, self.curvature(easy, theta, moving).hessian, moving)
            for _ in range(2):
                hessian = self.curvature(self.estimation.objective, theta, moving).hessian
                basis = whitening(hessian, moving, self.layout.step)
                theta = self.descend(self.estimation.objective, theta, moving, basis, 0.05, 2 * ROUGH_STEPS)[0]
        return self.finish(theta)

    def finish(self, theta: np.ndarray, hessian: np.ndarray | None = None) -> Optimum:
        """From near the optimum. The Hessian of a similar fit saves computing a first one."""
        optimum = self._polish(theta, hessian)
        stalled = np.isfinite(optimum.value) and optimum.max_gradient > GRADIENT_LIMIT and not optimum.out_of_steps
        return self._try_bounds(optimum) if stalled else optimum

    def _try_bounds(self, stalled: Optimum) -> Optimum:
        """Jump to the end of a ridge that flattens towards a bound, as a knife-edged curve's slope does.

        Newton steps only crawl along such a ridge, because it bends. The jump is kept if it loses nothing.
        """
        layout, best, held, tried = self.layout, stalled, np.zeros_like(self.free), np.zeros_like(self.free)
        for _ in range(MOST_BOUNDS_TRIED):
            theta, root = best.theta, whitening(best.curvature.hessian, best.interior, 1e3 * layout.step)
            bounds = np.where(theta - layout.lower < layout.upper - theta, layout.lower, layout.upper)
            errors_away = np.abs(bounds - theta) / np.maximum(np.linalg.norm(root, axis=1), 1e-300)
            nearest = np.argmin(np.where(best.interior & ~tried, errors_away, np.inf))
            if tried[nearest] or not best.interior[nearest] or errors_away[nearest] > BOUND_IN_REACH:
                break
            tried[nearest], chosen = True, np.arange(len(theta)) == nearest
            rest = copy(self)
            rest.free = self.free & ~held & ~chosen
            end = rest._polish(np.where(chosen, bounds, theta)).theta
            self.steps, curvature = rest.steps, self.stop_at(end).curvature
            inwards = curvature.gradient[nearest] * (1 if bounds[nearest] == layout.upper[nearest] else -1)
            if curvature.evaluation.value <= best.value + _noise(best.value) and inwards < GRADIENT_LIMIT:
                held = held | chosen
                on_bound = held | self._pressed(end, curvature.gradient, 0.0)
                best = Optimum(curvature, on_bound, self.steps, self.steps >= self.most_steps)
                if best.max_gradient <= GRADIENT_LIMIT:
                    break
        return best

    def _polish(self, theta: np.ndarray, hessian: np.ndarray | None = None) -> Optimum:
        if hessian is not None and self.free.any():
            theta = self._improve(theta, hessian, borrowed=True)
        self.announce("Finishing with Newton steps")
        for _ in range(NEWTON_ROUNDS):
            optimum = self.stop_at(theta)
            if not (np.isfinite(optimum.value) and optimum.max_gradient > GRADIENT_GOAL):
                return optimum
            theta = self._improve(theta, optimum.curvature.hessian)
            if np.array_equal(theta, optimum.theta):
                return optimum
            del optimum  # Its Jacobians can take hundreds of megabytes, and the next round makes its own.
        return self.stop_at(theta)

    def stop_at(self, theta: np.ndarray) -> Optimum:
        curvature = self.curvature(self.estimation.objective, theta, self.free)
        if self.free.any() and by_lagrangian(self.estimation.objective):
            # The steps follow a gradient that is solved to predation's tolerance, and can bring only that one to zero.
            value, followed = self.value_and_gradient(theta)
            curvature = replace(curvature, gradient=followed) if np.isfinite(value) else curvature
        on_bound = self._pressed(theta, curvature.gradient, 0.0)
        return Optimum(curvature, on_bound, self.steps, self.steps >= self.most_steps)

    def target(self, objective: Objective, theta: np.ndarray, bounded: np.ndarray, basis: np.ndarray) -> Target:
        layout = self.layout
        box = Box.around(layout.lower, layout.upper, 0.1 * layout.step, bounded)
        return Target(
            objective, box, box.stretch(theta), basis, layout.prior_centre, layout.prior_precision, np.float64(0)
        )

    def descend(
        self,
        objective: Objective,
        theta: np.ndarray,
        moving: np.ndarray,
        basis: np.ndarray,
        tolerance: float,
        most: int,
    ) -> tuple[np.ndarray, float]:
        target = self.target(objective, theta, moving, basis)
        point, steps = self.minimise(target, tolerance, min(self.patience * most, self.most_steps - self.steps))
        self.steps += steps
        return (target.theta(point.z) if steps else theta), float(point.value)

    @cached_property
    def plain_target(self) -> Target:
        """The objective with no bounds and no change of basis."""
        size = len(self.layout)
        return self.target(self.estimation.objective, np.zeros(size), np.zeros(size, bool), np.eye(size))

    @cached_property
    def _descent_of_no_steps(self) -> tuple[Callable[..., tuple[Point, object]], Target, object]:
        """Kept at hand, since finding a program and copying its arguments cost more than a small model's gradient."""
        target, zero = on_device((self.plain_target, np.float64(0)))
        return descend_program.executable(target, zero, zero), target, zero

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        program, target, zero = self._descent_of_no_steps
        point, _ = program(replace(target, origin=theta), zero, zero)
        return float(point.value), np.asarray(point.gradient) * self.free

    def curvature(self, objective: Objective, theta: np.ndarray, moving: np.ndarray) -> Curvature:
        """A method, like `value_and_gradient`, so that a batch can make those of many searches at once."""
        return curvature_at(objective, theta, moving)

    def _roughly(self, objective: Objective, theta: np.ndarray, moving: np.ndarray) -> np.ndarray:
        """A short descent for which no Hessian is known yet."""
        return self.descend(objective, theta, moving, np.diag(self.layout.step * moving), 0.05, ROUGH_STEPS)[0]

    def _compile(self, theta: np.ndarray) -> None:
        """Ask for all of a search's programs, so that a first run compiles them on several cores at once."""
        longest, *others = compilations(self.estimation.objective, theta)
        jobs: list[Callable[[], object]] = [longest, partial(self.value_and_gradient, theta), *others]
        in_threads(lambda job: job(), jobs)

    def _eased(self, strength: float) -> Objective:
        setup = self.estimation.setup
        if setup.eased is None:
            return self.estimation.objective
        return replace(self.estimation.objective, model=setup.eased(self.estimation.objective.model, strength))

    def _ease_in(self, theta: np.ndarray, hessian: np.ndarray, moving: np.ndarray) -> np.ndarray:
        """Refit at rising strengths, so that prey numbers grow before predators can exhaust them."""
        if self.estimation.setup.eased is None:
            return theta
        basis = whitening(hessian, moving, self.layout.step)
        reached, stride = 0.0, 0.5
        while reached < 1 and stride > 1e-3:
            strength = min(reached + stride, 1.0)
            self.announce(f"Easing predation in, {strength:.0%}")
            moved, value = self.descend(self._eased(strength), theta, moving, basis, 0.1, ROUGH_STEPS)
            theta, reached, stride = (
                (moved, strength, 1.5 * stride) if np.isfinite(value) else (theta, reached, stride / 3)
            )
        return theta

    def _pressed(self, theta: np.ndarray, gradient: np.ndarray, within: float) -> np.ndarray:
        layout, reach = self.layout, within * self.layout.step
        low, high = theta - layout.lower <= reach, layout.upper - theta <= reach
        return self.free & ((low & (gradient > 0)) | (high & (gradient < 0)))

    def _improve(self, theta: np.ndarray, hessian: np.ndarray, *, borrowed: bool = False) -> np.ndarray:
        """Whitened L-BFGS while the objective still falls, then Newton steps, which need only the gradient to."""
        value, gradient = self.value_and_gradient(theta)
        moving = self.free & ~self._pressed(theta, gradient, NEAR_BOUND)
        basis = whitening(hessian, moving, 3 * self.layout.step)
        if np.abs(gradient @ basis).max() > 1e-3:
            moved, lower = self.descend(self.estimation.objective, theta, moving, basis, 1e-4, 10 * ROUGH_STEPS)
            theta = moved if lower < value else theta
        return self._newton(theta, hessian, borrowed)

    def _newton(self, theta: np.ndarray, hessian: np.ndarray, borrowed: bool) -> np.ndarray:
        """Projected Newton steps with one Hessian. Parameters that press on a bound are put on it exactly.

        A `borrowed` Hessian learns from each step, so that the exact one is needed only once, at the optimum.
        """
        layout, held, basis = self.layout, None, np.zeros_like(hessian)
        value, gradient = self.value_and_gradient(theta)
        for _ in range(min(BORROWED_STEPS if borrowed else NEWTON_STEPS, self.most_steps - self.steps)):
            pressed = self._pressed(theta, gradient, NEAR_BOUND)
            if held is None or not np.array_equal(held, pressed):
                held, basis = pressed, whitening(hessian, self.free & ~pressed, 1e3 * layout.step)
            on_bounds = np.where(pressed, np.where(gradient > 0, layout.lower, layout.upper), theta)
            settled = np.array_equal(on_bounds, theta)
            if not np.isfinite(value) or (settled and np.abs(gradient * ~pressed).max() < GRADIENT_GOAL / 10):
                break
            white = gradient @ basis
            # Near the optimum the objective is flat to within the solver's noise, and the gradient is the better judge.
            noise = _noise(value)
            for length in 0.25 ** np.arange(5):
                moved = on_bounds - basis @ (length * white)
                trial = np.where(self.free, np.clip(moved, layout.lower, layout.upper), theta)
                new_value, new_gradient = self.value_and_gradient(trial)
                flatter = np.linalg.norm(new_gradient @ basis) < np.linalg.norm(white)
                if new_value < value - noise or (new_value < value + noise and (flatter or not settled)):
                    break
            else:
                break
            if borrowed and settled and np.array_equal(trial, moved):
                basis = corrected(basis, -length * white, new_gradient @ basis - white)
            theta, value, gradient = trial, new_value, new_gradient
            self.steps += 1
        return theta
