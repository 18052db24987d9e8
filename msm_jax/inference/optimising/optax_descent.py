"""A descent by the user's own optax optimiser, in place of L-BFGS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.errors import InputError
from msm_jax.inference.optimising.lbfgs import Point
from msm_jax.inference.target import Target
from msm_jax.runtime.programs import Program

# A method that knows no curvature needs this many times the steps that the search allows L-BFGS, up to a limit.
PATIENCE = 5
MOST_STEPS_IN_DESCENT = 1500


class _Progress(NamedTuple):
    """`reach` scales each update. It halves whenever one lands where the model has no solution."""

    point: Point
    best: Point
    state: Any
    reach: Array
    steps: Array


@Program
def _descend(
    target: Target, tolerance: Array, most_steps: Array, *, init: Callable[..., Any], update: Callable[..., Any]
) -> tuple[Point, Array]:
    def at(z: Array) -> Point:
        return Point(z, *jax.value_and_grad(target)(z))

    def either(condition: Array, first: Any, second: Any) -> Any:
        return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)

    def step(now: _Progress) -> _Progress:
        z, value, gradient = now.point
        change, state = update(gradient, now.state, z, value=value, grad=gradient, value_fn=target)
        trial = at(z + now.reach * change)
        usable = jnp.isfinite(trial.value) & jnp.isfinite(trial.gradient).all()
        best = either(usable & (trial.value < now.best.value), trial, now.best)
        reach = jnp.where(usable, jnp.minimum(1.1 * now.reach, 1.0), now.reach / 2)
        return _Progress(either(usable, trial, now.point), best, state, reach, now.steps + 1)

    def unfinished(now: _Progress) -> Array:
        steep = jnp.max(jnp.abs(now.best.gradient), initial=0.0) > tolerance
        return steep & jnp.isfinite(now.best.value) & (now.steps < most_steps) & (now.reach > 1e-12)

    start = at(jnp.zeros(target.basis.shape[1]))
    end = lax.while_loop(unfinished, step, _Progress(start, start, init(start.z), jnp.ones(()), jnp.zeros(())))
    return end.best, end.steps


@dataclass(frozen=True)
class OptaxDescent:
    """Has the signature of `lbfgs.minimise`. Each descent starts the optimiser afresh, and keeps its best point."""

    init: Callable[..., Any]
    update: Callable[..., Any]

    @classmethod
    def of(cls, optimizer: Any) -> "OptaxDescent":
        import optax

        if not isinstance(optimizer, optax.GradientTransformation):
            raise InputError(f"optimizer must be an optax optimiser, such as optax.adam(0.05), not {optimizer!r}.")
        return cls(*optax.with_extra_args_support(optimizer))

    def __call__(self, target: Target, tolerance: float, most_steps: int) -> tuple[Point, int]:
        limits = np.float64(tolerance), np.float64(min(most_steps, MOST_STEPS_IN_DESCENT))
        point, steps = jax.device_get(_descend(target, *limits, init=self.init, update=self.update))
        return point, int(steps)
