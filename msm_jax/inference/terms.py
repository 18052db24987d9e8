"""What a study adds to its model's objective: priors on derived quantities, and the user's own terms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from msm_jax.errors import InputError, listed
from msm_jax.inference.priors import DENSITIES, coefficients_of
from msm_jax.models.base import Arrays, Setup, Values
from msm_jax.results.labels import Axis, Output, cell_labels
from msm_jax.results.responses import responses
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.study import Study
from msm_jax.study.terms import TERMS


def _as_written(output: Output, study: Study) -> tuple[Output, Int[np.ndarray, " cell"]]:
    """The output over the years for which the study's terms were written, and the place of each cell in the real one.

    In a study that has been shortened since, the last year stands in for those that are gone.
    """
    places = np.arange(np.prod(output.shape, dtype=int)).reshape(output.shape)
    gone, axes = (study.last_term_year or study.years[-1]) - study.years[-1], list(output.axes)
    for number, axis in enumerate(output.axes):
        if gone and list(axis.labels) == ["year"]:
            years = np.array(axis.coordinate)
            written = np.append(years[years <= years[-1] + gone], years[-1] + np.arange(1, gone + 1))
            axes[number] = Axis.of(axis.name, written.tolist())
            places = places.take(np.arange(len(written)), number, mode="clip")
    exists = None if output.exists is None else np.broadcast_to(output.exists, output.shape).ravel()[places]
    return replace(output, axes=tuple(axes), exists=exists), places.ravel()


@pytree
class Quantity:
    """The values that a name such as `ssb[hake,1996]` stands for. A peel's later years are not `counted`."""

    output: str = static()
    cells: Int[Held, " cell"]
    points: Int[Held, " cell"]
    weights: Float[Held, " cell"]
    counted: Bool[Held, " point"]

    @classmethod
    def named(cls, name: str, setup: Setup, key: str) -> "Quantity":
        written = {output.name: _as_written(output, setup.study) for output in setup.outputs}
        try:
            found = responses(name, [output for output, _ in written.values()])
        except InputError as failure:
            raise InputError(f"{key}: {failure}") from None
        if len(found) > 1:
            species = listed(response.species for response in found)
            raise InputError(f"{key}: '{name}' covers {species}. Name one of them in the brackets.")
        (response,) = found
        labels = cell_labels(response.output.axes).iloc[response.cells]
        later = np.zeros(len(labels))
        if "year" in labels:
            later = (labels["year"] > setup.study.last_data_year).to_numpy(float)
        counted = np.bincount(response.points, later) == 0
        cells = written[response.output.name][1][response.cells]
        return cls(response.output.name, cells, response.points, response.weights, counted)

    def __call__(self, report: Arrays) -> Float[Array, " point"]:
        chosen = jnp.ravel(report[self.output])[self.cells] * self.weights
        return jax.ops.segment_sum(chosen, self.points, len(self.counted))


@pytree
class DerivedPrior:
    """The same density on each of a quantity's values. As on a parameter, a lognormal one peaks at its median."""

    name: str = static()
    form: str = static()
    quantity: Quantity
    coefficients: Float[Held, "3"]

    def nll(self, values: Values, report: Arrays) -> Float[Array, ""]:
        first, second, constant = self.coefficients
        value = jnp.where(self.quantity.counted, self.quantity(report), 0.5)
        nll = DENSITIES[self.form](value, first, second) + constant
        return jnp.sum(self.quantity.counted * (nll - jnp.log(value) if self.form == "lognormal" else nll))


@pytree
class UserTerm:
    name: str = static()
    function: Callable[..., Any] = static()
    quantity: Quantity | None
    numbers: dict[str, Float[Held, "..."]]

    def pointwise(self, values: Values, report: Arrays) -> Float[Array, "..."]:
        """What the user's function returns."""
        given = dict(self.numbers)
        if self.quantity is not None:
            # A peel may have no catch in its later years, and the logarithm of 0 would spoil the gradient.
            series = self.quantity(report)
            given["quantity"] = jnp.where(self.quantity.counted | (series > 0), series, 0.5)
        try:
            return jnp.asarray(self.function(values, report, **given))
        except Exception as failure:
            sizes = listed(f"{key} has {np.size(x)} values" for key, x in given.items() if np.ndim(x))
            cause = f"{type(failure).__name__}: {str(failure).partition(chr(10))[0]}".rstrip(".")
            raise InputError(
                f"{self.name}: its function stopped with {cause}{f' ({sizes})' * bool(sizes)}."
            ) from failure

    def nll(self, values: Values, report: Arrays) -> Float[Array, ""]:
        nll = self.pointwise(values, report)
        if self.quantity is None:
            return jnp.sum(nll)
        counted = self.quantity.counted
        return jnp.sum(jnp.where(counted if nll.shape == counted.shape else counted.all(), nll, 0.0))

    def is_dropped(self, setup: Setup) -> bool:
        """Whether a peel has left nothing of it."""
        if self.quantity is None or (counted := self.quantity.counted).all():
            return False

        def returned(values: Values) -> Array:
            return self.pointwise(values, model.report(values, model.solve(values)))

        model = jax.device_put(setup.model)
        starts = {one.name: np.zeros(one.shape) for one in setup.parameters}
        return not counted.any() or jax.eval_shape(returned, starts).shape != counted.shape


Term = DerivedPrior | UserTerm


def added_terms(setup: Setup) -> Iterator[Term]:
    settings = setup.study.checked
    for name, prior in settings.derived_priors.items():
        key = f"derived_priors.{name}"
        yield DerivedPrior(key, prior.form, Quantity.named(name, setup, key), np.array(coefficients_of(prior)))
    for name, section in settings.terms.items():
        key, definition = f"terms.{name}", TERMS.find(name)
        assert definition is not None, "the study was checked"
        quantity = None if section.quantity is None else Quantity.named(section.quantity, setup, f"{key}.quantity")
        numbers: dict[str, Held] = {
            option: np.array(value, dtype=float) for option, value in section.model_extra.items()
        }
        yield UserTerm(key, definition.function, quantity, numbers)


def without_idle_parameters(setup: Setup, terms: Sequence[Term]) -> Setup:
    """Nothing tells of the unknowns of a term that a peel has dropped, so they are held."""
    idle = set[str]()
    for term in terms:
        definition = TERMS.find(term.name.removeprefix("terms.")) if isinstance(term, UserTerm) else None
        if isinstance(term, UserTerm) and definition and definition.parameters and term.is_dropped(setup):
            idle |= {one.name for one in definition.parameters}
    if not idle:
        return setup
    return replace(setup, parameters=tuple(replace(x, fixed=True) if x.name in idle else x for x in setup.parameters))
