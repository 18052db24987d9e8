"""The forms that selectivity can take, each with the parameters that it needs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from msm_jax.errors import suggest
from msm_jax.models.parts.inputs.added_selectivity import ADDED_FORMS, AddedForm
from msm_jax.models.parts.inputs.deviations import Deviations, Process, Sd
from msm_jax.models.parts.inputs.sexes import Sexes
from msm_jax.models.parts.inputs.yearly import Blocks, block_of_year, deviations_of, in_blocks, process_of
from msm_jax.sheets.spelling import fold
from msm_jax.study.choices import BY_FORM, default_form
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Age, AgeSpan, ByName, Positive, Section, Settings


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


class Scaled(Section):
    """`scale` divides each year's curve by its maximum, its value at an age, or its mean over a span of ages.

    Two sexes are divided by the larger of their two such values, or each by its own.
    """

    scale: Literal["none", "maximum"] | Age | AgeSpan | None = None
    scale_sexes: Literal["together", "apart"] = "together"

    @property
    def scale_ages(self) -> list[int]:
        if isinstance(self.scale, int):
            return [self.scale]
        return span(self.scale) if isinstance(self.scale, tuple) else []


class Varying(Scaled):
    """`blocks` are the years in which a new curve starts. `walk_sd` ties each block, or each year, to the last.

    `deviations` instead let chosen parameters change each year. With `by_sex`, each sex has its own parameters.
    """

    blocks: Blocks = ()
    walk_sd: Sd | None = None
    deviations: dict[str, Annotated[Deviations, ByName]] = Field(default={})
    by_sex: bool = False

    @model_validator(mode="after")
    def _changes_in_one_way(self) -> Self:
        if self.walk_sd and self.deviations:
            raise ValueError("give walk_sd, for a walk in every parameter, or deviations, but not both")
        return self

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        """Those of one curve, which is estimated over these ages."""
        raise NotImplementedError

    def ages_fitted(self, ages: Sequence[int], reached: Sequence[int]) -> Sequence[int]:
        """The ages that its parameters rest on, given the species' and those that the fleet reaches."""
        return ages

    def period_of_year(self, years: Sequence[int]) -> list[int]:
        """For each year, the first year of its curve; nothing if one curve holds throughout."""
        if self.blocks:
            return block_of_year(self.blocks, years)
        return list(years) if self.walk_sd else []

    def walk(self, settings: Settings, fleet: str) -> Process | None:
        if not self.walk_sd or len(set(self.period_of_year(span(settings.years)))) < 2:
            return None
        return Process.of(settings, [f"{fleet}.selectivity"], f"{fleet}.walk_sd", self.walk_sd, form="walk")

    def processes(self, settings: Settings, fleet: str) -> dict[str, Process]:
        """Those of the `deviations`, by the full name of the parameter that deviates."""
        named = {f"{fleet}.{label}": change for label, change in self.deviations.items()}
        return {name: process_of(change, settings, f"{fleet}.selectivity", name) for name, change in named.items()}

    def declared(self, settings: Settings, fleet: str, ages: Sequence[int], sexes: Sexes) -> Iterator[Parameter]:
        """The form's parameters over the sexes and periods, with their deviations and any estimated sd."""
        years, walk, processes = span(settings.years), self.walk(settings, fleet), self.processes(settings, fleet)
        periods = sorted(set(self.period_of_year(years)))
        for one in self.parameters(fleet, ages):
            if self.by_sex and len(sexes) > 1:
                one = replace(one, axes={"sex": list(sexes), **one.axes})
            if (prior := one.default_prior) and self.walk_sd and not (walk and walk.integrated):
                # The steps of a walk move together, so they share one prior's worth of information.
                one = replace(one, default_prior=(prior[0], np.multiply(prior[1], np.sqrt(len(periods)))))
            yield walk.governing(in_blocks(one, periods)) if walk else in_blocks(one, periods)
            if one.name in processes:
                yield from deviations_of(one, processes[one.name], years)
        yield from walk.variances() if walk else ()


class VaryingLogistic(Logistic, Varying):
    pass


class DescendingLogistic(Varying):
    form: Literal["descending_logistic"]

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        return _falling_limb(fleet, ages, phase=2)


class DoubleLogistic(Varying):
    form: Literal["double_logistic"]

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        return [*Logistic().parameters(fleet, ages), *_falling_limb(fleet, ages, phase=3)]


def _falling_limb(fleet: str, ages: Sequence[int], phase: int) -> list[Parameter]:
    first, width = ages[0], max(ages[-1] - ages[0], 2)
    a50 = first + 0.85 * width
    return [
        Parameter(
            f"{fleet}.descending_a50", a50, first, first + 2 * width, phase=phase, default_prior=(a50, width / 2)
        ),
        Parameter(f"{fleet}.descending_slope", 0.7, 0.02, 20, log=True, phase=phase, default_prior=(0.7, 1.0)),
    ]


class Increments(Varying):
    """The rise in log selectivity from the age before, up to `flat_from`. The highest age is 1, as for Pacific hake."""

    form: Literal["increments"]
    flat_from: Age | None = None

    def ages_fitted(self, ages: Sequence[int], reached: Sequence[int]) -> Sequence[int]:
        return reached

    def estimated_ages(self, ages: Sequence[int]) -> list[int]:
        return [age for age in ages[1:] if self.flat_from is None or age <= self.flat_from]

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        own = self.estimated_ages(ages)
        start = 1 / np.arange(1.0, len(own) + 1) ** 1.5
        return [Parameter(f"{fleet}.increments", start, -15, 15, {"age": own}, phase=2, default_prior=(start, 3.0))]


class Free(Varying):
    """A value for each age, level from `flat_from` on, with penalties on the bends and the falls of its logarithm.

    With `smooth_from`, the curve and its penalties begin at that age, even where the fleet's min_age cuts it off.
    """

    form: Literal["free"]
    flat_from: Age | None = None
    curvature_sd: Positive = 0.5
    decrease_sd: Positive | None = None
    smooth_from: Age | None = None

    def ages_fitted(self, ages: Sequence[int], reached: Sequence[int]) -> Sequence[int]:
        first = reached[0] if self.smooth_from is None else min(self.smooth_from, reached[0])
        return [age for age in ages if first <= age <= reached[-1]]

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


class Shared(Scaled):
    """The curve of another fleet of the same species, rescaled as there unless a `scale` is given."""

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


BuiltIn = VaryingLogistic | DoubleLogistic | DescendingLogistic | Increments | Free | Given | Shared
BUILT_IN = tuple(get_args(form.model_fields["form"].annotation)[0] for form in get_args(BuiltIn))
ADDED_FORMS.built_in = lambda: (*BUILT_IN, "added")


def _with_added_forms(given: Any) -> Any:
    form = given.get("form") if isinstance(given, dict) else None
    if not isinstance(form, str) or (name := fold(form).replace(" ", "_")) in BUILT_IN:
        return given
    if ADDED_FORMS.find(name) is None:
        raise ValueError(f"unknown form '{form}'. {suggest(form, [*BUILT_IN, *ADDED_FORMS.names()])}")
    if "name" in given:
        raise ValueError("name is not a key of a selectivity; the form alone names the curve")
    return given | {"form": "added", "name": name}


Selectivity = Annotated[Logistic, ByName]
AnySelectivity = Annotated[BuiltIn | Added, BY_FORM, BeforeValidator(_with_added_forms), default_form("logistic")]
