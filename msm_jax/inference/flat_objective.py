"""A study's objective in the user's hands, as a pure function of one vector."""

from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from msm_jax.errors import InputError, listed
from msm_jax.inference.evaluation import evaluate_many
from msm_jax.inference.laplace.effects import INTEGRAL
from msm_jax.inference.laplace.traced import TracedMarginal
from msm_jax.inference.objective import Estimation, Evaluation, Objective
from msm_jax.inference.optimising.fit import require_layout, result_of, stored_theta
from msm_jax.inference.optimising.marginal_search import MarginalSearch, search_for
from msm_jax.result import Result, opened
from msm_jax.runtime.devices import current_device, working_on
from msm_jax.runtime.jax_settings import require_float64, warn_if_untuned
from msm_jax.study.study import Study


@partial(jax.jit, static_argnames="report")
def _evaluate(objective: Objective, theta: Float[Array, " element"], *, report: bool) -> Evaluation:
    return objective.evaluate(theta, report=report)


class FlatObjective:
    """What `fit` minimises, as a function of a vector x of the free parameters on their scale of estimation.

    It is infinite where the model has no solution, and takes no notice of the bounds. Calling it, `parameters`,
    `components` and `quantities` all work under jit, grad, vmap and hessian.

    Attributes:
        names: the name of each element of x, as in parameters.csv.
        is_log: which elements are the logarithm of their parameter.
        lower, upper: the bounds on x.
        start: an x at which the objective is finite. From a result, it is the optimum.
        axes: for each of `quantities`, the labels along each of its axes.
    """

    def __init__(self, estimation: Estimation, theta: np.ndarray, free: np.ndarray | None = None) -> None:
        layout = estimation.layout
        self._estimation, self._theta = estimation, theta
        self._free = np.flatnonzero(layout.free if free is None else free)
        self.names: list[str] = layout.names[self._free].tolist()
        self.is_log, self.lower, self.upper, self.start = (
            array[self._free] for array in (layout.log, layout.lower, layout.upper, theta)
        )
        self.axes = {x.name: {axis.name: axis.coordinate for axis in x.axes} for x in estimation.setup.outputs}

    def __repr__(self) -> str:
        return f"<Objective of {self._estimation.setup.study.title!r}: {len(self.names)} free parameters>"

    def __call__(self, x: ArrayLike) -> Float[Array, ""]:
        return _evaluate(self._estimation.objective, self._whole(x), report=False).value

    def parameters(self, x: ArrayLike) -> dict[str, Array]:
        """Every parameter by name and on its natural scale, the fixed ones too."""
        return self._estimation.objective.values(self._whole(x))

    def components(self, x: ArrayLike) -> dict[str, Float[Array, ""]]:
        """The parts that sum to the objective: each source of data, each penalty and the priors."""
        return _evaluate(self._estimation.objective, self._whole(x), report=False).components

    def quantities(self, x: ArrayLike) -> dict[str, Array]:
        """What the model reports, such as `ssb` by year and species. They are NaN where it has no solution."""
        evaluation = _evaluate(self._estimation.objective, self._whole(x), report=True)
        return {name: jnp.where(jnp.isfinite(evaluation.value), evaluation.report[name], jnp.nan) for name in self.axes}

    def result(self, x: ArrayLike, *, finish: bool = False) -> Result:
        """The Result at x, with standard errors. It is judged like any fit, so only an optimum is called converged.

        With `finish`, the package's own last steps first take x the rest of the way to the optimum.
        """
        with working_on(current_device()):
            theta, layout = np.asarray(self._whole(x)), self._estimation.layout
            theta = np.where(layout.random & np.isnan(theta), self._theta, theta)
            if (outside := layout.free & ~((layout.lower <= theta) & (theta <= layout.upper))).any():
                raise InputError(f"x is not within `lower` and `upper` for {listed(layout.names[outside])}.")
            search = search_for(self._estimation)
            return result_of(self._estimation, search.finish(theta) if finish else search.stop_at(theta))

    def _checked(self, x: Any) -> Float[Array, " free"]:
        require_float64()
        x = jnp.asarray(x, dtype=float)
        if x.shape != self.start.shape:
            raise InputError(f"x must have the shape {self.start.shape}, not {x.shape}. For many, use jax.vmap.")
        return x

    def _whole(self, x: Any) -> Float[Array, " element"]:
        x = self._checked(x)
        return jnp.asarray(self._theta).at[self._free].set(x, indices_are_sorted=True, unique_indices=True)


class MarginalObjective(FlatObjective):
    """x holds the fixed effects alone. The random ones are integrated out, and are reported at their mode for that x.

    The mode is found on the host, so vmap takes the points one by one. Second derivatives come from differences.
    """

    def __init__(self, estimation: Estimation, theta: np.ndarray) -> None:
        with working_on(current_device()):
            search = MarginalSearch(estimation)
            if not np.isfinite((mode := search.marginal.at(theta)).value):
                mode = search.marginal.at(search.from_cold(theta).theta)
            if not np.isfinite(mode.value):
                raise InputError("The random effects have a mode nowhere that was tried. Fit the study to see why.")
            self._traced = TracedMarginal(search.marginal, mode, search.moving, estimation.layout.step)
        super().__init__(estimation, mode.theta, search.moving)

    def __call__(self, x: ArrayLike) -> Float[Array, ""]:
        return self._traced.value(self._checked(x))

    def components(self, x: ArrayLike) -> dict[str, Float[Array, ""]]:
        parts = super().components(x)
        return parts | {INTEGRAL: self(x) - sum(parts.values())}

    def _whole(self, x: Any) -> Float[Array, " element"]:
        return self._traced.theta(self._checked(x))


def finite_start(source: Result | Study) -> tuple[Estimation, np.ndarray]:
    """A result's optimum or the study's starting values; and where the model has no solution at those, a fit's."""
    with working_on(current_device()):
        warn_if_untuned()
        estimation = Estimation.of(source.study if isinstance(source, Result) else source)
        if isinstance(source, Result) and source.summary["objective"] is not None:
            return estimation, require_layout(stored_theta(source), estimation.layout)
        if np.isfinite(next(evaluate_many(estimation.objective, estimation.layout.start[None])).value[0]):
            return estimation, estimation.layout.start
        if np.isfinite((optimum := search_for(estimation).from_cold(estimation.layout.start)).value):
            return estimation, optimum.theta
        raise InputError("The objective is finite nowhere that was tried.", result_of(estimation, optimum).warnings[0])


def objective(source: Result | Study | str | Path, *, joint: bool = False) -> FlatObjective:
    """The function that `fit` minimises, for an optimiser, a sampler or a gradient of your own.

    Args:
        source: a Result, a Study, or the path or name of either.
        joint: with random effects, the objective is the marginal one, of the fixed effects alone. This asks instead for
            the joint one, whose x holds the random effects too. It suits a sampler, and must not be minimised over
            variances.
    """
    estimation, theta = finite_start(opened(source))
    return (MarginalObjective if estimation.layout.random.any() and not joint else FlatObjective)(estimation, theta)
