"""The estimated parts of residual mortality, each of which changes the M1 that the ones before it left."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from msm_jax.equations.arrays import spread
from msm_jax.models.base import Arrays, Values
from msm_jax.models.catch_at_age.inputs.mortality import Yearly, m1_process, m1_terms
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, pytree, static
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

    @property
    def parameters(self) -> tuple[str, ...]:
        return (self.parameter,)

    def __call__(self, m1: Array, values: Values) -> Array:
        return EFFECTS[self.form](m1, self.driver, values[self.parameter])

    def penalties(self, values: Values) -> Arrays:
        return {}


@pytree
class YearlyM1(M1Term):
    """Its deviations belong to the years at `positions`."""

    positions: tuple[int, ...] = static()
    with_data: Bool[Held, " position"]
    density: Density

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.parameter, self.density.sd_name, self.density.correlation_name

    def __call__(self, m1: Array, values: Values) -> Array:
        return _covariate(m1, self.driver, spread(values[self.parameter], self.positions, len(m1))[:, None])

    def penalties(self, values: Values) -> Arrays:
        return {self.parameter: self.density.nll(values, values[self.parameter], with_data=self.with_data)}


def build_m1_terms(study: Study, groups: Groups) -> Iterator[M1Term]:
    held = np.minimum(study.years, study.last_data_year) - study.years[0]
    for name, species in study.checked.species.items():
        for parameter, term in m1_terms(name, species).items():
            driver = np.zeros((len(study.years), len(groups)))
            driver[:, groups.part(name)] = term.driver(study.data, study.years, species)[held]
            if isinstance(term, Yearly):
                own, density = (
                    np.array(term.own_years(study.years)),
                    Density.of(m1_process(study.checked, parameter, term)),
                )
                positions = tuple((own - study.years[0]).tolist())
                yield YearlyM1(parameter, term.form, driver, positions, own <= study.last_data_year, density)
            else:
                yield M1Term(parameter, term.form, driver)
