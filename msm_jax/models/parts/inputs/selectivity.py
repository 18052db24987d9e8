"""The forms that selectivity can take, each with the parameters that it needs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator

from msm_jax.errors import suggest
from msm_jax.models.parts.inputs.added_selectivity import ADDED_FORMS, AddedForm
from msm_jax.models.parts.inputs.deviations import Process, Sd
from msm_jax.sheets.spelling import fold
from msm_jax.study.choices import BY_FORM, default_form
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Age, ByName, Positive, Section, Settings


class Logistic(Section):
    form: Literal["logistic"] = "logistic"

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        first, last = ages[0], ages[-1]
        width = max(last - first, 2)
        a50 = first + width / 4
        return [
            Parameter(f"{fleet}.a50", a50, first - width / 2, last + 1, phase=2, default_prior=(a50, width / 2)),
            Parameter(f"{fleet}.slope", 1.5, 0.05, 20, log=True, phase=2, default_prior=(1.5, 1.0)),
        ]


class Varying(Section):
    """`blocks` are the years in which a new curve starts. `walk_sd` ties each block, or each year, to the last."""

    blocks: tuple[int, ...] = ()
    walk_sd: Sd | None = None

    def periods(self, years: Sequence[int]) -> list[int]:
        """The first year of each curve; none if one curve holds throughout."""
        if self.blocks:
            return [years[0], *sorted({year for year in self.blocks if years[0] < year <= years[-1]})]
        return list(years) if self.walk_sd else []

    def walk(self, settings: Settings, fleet: str) -> Process | None:
        if not self.walk_sd or len(self.periods(span(settings.years))) < 2:
            return None
        return Process.of(settings, [f"{fleet}.selectivity"], f"{fleet}.walk_sd", self.walk_sd, form="walk")

    def declared(self, settings: Settings, fleet: str, ages: Sequence[int]) -> Iterator[Parameter]:
        """The form's parameters over all periods, and the sd of their walk if it is estimated."""
        walk, years = self.walk(settings, fleet), span(settings.years)
        for one in self.parameters(fleet, ages):  # type: ignore[attr-defined]
            if walk and walk.integrated:
                yield walk.governing(replace(self.over_periods(one, years), default_prior=one.default_prior))
            else:
                yield walk.governing(self.over_periods(one, years)) if walk else self.over_periods(one, years)
        yield from walk.variances() if walk else ()

    def over_periods(self, parameter: Parameter, years: Sequence[int]) -> Parameter:
        periods, prior = self.periods(years), parameter.default_prior
        if prior and self.walk_sd:
            # The steps of a walk move together, so they share one prior's worth of information.
            prior = (prior[0], np.multiply(prior[1], np.sqrt(len(periods))))
        axes = {"year": periods, **parameter.axes}
        return replace(parameter, axes=axes, default_prior=prior) if periods else parameter


class VaryingLogistic(Logistic, Varying):
    pass


class DoubleLogistic(Varying):
    form: Literal["double_logistic"]

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        first, width = ages[0], max(ages[-1] - ages[0], 2)
        a50 = first + 0.85 * width
        return [
            *Logistic().parameters(fleet, ages),
            Parameter(
                f"{fleet}.descending_a50", a50, first, first + 2 * width, phase=3, default_prior=(a50, width / 2)
            ),
            Parameter(f"{fleet}.descending_slope", 0.7, 0.02, 20, log=True, phase=3, default_prior=(0.7, 1.0)),
        ]


class Free(Varying):
    """A value for each age, level from `flat_from` on, with penalties on the bends and the falls of its logarithm."""

    form: Literal["free"]
    flat_from: Age | None = None
    curvature_sd: Positive = 0.5
    decrease_sd: Positive | None = None

    def estimated_ages(self, ages: Sequence[int]) -> list[int]:
        """Each is estimated relative to the ages after them."""
        return [age for age in ages[:-1] if self.flat_from is None or age < self.flat_from]

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        own = self.estimated_ages(ages)
        start = np.exp(-3 * np.linspace(1, 0, len(own) + 1)[:-1] ** 2)
        name = f"{fleet}.selectivity"
        return [Parameter(name, start, 1e-9, 1e5, {"age": own}, log=True, phase=2, default_prior=(start, 5.0))]


class Given(Section):
    """Read from the table `selectivity`, and used as it stands."""

    form: Literal["given"]


class Shared(Section):
    """The curve of another fleet of the same species."""

    form: Literal["shared"]
    fleet: str


class Added(Varying):
    """A form that the user has registered. A study gives its `name` as the form."""

    form: Literal["added"]
    name: str

    @property
    def definition(self) -> AddedForm:
        found = ADDED_FORMS.find(self.name)
        assert found is not None, "the settings were checked"
        return found

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        return self.definition.of_fleet(fleet, ages)


BuiltIn = VaryingLogistic | DoubleLogistic | Free | Given | Shared
BUILT_IN = tuple(get_args(form.model_fields["form"].annotation)[0] for form in get_args(BuiltIn))
ADDED_FORMS.built_in = lambda: (*BUILT_IN, "added")


def _with_added_forms(given: Any) -> Any:
    form = given.get("form") if isinstance(given, dict) else None
    if not isinstance(form, str) or (name := fold(form).replace(" ", "_")) in BUILT_IN:
        return given
    if ADDED_FORMS.find(name) is None:
        raise ValueError(f"unknown form '{form}'. {suggest(form, [*BUILT_IN, *ADDED_FORMS.names()])}")
    return given | {"form": "added", "name": name}


Selectivity = Annotated[Logistic, ByName]
AnySelectivity = Annotated[BuiltIn | Added, BY_FORM, BeforeValidator(_with_added_forms), default_form("logistic")]
