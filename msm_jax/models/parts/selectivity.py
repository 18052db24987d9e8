"""A fleet's selectivity at age: one shape, which may differ between the sexes and change over the years."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio
from msm_jax.equations.selectivity import double_logistic_selectivity
from msm_jax.models.base import Values
from msm_jax.models.parts.yearly import Periods, Yearly
from msm_jax.runtime.pytree import ABSENT, Held, Scalar, pytree, static

# A curve is never divided by less than this, at an age that it hardly selects.
LEAST_DIVISOR = 1e-3


@pytree
class Scale:
    """Divides each year's curves by their mean under these `weights`, or with none by their maximum."""

    together: bool = static()
    weights: Float[Held, " age"] | None

    def __call__(self, curves: Float[Array, "year sex age"]) -> Float[Array, "year sex age"]:
        if self.weights is None:
            top = curves.max(axis=2, keepdims=True)
        else:
            top = jnp.maximum(jnp.sum(curves * self.weights[None, None], axis=2, keepdims=True), LEAST_DIVISOR)
        return ratio(curves, top.max(axis=1, keepdims=True) if self.together else top)


@pytree
class Curve:
    """`owner` is the fleet whose `parameters` these are, each with whether it is estimated as a logarithm.

    The species has `sexes`, and the parameters give `shapes` curves for them: one for each, or one for both.
    `table` is a given curve by year, or the map from parameters by age to the ages. A free curve is `smoothed` over
    some of them. `added` is the user's own function, if the form is theirs.
    """

    form: str = static()
    owner: str = static()
    parameters: tuple[tuple[str, bool], ...] = static()
    ages: Float[Held, " age"]
    reached: Float[Held, " age"]
    sexes: int = static(default=1)
    shapes: int = static(default=1)
    table: Float[Held, "..."] = ABSENT
    smoothed: Float[Held, " age"] = ABSENT
    curvature_precision: Scalar = ABSENT
    decrease_precision: Scalar = ABSENT
    periods: Periods | None = None
    deviations: tuple[Yearly, ...] = ()
    scale: Scale | None = None
    added: Callable[..., Array] | None = static(default=None)

    @property
    def changes(self) -> bool:
        return bool(self.periods or self.deviations)

    def _by_period(self, values: Values) -> list[Array]:
        """Each parameter with a row for each period."""
        count = len(self.periods.counted) if self.periods else 1
        return [values[name].reshape(count, -1) for name, _ in self.parameters]

    def _by_year(self, values: Values) -> list[Array]:
        """Each parameter, with its deviations, in a row for each year."""
        deviations, rows = {one.parameter: one(values) for one in self.deviations}, []
        years = len(self.deviations[0].of_year)
        for row, (name, log) in zip(self._by_period(values), self.parameters, strict=True):
            usual = product(self.periods.of_year, row) if self.periods else jnp.repeat(row, years, axis=0)
            if (change := deviations.get(f"{name}_deviations")) is not None:
                usual = usual * jnp.exp(change) if log else usual + change
            rows.append(usual)
        return rows

    def _apart(self, rows: Array) -> Array:
        """With a row for each sex that has its own parameters."""
        return rows.reshape(len(rows) * self.shapes, -1)

    def __call__(self, values: Values) -> Array:
        """Years by the species' groups, with one row where every year is alike."""
        rows = self._by_year(values) if self.deviations else self._by_period(values)
        curves = SHAPES[self.form](self, *map(self._apart, rows)) * self.reached[None]
        curves = curves.reshape(-1, self.shapes, len(self.ages))
        curves = self.scale(curves) if self.scale else curves
        curves = jnp.tile(curves.reshape(len(curves), -1), (1, self.sexes // self.shapes))
        return product(self.periods.of_year, curves) if self.periods and not self.deviations else curves

    def penalty(self, values: Values) -> Array | None:
        rows = self._by_period(values)
        terms = self._free_terms(values) if self.form == "free" else [one.penalty(values) for one in self.deviations]
        if self.periods and self.periods.walk:
            for row, (_, log) in zip(rows, self.parameters, strict=True):
                terms.append(self.periods.walk.nll(values, jnp.log(row) if log else row, counted=self.periods.counted))
        return sum(terms[1:], terms[0]) if terms else None

    def _free_terms(self, values: Values) -> list[Array]:
        """A free curve that walks has no usual shape. Each year's is smooth, and close to the last at every age."""

        def roughness(rows: Array, counted: Array | float) -> Array:
            return jnp.sum(_roughness(self, self._apart(rows)).reshape(len(rows), -1).sum(axis=1) * counted)

        if not self.deviations or (walk := self.deviations[0]).density.form != "walk":
            (rows,) = self._by_period(values)
            usual = roughness(rows, self.periods.counted if self.periods else 1.0)
            return [usual, *(one.penalty(values) for one in self.deviations)]
        (rows,) = self._by_year(values)
        # The oldest age is left out, since the others and the mean of 1 settle it.
        logs = (_log_free(self, self._apart(rows))[:, :-1] * self.smoothed[None, :-1]).reshape(len(rows), -1)
        return [roughness(rows, walk.counted), walk.penalty(values, logs)]


def _logistic(curve: Curve, a50: Array, slope: Array) -> Array:
    return equations.logistic_selectivity(curve.ages[None], a50, slope)


def _descending_logistic(curve: Curve, a50: Array, slope: Array) -> Array:
    return equations.logistic_selectivity(curve.ages[None], a50, -slope)


def _double_logistic(curve: Curve, *limbs: Array) -> Array:
    return double_logistic_selectivity(curve.ages[None], *limbs)


def _increments(curve: Curve, increments: Array) -> Array:
    logs = product(increments, curve.table)
    return jnp.exp(logs - logs.max(axis=1, keepdims=True))


def _log_free(curve: Curve, relative: Array) -> Array:
    logs = product(jnp.log(relative), curve.table)
    return logs - jnp.log(jnp.mean(jnp.exp(logs) * curve.smoothed[None], axis=1, keepdims=True))


def _free(curve: Curve, relative: Array) -> Array:
    """Scaled to a mean of 1 over the ages, which unlike a maximum is smooth."""
    shape = jnp.exp(product(jnp.log(relative), curve.table)) * curve.smoothed[None]
    return shape / shape.mean(axis=1, keepdims=True)


def _given(curve: Curve) -> Array:
    return curve.table.reshape(-1, len(curve.ages))


def _added(curve: Curve, *parameters: Array) -> Array:
    def in_period(*own: Array) -> Array:
        assert curve.added is not None
        return curve.added(curve.ages, *map(jnp.squeeze, own))

    return jax.vmap(in_period)(*parameters) if parameters else in_period()[None]


SHAPES: dict[str, Callable[..., Array]] = {
    "logistic": _logistic,
    "descending_logistic": _descending_logistic,
    "double_logistic": _double_logistic,
    "increments": _increments,
    "free": _free,
    "given": _given,
    "added": _added,
}


def _roughness(curve: Curve, relative: Array) -> Array:
    within = curve.smoothed[None, :-1] * curve.smoothed[None, 1:]
    rise = jnp.diff(product(jnp.log(relative), curve.table), axis=1) * within
    bends, falls = jnp.diff(rise, axis=1) * within[:, :-1] * within[:, 1:], jnp.minimum(rise, 0.0)
    return 0.5 * (curve.curvature_precision * (bends**2).sum(1) + curve.decrease_precision * (falls**2).sum(1))
