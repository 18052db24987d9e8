"""A fleet's selectivity at age: one shape, which may change between periods."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import product
from msm_jax.equations.selectivity import double_logistic_selectivity
from msm_jax.models.base import Values
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.selectivity import Added, Free, Given, Logistic, Shared, Varying
from msm_jax.runtime.pytree import ABSENT, Held, Scalar, pytree, static
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study


@pytree
class Periods:
    """`of_year` is 1 for each year's period. A peel's later periods are not `counted`."""

    of_year: Float[Held, "year period"]
    counted: Float[Held, " period"]
    walk: Density | None


@pytree
class Curve:
    """`owner` is the fleet whose `parameters` these are, each with whether it is estimated as a logarithm.

    `table` is a given curve by year, or a free curve's map from its parameters to the ages. `added` is the user's
    own function, if the form is theirs.
    """

    form: str = static()
    owner: str = static()
    parameters: tuple[tuple[str, bool], ...] = static()
    ages: Float[Held, " age"]
    reached: Float[Held, " age"]
    table: Float[Held, "..."] = ABSENT
    curvature_precision: Scalar = ABSENT
    decrease_precision: Scalar = ABSENT
    periods: Periods | None = None
    added: Callable[..., Array] | None = static(default=None)

    def _rows(self, values: Values) -> list[Array]:
        """Each parameter with a row for each period."""
        count = len(self.periods.counted) if self.periods else 1
        return [values[name].reshape(count, -1) for name, _ in self.parameters]

    def __call__(self, values: Values) -> Array:
        """Years by ages, with one row where every year is alike."""
        curves = SHAPES[self.form](self, *self._rows(values))
        return product(self.periods.of_year, curves) if self.periods else curves

    def penalty(self, values: Values) -> Array | None:
        rows, terms = self._rows(values), []
        if self.form == "free":
            terms.append(jnp.sum(_roughness(self, *rows) * (self.periods.counted if self.periods else 1.0)))
        if self.periods and self.periods.walk:
            for row, (_, log) in zip(rows, self.parameters, strict=True):
                terms.append(self.periods.walk.nll(values, jnp.log(row) if log else row, counted=self.periods.counted))
        return sum(terms[1:], terms[0]) if terms else None


def _logistic(curve: Curve, a50: Array, slope: Array) -> Array:
    return equations.logistic_selectivity(curve.ages[None], a50, slope) * curve.reached[None]


def _double_logistic(curve: Curve, *limbs: Array) -> Array:
    return double_logistic_selectivity(curve.ages[None], *limbs) * curve.reached[None]


def _free(curve: Curve, relative: Array) -> Array:
    """Scaled to a mean of 1 over the ages, which unlike a maximum is smooth."""
    shape = jnp.exp(product(jnp.log(relative), curve.table)) * curve.reached[None]
    return shape / shape.mean(axis=1, keepdims=True)


def _given(curve: Curve) -> Array:
    return curve.table * curve.reached[None]


def _added(curve: Curve, *parameters: Array) -> Array:
    def in_period(*own: Array) -> Array:
        assert curve.added is not None
        return curve.added(curve.ages, *map(jnp.squeeze, own))

    return (jax.vmap(in_period)(*parameters) if parameters else in_period()[None]) * curve.reached[None]


SHAPES: dict[str, Callable[..., Array]] = {
    "logistic": _logistic,
    "double_logistic": _double_logistic,
    "free": _free,
    "given": _given,
    "added": _added,
}


def _roughness(curve: Curve, relative: Array) -> Array:
    within = curve.reached[None, :-1] * curve.reached[None, 1:]
    rise = jnp.diff(product(jnp.log(relative), curve.table), axis=1) * within
    bends, falls = jnp.diff(rise, axis=1) * curve.reached[None, :-2] * within[:, 1:], jnp.minimum(rise, 0.0)
    return 0.5 * (curve.curvature_precision * (bends**2).sum(1) + curve.decrease_precision * (falls**2).sum(1))


def _periods(form: Any, study: Study, owner: str) -> Periods | None:
    starts = np.array(form.periods(study.years) if isinstance(form, Varying) else [])
    if not len(starts):
        return None
    current = np.searchsorted(starts, np.minimum(study.years, study.last_data_year), side="right") - 1
    process = form.walk(study.checked, owner)
    walk = Density.of(process, constant=False) if process else None
    return Periods(np.eye(len(starts))[current], (starts <= study.last_data_year).astype(float), walk)


def build_curve(study: Study, name: str) -> Curve:
    fleets = study.checked.fleets
    form: Any = getattr(fleets[name], "selectivity", Logistic())
    owner = form.fleet if isinstance(form, Shared) else name
    form = fleets[owner].selectivity if isinstance(form, Shared) else form
    ages = np.array(span(study.checked.species[fleets[name].species].ages))
    shared = (ages.astype(float), np.isin(ages, fleets[name].reaches(ages)).astype(float))
    if isinstance(form, Given):
        given = grid(rows_of(study.data["selectivity"], owner), "selectivity", year=study.years, age=ages.tolist())
        return Curve("given", owner, (), *shared, pd.DataFrame(given).ffill().bfill().fillna(1.0).to_numpy())
    seen = fleets[owner].reaches(ages.tolist())
    parameters = tuple((one.name, one.log) for one in form.parameters(owner, seen))
    smoothing: tuple[Any, ...] = ()
    if isinstance(form, Free):
        table = (np.array(form.estimated_ages(seen))[:, None] == np.maximum(ages, seen[0])).astype(float)
        smoothing = (table, np.float64(form.curvature_sd**-2), np.float64((form.decrease_sd or np.inf) ** -2))
    added = form.definition.curve if isinstance(form, Added) else None
    return Curve(form.form, owner, parameters, *shared, *smoothing, periods=_periods(form, study, owner), added=added)  # type: ignore[misc]
