"""What inference and analysis know of any model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from msm_jax.equations.arrays import ratio
from msm_jax.equations.solver import FixedPoint, fixed_point
from msm_jax.errors import InputError
from msm_jax.models.basis import AS_LAST_YEAR, Basis
from msm_jax.models.observations import Observation, Source
from msm_jax.results.labels import Output
from msm_jax.study.definition import resolved
from msm_jax.study.parameters import Parameter
from msm_jax.study.study import Study

Values = Mapping[str, Array]
"""Each parameter by name, on its natural scale."""

Arrays = dict[str, Array]
HostArrays = Mapping[str, np.ndarray]


class Forecast(ABC):
    """A fitted system, stepped on one year at a time with the biology of its `basis`. Built inside compiled code.

    Attributes:
        stock: the state at the end of the last year, any pytree.
        f: each fishery's F in the last year, in the order of `Setup.fisheries`. Here and in `step` it is F on the
            fishery's most selected age, or the annual F itself in a model that has no selectivity.
        recruitment_sd: the sd of log recruitment for each species.
        recruit_memory: where recruits' deviations are autocorrelated, each species' correlation and its last
            deviation in sds.
        past_f: `f` by year and fishery, in a model whose species may have several fisheries.
        past_catch: tonnes by year and fishery, in the same models.
        past_recruits: the estimates by year and species, in the unit of `step`'s recruits.
        recruits_known: 0 for those that are filled in and not estimated.
    """

    stock: Any
    f: Array
    recruitment_sd: Array
    past_recruits: Array
    recruit_memory: tuple[Array, Array] | None = None
    past_f: Array | None = None
    past_catch: Array | None = None
    recruits_known: Array | float = 1.0
    basis: Basis = AS_LAST_YEAR

    def recruit_weights(self) -> Array:
        """By year and species, the share that each past year has in the recruits that the basis asks for."""
        assert self.basis.recruits is not None
        chosen = self.basis.recruits.years
        known = chosen * self.recruits_known
        weights = jnp.where(known.sum(axis=0, keepdims=True) > 0, known, chosen)
        return ratio(weights, weights.sum(axis=0, keepdims=True))

    def expected_recruits(self, own: Array) -> Array:
        """By species: the model's `own` expectation, unless the basis takes recruits from chosen years."""
        if (source := self.basis.recruits) is None:
            return own
        weights, past = self.recruit_weights(), self.past_recruits
        mean, logs = jnp.sum(weights * past, axis=0), jnp.log(jnp.where(past > 0, past, 1.0))
        # A year without recruits has no logarithm.
        geometric = jnp.exp(ratio(jnp.sum(weights * logs, axis=0), jnp.sum(weights * (past > 0), axis=0))) * (mean > 0)
        return jnp.where(source.own > 0, own, jnp.where(source.geometric > 0, geometric, mean))

    def disturbed(self, stock: Any, normal: Array) -> Any:
        """The stock after a year's process noise other than in recruits, from `Model.process_noise` normal numbers."""
        return stock

    def partial_f(self, f: Array) -> Array:
        """Each fishery's part of its species' F as annual.csv defines it, which is their sum."""
        return f

    def recruit_level(self) -> Array:
        """Each species' expected recruits. Under a curve, their mean over the spawning biomasses of the past."""
        year = self.step(self.stock, self.f, 0 * self.recruitment_sd)[1]
        return year["recruits" if "recruits" in year else "recruit_biomass"]

    @abstractmethod
    def step(self, stock: Any, f: Array, deviations: Array) -> tuple[Any, Arrays]:
        """One more year under each fishery's `f`, with `expected_recruits` times exp(deviations).

        Expected recruits are a mean, and the caller has made the bias correction in `deviations`.
        Returns the next stock, and the year's annual quantities by species with `fleet_catch` by fishery and `solved`.
        A model with ages adds `numbers`, as in at_age.csv. One with discards adds `landings` and `fleet_landings`.
        One whose F may stray from `f` adds each fishery's part of the annual F, as `fleet_annual_f`.
        """

    @abstractmethod
    def spawners_per_recruit(self, stock: Any, f: Array) -> Array:
        """Each species' spawning biomass per recruit under `f`, with natural mortality as it stands in `stock`.

        In the forecast's own stock, that is the mean of M1 and M2 over the basis' years of M1.
        """


