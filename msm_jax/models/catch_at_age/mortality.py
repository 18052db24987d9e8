"""The estimated parts of residual mortality, each of which changes the M1 that the ones before it left."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from msm_jax.models.base import Values
from msm_jax.models.catch_at_age.inputs.mortality import m1_terms
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.grids import span
from msm_jax.study.study import Study


def _level(m1: Array, driver: Array, value: Array) -> Array:
    return m1 + driver * (value - m1)


def _covariate(m1: Array, driver: Array, value: Array) -> Array:
    return m1 * jnp.exp(driver * value)


def _extra(m1: Array, driver: Array, value: Array) -> Array:
    return m1 + driver * value


EFFECTS = {"level": _level, "covariate": _covariate, "extra": _extra}


@pytree
class M1Term:
    """`driver` is years by groups: 1, or the covariate, where the term acts, and 0 elsewhere."""

    parameter: str = static()
    form: str = static()
    driver: Float[Held, "year group"]

    def __call__(self, m1: Array, values: Values) -> Array:
        return EFFECTS[self.form](m1, self.driver, values[self.parameter])


def build_m1_terms(study: Study, groups: Groups) -> Iterator[M1Term]:
    held = np.minimum(study.years, study.last_data_year) - study.years[0]
    for name, species in study.checked.species.items():
        for parameter, term in m1_terms(name, species).items():
            driver = np.zeros((len(study.years), len(groups)))
            driver[:, groups.part(name)] = term.driver(study.data, study.years, span(species.ages))[held]
            yield M1Term(parameter, term.form, driver)
