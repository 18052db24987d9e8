"""The keys of study.toml for `msvpa`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from msm_jax.models.parts.inputs.fleets import Fleet
from msm_jax.models.parts.inputs.grown_biology import CaughtSpecies
from msm_jax.models.parts.inputs.species import AtLeastOne, Named
from msm_jax.study.settings import (
    Age,
    AgeSpan,
    ByName,
    NonNegative,
    Positive,
    Section,
    Settings,
    Solver,
)

Efficiency = Annotated[float, Field(gt=0, le=1)]
Season = Annotated[int, Field(ge=1, le=12)]


class Ration(Section):
    """From the column of `biology`, or from growth over a conversion efficiency that falls until maturity."""

    form: Literal["table", "growth"] = "table"
    juvenile_efficiency: Efficiency = 0.3
    adult_efficiency: Efficiency = 0.1


class Preference(Section):
    """The mean and sd of ln(predator weight / prey weight). A prey is eaten only above the ratio `min_ratio`."""

    eta: float | None = None
    sigma: Positive | None = None
    min_ratio: NonNegative = 1.0


def _equally_vulnerable(prey: Any) -> Any:
    names = [prey] if isinstance(prey, str) else prey
    return dict.fromkeys(map(str, names), 1.0) if isinstance(names, list) else prey


class Eater(Section):
    """`prey` and `preference` serve suitability by size ratio: a list of species, or each with its vulnerability."""

    ages: AgeSpan
    other_food: NonNegative | None = None
    prey: Annotated[dict[str, NonNegative], BeforeValidator(_equally_vulnerable)] = Field(default_factory=dict)
    preference: Preference = Preference()


class OutsidePredator(Eater):
    """A predator whose numbers are given. `ages` number its age or size classes."""

    ages: AgeSpan = (0, 0)


class Species(CaughtSpecies, Eater):
    """With `iterate_m1`, `m1` is the total natural mortality, from which mean M2 is taken (Eq. 8)."""

    terminal_f: Positive | Literal["table", "estimate", "estimate_by_age"] = "table"
    oldest_f_from: AgeSpan | None = None
    iterate_m1: bool = False
    m1_floor: NonNegative = 0.05
    ration: Annotated[Ration, ByName] = Ration()
    recruitment_season: Season = 1
    adult_age: Age = 3

    @property
    def estimated(self) -> bool:
        return self.terminal_f in ("estimate", "estimate_by_age")

    @property
    def last_true_age(self) -> int:
        return self.ages[1] - self.plus_group


class Survey(Fleet):
    """An index of the ages from `min_age` to `max_age`. With a catchability of 1 it is a reference abundance."""

    kind: Literal["survey"] = "survey"
    max_age: Age | None = None

    def sees(self, ages: list[int]) -> list[bool]:
        return [(self.min_age or 0) <= age <= (ages[-1] if self.max_age is None else self.max_age) for age in ages]


class Predation(Solver):
    suitability: Literal["stomachs", "given", "size_ratio", "none"] = "stomachs"
    numbers: Literal["mean", "start"] = "mean"
    suitability_scale: NonNegative = 1.0
    ration_scale: NonNegative = 1.0


class MsvpaSettings(Settings):
    seasons: Season = 1
    catch_equation: Literal["baranov", "pope"] = "baranov"
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    outside_predators: Annotated[dict[str, OutsidePredator], Named] = Field(default_factory=dict)
    fleets: Annotated[dict[str, Survey], Named] = Field(default_factory=dict)
    predation: Predation = Predation()

    @property
    def eaters(self) -> dict[str, Eater]:
        """The modelled species, then the outside predators."""
        return {**self.species, **self.outside_predators}

    def names(self, kind: str) -> list[str]:
        known: dict[str, Any] = {"predators": self.eaters, "outside_predators": self.outside_predators}
        return list(known[kind]) if kind in known else super().names(kind)
