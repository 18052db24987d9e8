"""The keys of study.toml for `state_space`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from msm_jax.models.parts.inputs.species import AgedSpecies, AtLeastOne, Named
from msm_jax.models.parts.predation.inputs.rations import GivenRation, Ration
from msm_jax.models.parts.predation.inputs.settings import Predation, PredationSettings
from msm_jax.study.grids import span
from msm_jax.study.settings import AgeSpan, ByName, Section, TimeOfYear


class Group(Section):
    """Ages that share one parameter. Groups with the same `name` share it too, even across fleets."""

    ages: AgeSpan | None = None
    name: Annotated[str, Field(pattern=r"^[^\[\],.]+$")] | None = None


def _as_group(given: Any) -> Any:
    if isinstance(given, int):
        return {"ages": [given, given]}
    return given if isinstance(given, dict | Group) else {"ages": given}


def _as_groups(given: Any) -> Any:
    if isinstance(given, str):
        words: dict[str, list[dict[str, Any]]] = {"one": [{}], "each": []}
        if given.strip().lower() not in words:
            raise ValueError('write "one", "each", or ranges of ages such as [[1, 1], [2, 6]]')
        return words[given.strip().lower()]
    if isinstance(given, list | tuple) and len(given) == 2 and all(isinstance(age, int) for age in given):
        raise ValueError(f"write one range of ages as [{list(given)}], or two single ages as {[[x, x] for x in given]}")
    return [given] if isinstance(given, dict) else given


def _apart(groups: tuple[Group, ...]) -> tuple[Group, ...]:
    ages = [age for group in groups if group.ages for age in span(group.ages)]
    if len(set(ages)) < len(ages) or (len(groups) > 1 and any(group.ages is None for group in groups)):
        raise ValueError("an age can be in only one group")
    return groups


# An age that is in no group has a parameter to itself.
AgeGroups = Annotated[
    tuple[Annotated[Group, BeforeValidator(_as_group)], ...], BeforeValidator(_as_groups), AfterValidator(_apart)
]
ONE = (Group(),)


class Recruitment(Section):
    """What the median of a year's recruits follows: last year's recruits, a constant, or a curve of SSB."""

    form: Literal["random_walk", "constant", "beverton_holt", "ricker", "hockey_stick"] = "random_walk"

    @property
    def has_curve(self) -> bool:
        return self.form not in ("random_walk", "constant")


class Species(AgedSpecies):
    """By default the recruits have one `process_sd`, and all older ages another."""

    recruitment: Annotated[Recruitment, ByName] = Recruitment()
    process_sd_groups: AgeGroups | None = None
    ration: Ration = GivenRation()


class Fleet(Section):
    """By default F and catchability differ by age, but for the two oldest, and no age has a power."""

    species: str
    kind: Literal["fishery", "survey"]
    ages: AgeSpan | None = None
    sd_groups: AgeGroups = ONE
    errors: Literal["independent", "ar1"] = "independent"
    correlation_groups: AgeGroups = ONE
    f_groups: AgeGroups | None = None
    f_sd_groups: AgeGroups = ONE
    f_steps: Literal["ar1", "equal_correlation", "independent"] = "ar1"
    measures: Literal["numbers_at_age", "spawning_biomass", "biomass"] = "numbers_at_age"
    time: TimeOfYear = 0.0
    plus_group: bool = False
    catchability_groups: AgeGroups | None = None
    power_groups: AgeGroups | None = None

    @property
    def by_age(self) -> bool:
        return self.kind == "fishery" or self.measures == "numbers_at_age"

    @property
    def table(self) -> str:
        """The one that holds its observations."""
        return "catch_at_age" if self.kind == "fishery" else "indices_at_age" if self.by_age else "indices"


class StatePredation(Predation):
    """Laplace's approximation differences the gradient, and so needs M2 closely."""

    suitability: Literal["stomachs", "none", "given", "free", "lognormal", "gamma"] = "none"
    tolerance: Annotated[float, Field(ge=1e-14, le=1e-10)] = 1e-12


class StateSpaceSettings(PredationSettings):
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    fleets: Annotated[dict[str, Fleet], Named]
    predation: StatePredation = StatePredation()
