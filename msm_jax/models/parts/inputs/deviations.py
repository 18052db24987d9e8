"""Deviations that have a density: their settings, and the parameters that they bring."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field, model_validator

from msm_jax.study.parameters import LEAST_SD, Parameter
from msm_jax.study.settings import Positive, Section, Settings

Form = Literal["independent", "walk", "ar1"]
Sd = Positive | Literal["estimate"]
Correlation = Annotated[float, Field(gt=-1, lt=1)] | Literal["estimate"]

USUAL_SD = 0.2
MOST_SD = 5.0
# Without integration the joint objective falls without end as an sd shrinks, so it is stopped much sooner.
PENALISED_SD = (0.05, 3.0)
MOST_CORRELATION = 0.995


class Deviations(Section):
    """Yearly deviations. `sd` is that of a step of a walk, and otherwise that of a deviation itself."""

    form: Form = "independent"
    sd: Sd | None = None
    correlation: Correlation | None = None

    @model_validator(mode="after")
    def _correlation_suits_form(self) -> Self:
        if self.correlation is not None and self.form != "ar1":
            raise ValueError('correlation needs form = "ar1"')
        return self

    def process(self, settings: Settings, effect: str, usual_sd: float = USUAL_SD) -> "Process":
        """`effect` is as in `random_effects`, such as "survey.catchability"."""
        return Process.of(settings, [effect], f"{effect}_sd", self.sd, usual_sd, self.form, self.correlation)


def if_given(section: BaseModel, key: str) -> Any:
    """A key's value if the study wrote it down, and None if it is the default."""
    return getattr(section, key) if key in section.model_fields_set else None


@dataclass(frozen=True)
class Process:
    """What a study asks of one density, which the sets of deviations named in `effects` share.

    integrated: those of the `effects` that are random effects.
    sd, correlation: None where it is estimated.
    """

    effects: tuple[str, ...]
    integrated: tuple[str, ...]
    form: Form
    sd_name: str
    sd: float | None
    usual_sd: float
    correlation: float | None

    @classmethod
    def of(
        cls,
        settings: Settings,
        effects: Sequence[str],
        sd_name: str,
        sd: float | str | None,
        usual_sd: float = USUAL_SD,
        form: Form = "independent",
        correlation: float | str | None = None,
    ) -> "Process":
        """An sd that is not given is estimated for random effects, and is `usual_sd` for penalised deviations."""
        integrated = tuple(effect for effect in effects if settings.integrates(effect))
        known_sd = None if isinstance(sd, str) or (sd is None and integrated) else usual_sd if sd is None else sd
        known_correlation = 0.0 if form != "ar1" else None if isinstance(correlation, str) else correlation
        return cls(tuple(effects), integrated, form, sd_name, known_sd, usual_sd, known_correlation)

    @property
    def correlation_name(self) -> str:
        return f"{self.sd_name.rpartition('_')[0]}_correlation"

    def variances(self, active: bool = True) -> Iterator[Parameter]:
        """The sd and the correlation, where they are estimated."""
        common: dict[str, Any] = {"phase": 4, "active": active, "variance": True, "effects": self.effects}
        if self.sd is None:
            lower, upper = (LEAST_SD, MOST_SD) if self.integrated else PENALISED_SD
            prior = (self.usual_sd, 0.7)
            yield Parameter(self.sd_name, self.usual_sd, lower, upper, log=True, default_prior=prior, **common)
        if self.correlation is None:
            bounds = (-MOST_CORRELATION, MOST_CORRELATION)
            advice = 'The deviations hardly return to their mean; try form = "walk".'
            yield Parameter(self.correlation_name, 0.0, *bounds, default_prior=(0.0, 0.7), at_bound=advice, **common)

    def governing(self, parameter: Parameter, effect: str | None = None, where: ArrayLike = True) -> Parameter:
        """`parameter`, marked as having this density `where` it has one. The first row of a walk has none."""
        effect = effect or self.effects[0]
        if effect not in self.integrated:
            return replace(parameter, effects=(effect,))
        random = np.broadcast_to(where, parameter.shape).copy()
        random[: self.form == "walk"] = False
        # The integral runs over every value, and the density itself does the work of bounds.
        lower = np.where(random, 0.0 if parameter.log else -np.inf, parameter.lower)
        upper, prior = np.where(random, np.inf, parameter.upper), parameter.default_prior
        prior = prior and (prior[0], np.where(random, np.inf, prior[1]))
        return replace(parameter, effects=(effect,), random=random, lower=lower, upper=upper, default_prior=prior)

    def deviations(
        self, name: str, axes: Mapping[str, Sequence[Any]], *, active: ArrayLike = True, phase: int = 3
    ) -> Parameter:
        """A new parameter of deviations about 0, whose first axis is the years. A walk starts from 0."""
        parameter = Parameter(name, 0.0, -15.0, 15.0, axes, phase=phase)
        moves = np.broadcast_to(active, parameter.shape).copy()
        moves[: self.form == "walk"] = False
        return self.governing(replace(parameter, active=moves))
