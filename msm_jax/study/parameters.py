"""A model's parameters as it declares them, and as the study's `[parameters]` changes them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msm_jax.errors import suggest
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.spelling import match_name
from msm_jax.study.settings import BetaPrior, GammaPrior, LognormalPrior, ParameterSettings, Prior

# Where an estimated sd of random effects stops when its variance runs to zero.
LEAST_SD = 1e-4


@dataclass(frozen=True)
class Parameter:
    """One named array of unknowns. Values are on the natural scale, and broadcast against `axes`.

    log: estimated as its logarithm.
    active: False where an element has no meaning, such as F in a year without fishing.
    phase: the search frees parameters in order of phase.
    default_prior: (centre, sd) of a normal on the estimation scale, with the centre on the natural scale. It
        applies to sampling alone. None is flat between the bounds.
    priors: the study's own priors by flat position. They replace the default, and enter the fit too.
    at_bound: advice to add when the estimate ends on a bound.
    random: a fit integrates these elements out. Any density of theirs is among the penalties, with its constant.
    restricted: these have no density, so that integrating them out gives a restricted likelihood.
    variance: an sd or a correlation of random effects, which only the marginal objective can estimate.
    effects: the name by which `random_effects` knows these deviations, or all that must be integrated out for
        a fit to estimate this variance.
    """

    name: str
    start: ArrayLike
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    axes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    log: bool = False
    fixed: ArrayLike = False
    active: ArrayLike = True
    phase: int = 1
    default_prior: tuple[ArrayLike, ArrayLike] | None = None
    priors: Mapping[int, Prior] = field(default_factory=dict)
    at_bound: str = ""
    random: ArrayLike = False
    variance: bool = False
    effects: tuple[str, ...] = ()
    restricted: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.axes.values())

    @property
    def element_names(self) -> list[str]:
        if not self.axes:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, labels))}]" for labels in product(*self.axes.values())]

    def flat(self, values: ArrayLike) -> np.ndarray:
        """`values` with one entry for each element."""
        return np.broadcast_to(values, self.shape).flatten()


def _change(parameter: Parameter, positions: list[int], given: ParameterSettings) -> Parameter:
    start, lower, upper = (parameter.flat(x).astype(float) for x in (parameter.start, parameter.lower, parameter.upper))
    fixed = parameter.flat(parameter.fixed)
    if given.bounds:
        if parameter.log and given.bounds[0] < 0:
            raise ValueError("this parameter is positive, so its lower bound cannot be below 0")
        bounded = [at for at in positions if not parameter.flat(parameter.random)[at]]
        lower[bounded], upper[bounded] = given.bounds
    value = given.start if given.fixed is None or isinstance(given.fixed, bool) else given.fixed
    if given.fixed is not None:
        fixed[positions] = given.fixed is not False
    if value is not None:
        if np.size(value) not in (1, len(positions)):
            raise ValueError(f"expected 1 value or {len(positions)}, and got {np.size(value)}")
        if parameter.log and np.min(value) <= 0:
            raise ValueError("this parameter must be above 0")
        start[positions] = value
        outside = ((start < lower) | (start > upper)) & ~fixed
        if outside[positions].any():
            raise ValueError(f"the start lies outside the bounds [{lower[positions[0]]:g}, {upper[positions[0]]:g}]")
    priors = dict(parameter.priors)
    if given.prior:
        priors |= dict.fromkeys(positions, given.prior)
        if isinstance(given.prior, LognormalPrior | GammaPrior | BetaPrior) and not parameter.log:
            lower[positions] = np.maximum(lower[positions], 1e-12)
        if isinstance(given.prior, BetaPrior):
            upper[positions] = np.minimum(upper[positions], 1 - 1e-9)
    start, lower, upper, fixed = (x.reshape(parameter.shape) for x in (start, lower, upper, fixed))
    return replace(parameter, start=start, lower=lower, upper=upper, fixed=fixed, priors=priors)


def apply_settings(
    declared: Iterable[Parameter], settings: Mapping[str, ParameterSettings], review: Review
) -> tuple[Parameter, ...]:
    """The declared parameters with the study's changes, which name a whole array or one element."""
    parameters = {parameter.name: parameter for parameter in declared}
    named: dict[str, tuple[str, list[int]]] = {}
    for key in sorted(settings, key=lambda key: "[" in key):
        name, bracket, labels = key.partition("[")
        name = name if name in parameters else match_name(name, parameters) or name
        if name not in parameters:
            review.refuse(SETTINGS, f"parameters.{key}: no such parameter. {suggest(name, parameters)}")
            continue
        elements = parameters[name].element_names
        element = name + bracket + ",".join(label.strip() for label in labels.split(","))
        if bracket and element not in elements:
            review.refuse(
                SETTINGS, f"parameters.{key}: no such element; they run from {elements[0]} to {elements[-1]}."
            )
            continue
        positions = list(range(len(elements))) if not bracket else [elements.index(element)]
        try:
            parameters[name] = _change(parameters[name], positions, settings[key])
        except ValueError as fault:
            review.refuse(SETTINGS, f"parameters.{key}: {fault}.")
        else:
            named[key] = name, positions
    idle: dict[str, list[str]] = {}
    for key, (name, positions) in named.items():
        for part, reason in _unused(parameters[name], positions, settings[key]):
            idle.setdefault(reason, []).append(f"parameters.{key}{part}")
    for reason, keys in idle.items():
        review.warn(SETTINGS, f"{', '.join(keys)}: not used, since {reason}.")
    return tuple(parameters.values())


def _unused(parameter: Parameter, positions: list[int], given: ParameterSettings) -> Iterator[tuple[str, str]]:
    """The parts of an entry that have no effect, and why."""
    if not parameter.flat(parameter.active)[positions].any():
        yield "", "the parameter plays no part in this study"
    elif parameter.flat(parameter.fixed)[positions].all():
        keys = ["bounds", "prior", *["start"] * (not isinstance(given.fixed, bool | None))]
        reason = "the parameter is fixed; fixed = false frees it"
        yield from ((f".{key}", reason) for key in keys if getattr(given, key) is not None)
    elif given.bounds and parameter.flat(parameter.random)[positions].all():
        yield ".bounds", "a random effect is integrated over all its values"
