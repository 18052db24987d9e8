"""The joint objective's gradients and Hessian products, many at a call. No third derivative is ever compiled."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from msm_jax.inference.evaluation import first_rows, over_rows
from msm_jax.inference.objective import Evaluation, Objective
from msm_jax.runtime.devices import in_threads, vectorises
from msm_jax.runtime.programs import Program

ROWS_IN_BLOCK = 16
# A block that takes less than this is not worth a thread.
THREADED_SECONDS = 0.004

T = TypeVar("T")
Rows = Float[np.ndarray, "row theta"]
Vector = Float[np.ndarray, " theta"]


@Program
def gradient_block(objective: Objective, thetas: Array, count: Array, *, vectorised: bool) -> Array:
    """Each row's gradient, and then its value."""

    def one(theta: Array) -> Array:
        value, gradient = jax.value_and_grad(objective)(theta)
        return jnp.append(gradient, value)

    return jax.vmap(one)(thetas) if vectorised else first_rows(one, thetas, count, np.zeros(thetas.shape[1] + 1))


@Program
def product_block(objective: Objective, theta: Array, directions: Array, count: Array, *, vectorised: bool) -> Array:
    def products(at: Array) -> Array:
        product = jax.linearize(jax.grad(objective), at)[1]
        return jax.vmap(product)(directions) if vectorised else first_rows(product, directions, count, at)

    if vectorised:
        return products(theta)
    # XLA compiles a loop as one function, and dispatches whatever lies outside it one operation at a time. So this
    # is a loop of one pass, whose work cannot be lifted out of it since it depends on the counter, which is 0.
    return lax.fori_loop(0, jnp.minimum(count, 1), lambda zero, _: products(theta + zero), jnp.zeros_like(directions))


@Program
def report_block(objective: Objective, theta: Array, directions: Array, *, vectorised: bool) -> tuple[Any, ...]:
    def report(theta: Array) -> tuple[dict[str, Array], Evaluation]:
        evaluation = objective.evaluate(theta)
        return evaluation.report, evaluation

    _, derivative, evaluation = jax.linearize(report, theta, has_aux=True)
    return evaluation, over_rows(derivative, directions, vectorised)


def _by_blocks(function: Callable[[Rows, np.int64], T], rows: Rows, may_thread: bool) -> list[T]:
    def run(start: int) -> T:
        block = rows[start : start + ROWS_IN_BLOCK]
        if (count := len(block)) < ROWS_IN_BLOCK:
            block = block.take(np.arange(ROWS_IN_BLOCK), axis=0, mode="clip")
        return function(block, np.int64(count))

    began, rest = time.perf_counter(), range(ROWS_IN_BLOCK, len(rows), ROWS_IN_BLOCK)
    first = run(0)
    threaded = may_thread and len(rest) > 1 and time.perf_counter() - began > THREADED_SECONDS
    return [first, *(in_threads(run, rest) if threaded else map(run, rest))]


class Derivatives:
    """One objective bound to its compiled programs, which are looked up once and not at every call."""

    threaded = True

    def __init__(self, objective: Objective, size: int) -> None:
        self.objective, self._block, self._vectorised = objective, np.zeros((ROWS_IN_BLOCK, size)), vectorises()

    @cached_property
    def _gradients(self) -> Callable[..., Array]:
        return gradient_block.executable(self.objective, self._block, np.int64(0), vectorised=self._vectorised)

    @cached_property
    def _products(self) -> Callable[..., Array]:
        arguments = (self.objective, self._block[0], self._block, np.int64(0))
        return product_block.executable(*arguments, vectorised=self._vectorised)

    @cached_property
    def _reports(self) -> Callable[..., tuple[Any, ...]]:
        return report_block.executable(self.objective, self._block[0], self._block, vectorised=self._vectorised)

    def compile(self) -> None:
        """Ask for every program, so that a first run compiles them side by side."""
        in_threads(lambda name: getattr(self, name), ("_products", "_gradients", "_reports"))

    def value_and_gradient(self, theta: Vector) -> tuple[float, Vector]:
        """The value is infinite wherever the gradient is not finite."""
        row = self._rows(lambda block, count: self._gradients(self.objective, block, count), theta[None])[0]
        return (float(row[-1]) if np.isfinite(row).all() else np.inf), row[:-1]

    def gradients(self, thetas: Rows) -> Rows:
        """A row is NaN where the model has no solution."""
        rows = self._rows(lambda block, count: self._gradients(self.objective, block, count), thetas)
        rows[~np.isfinite(rows[:, -1])] = np.nan
        return rows[:, :-1]

    def products(self, theta: Vector, directions: Rows) -> Rows:
        """The Hessian at theta times each direction."""
        return self._rows(lambda block, count: self._products(self.objective, theta, block, count), directions)

    def report(self, theta: Vector, directions: Rows) -> tuple[Evaluation, dict[str, np.ndarray]]:
        """All that theta implies, and the report's slopes, which lead with an axis of the directions."""
        rows = directions if len(directions) else self._block[:1]
        blocks = _by_blocks(
            lambda block, _: jax.device_get(self._reports(self.objective, theta, block)), rows, self.threaded
        )
        slopes = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(directions)], *(x[1] for x in blocks))
        return blocks[0][0], slopes

    def _rows(self, function: Callable[[Rows, np.int64], Array], rows: Rows) -> Rows:
        if not len(rows):
            return rows
        return np.concatenate(
            _by_blocks(lambda block, count: np.asarray(function(block, count))[:count], rows, self.threaded)
        )


class WithDefaultPriors(Derivatives):
    """The normal priors that sampling adds, applied on the host so that no other program is compiled."""

    def __init__(self, objective: Objective, centre: Vector, precision: Vector) -> None:
        super().__init__(objective, len(centre))
        self.centre, self.precision = centre, precision

    def value_and_gradient(self, theta: Vector) -> tuple[float, Vector]:
        (value, gradient), slope = super().value_and_gradient(theta), self.precision * (theta - self.centre)
        return value + float(slope @ (theta - self.centre)) / 2, gradient + slope

    def gradients(self, thetas: Rows) -> Rows:
        return super().gradients(thetas) + self.precision * (thetas - self.centre)

    def products(self, theta: Vector, directions: Rows) -> Rows:
        return super().products(theta, directions) + self.precision * directions