class Model(ABC):
    """Pure functions of the parameters. A model is a `pytree`, so its data are arguments and not constants.

    If it has a `predation` with a `tolerance`, the sampler may raise that to steer by a cheaper solution.
    """

    observations: Mapping[str, Observation]

    @abstractmethod
    def solve(self, values: Values) -> Arrays:
        """The system's state. If it has coupled equations, it includes their `solved` and `residual`."""

    @abstractmethod
    def predict(self, values: Values, state: Arrays) -> Arrays:
        """What each of `observations` should have been, by the same names."""

    def compare(self, values: Values, state: Arrays) -> tuple[Arrays, Arrays, Array]:
        """The predictions, each row's negative log-likelihood, and the sum of those.

        A model with scores of sources may work them all out at once, which compiles and runs faster.
        """
        predicted = self.predict(values, state)
        pointwise = {name: data.nll(predicted[name], values) for name, data in self.observations.items()}
        return predicted, pointwise, sum((nll.sum() for nll in pointwise.values()), jnp.zeros(()))

    def penalties(self, values: Values, state: Arrays) -> Arrays:
        """Named negative log densities that are no observation's, such as recruitment deviations."""
        return {}

    @abstractmethod
    def report(self, values: Values, state: Arrays) -> Arrays:
        """An array for each Output, and any other that `Setup.review` or `Setup.extra_tables` needs."""

    def forecast(self, values: Values, state: Arrays, basis: Basis = AS_LAST_YEAR) -> Forecast:
        raise InputError("This model has no dynamics that can be stepped forward.")

    @property
    def process_noise(self) -> int:
        """How many standard normal numbers `Forecast.disturbed` takes each year."""
        return 0

    def stock_before(self, values: Values, state: Arrays) -> Any:
        """The stock from which a step with the last year's own biology and recruits repeats that year.

        It is needed where `Setup.open_year` holds.
        """
        return self.stock_in(values, state, jnp.array(len(state["numbers"]) - 2))

    def stock_in(self, values: Values, state: Arrays, year: Array) -> Any:
        """`Forecast.stock` at the end of the year at this position, for a peel that has no data after it.

        With this, the closed loop masks an assessment's later years. Without it, each year is compiled anew.
        """
        raise NotImplementedError

    def expected_data(self, values: Values, forecast: Any, stock: Any, f: Array, deviations: Array) -> Arrays:
        """What would be seen, without error, of the year that `forecast.step` makes from the same arguments.

        That is a year's row of each fleet's `observations`, by their names, and as `SPECIES.caught` the thousands
        caught by season and age. A closed loop that needs what is not here is refused.
        """
        return {}

    def with_proper_start(self) -> "Model | None":
        """In a model whose random effects are states: the same, with a vague prior on those of the first year.

        It then predicts even its first observations, and so gives one-step-ahead residuals of all lognormal data.
        """
        return None

    def unfished(self, values: Values, state: Arrays) -> Arrays:
        """The annual quantities of the same years with no fishing, and `solved`."""
        raise InputError("This model cannot replay its history without fishing.")


Solver = Callable[..., FixedPoint]
"""It takes the arguments of `equations.fixed_point`."""


class CoupledModel(Model):
    """A model whose state rests on one fixed point for all its years. Showing that makes its Hessian far quicker."""

    @property
    @abstractmethod
    def unknowns(self) -> int:
        """The size of the fixed point, or 0 if this study has none."""

    @abstractmethod
    def solve_by(self, solver: Solver, values: Values) -> Arrays:
        """The state, with the one call to `solver` made outside any loop."""

    def solve(self, values: Values) -> Arrays:
        return self.solve_by(fixed_point, values)


class Finding(NamedTuple):
    """Something to tell the user. A fatal one means that the result is marked as not converged.

    One that is `only_of_a_fit` does not hold for a posterior.
    """

    text: str
    fatal: bool = False
    only_of_a_fit: bool = False


class Stage(NamedTuple):
    """One step of a search in stages. It moves the parameters of these `phases`, under the model as `altered`.

    `altered` changes data and never structure, so that all stages share one compiled program.
    """

    title: str
    phases: tuple[int, ...]
    altered: Callable[[Any], Model] | None = None


@dataclass(frozen=True)
class Setup:
    """A Model with everything about it that stays outside compiled code.

    eased: the same model with its hard part, usually predation, scaled from 0 to 1. The search works up through it.
    stages: the road of a search from cold, in place of phases and easing. The last is the whole model.
    review: the model's own findings, from the parameter values and the report at the estimate.
    extra_tables: further tables, from the same.
    fisheries: the name and species of each fishery.
    open_year: whether the last year has no known catch, so that catch options may say how it is fished.
    reach: where the random effects are states, which lead with the axis of years, the most years that lie between two
        states in one term of the objective or one cell of an output. Their Hessian is then a band.
    """

    study: Study
    model: Model
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    sources: tuple[Source, ...] = ()
    fisheries: tuple[tuple[str, str], ...] = ()
    eased: Callable[[Any, float], Model] | None = None
    review: Callable[[HostArrays, HostArrays], list[Finding]] | None = None
    extra_tables: Callable[[HostArrays, HostArrays], dict[str, pd.DataFrame]] | None = None
    open_year: bool = False
    reach: int | None = None
    stages: tuple[Stage, ...] = ()


def build(study: Study) -> Setup:
    return resolved(study.definition.build)(study)
