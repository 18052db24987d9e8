"""What a study adds to its model's objective: priors on derived quantities, and the user's own terms."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from msm_jax.errors import InputError, listed
from msm_jax.inference.priors import DENSITIES, coefficients_of
from msm_jax.models.base import Arrays, Setup, Values
from msm_jax.results.labels import cell_labels
from msm_jax.results.responses import responses
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.terms import TERMS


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
        try:
            found = responses(name, setup.outputs)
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
        return cls(response.output.name, response.cells, response.points, response.weights, counted)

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

    def nll(self, values: Values, report: Arrays) -> Float[Array, ""]:
        if self.quantity is None:
            return jnp.sum(self.function(values, report, **self.numbers))
        nll = jnp.asarray(self.function(values, report, quantity=self.quantity(report), **self.numbers))
        counted = self.quantity.counted
        return jnp.sum(jnp.where(counted if nll.shape == counted.shape else counted.all(), nll, 0.0))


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
