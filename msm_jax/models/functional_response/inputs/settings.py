"""The keys of study.toml for `functional_response`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from msm_jax.models.parts.inputs.deviations import Process, if_given
from msm_jax.models.parts.inputs.fleets import Fleet
from msm_jax.models.parts.inputs.selectivity import DoubleLogistic, VaryingLogistic
from msm_jax.models.parts.inputs.species import AgedSpecies, AtLeastOne, Named
from msm_jax.study.choices import BY_FORM, default_form
from msm_jax.study.settings import (
    Age,
    AgeSpan,
    ByName,
    Growth,
    NonNegative,
    Positive,
    Section,
    Settings,
    Solver,
    YearSpan,
)

# Fish recruit all year round, so on any date an age class is on average half a year past its birthday.
MID_AGE = 0.5
USUAL_SIGMA = 0.45


class Recruitment(Section):
    """`years` have deviations; by default, those from the species' first composition on. `shape` is Ricker's."""

    form: Literal["beverton_holt", "ricker"] = "beverton_holt"
    steepness: Annotated[float, Field(gt=0.2)] | Literal["estimate"] = 0.9
    shape: Positive | Literal["estimate"] = 1.0
    sigma: NonNegative | Literal["estimate"] = USUAL_SIGMA
    years: YearSpan | None = None

    @model_validator(mode="after")
    def _suits_the_form(self) -> Self:
        if self.form == "beverton_holt" and self.steepness != "estimate" and self.steepness > 1:
            raise ValueError("the steepness of a Beverton-Holt curve cannot be above 1")
        if self.form == "beverton_holt" and self.shape != 1:
            raise ValueError('shape belongs to form = "ricker"')
        return self


class DepthShift(Section):
    """As the predator ages it meets less of the `shallow` prey and more of the `deep` one."""

    shallow: str
    deep: str


class Depletion(Section):
    """Holds spawning biomass at this share of its unfished level, in `year` or else the last one."""

    value: Positive
    year: int | None = None
    log_sd: Positive = 0.01


class RationAtAge(Section):
    """Holds the daily ration of one age at this percentage of body weight."""

    age: Annotated[Age, Field(ge=1)]
    percent: Positive
    log_sd: Positive = 0.01


class Species(AgedSpecies):
    growth: Growth
    weight_exponent: Positive = 3.0
    recruitment: Annotated[Recruitment, ByName] = Recruitment()
    eats: tuple[str, ...] = ()
    depth_shift: DepthShift | None = None
    depletion: Depletion | None = None
    daily_ration: RationAtAge | None = None


class SelectiveFleet(Fleet):
    selectivity: Annotated[VaryingLogistic | DoubleLogistic, BY_FORM, default_form("logistic")] = VaryingLogistic()

    @property
    def date(self) -> float:
        """When in the year the fleet's index sees the stock."""
        return super().timing

    @property
    def timing(self) -> float:
        """What is added to an age to find its mean length."""
        return MID_AGE


class RationLimits(Section):
    """Penalties on daily ration in percent of body weight (Eq. 40), and on its log-log slope with weight (Eq. 44)."""

    lower: NonNegative = 0.1
    lower_sd: Positive = 0.01
    upper: Positive = 4.0
    upper_sd: Positive = 0.1
    slope: float = -1 / 3
    slope_sd: Positive = 0.04

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        return self


class OutsidePrey(Section):
    """`m2` is the mortality per year of these ages while the predator's abundance is 1."""

    ages: AgeSpan
    m2: Positive


class OutsidePredator(Section):
    """A predator that is not modelled, such as seals."""

    prey: Annotated[dict[str, OutsidePrey], AtLeastOne]


class Predation(Solver):
    """`max_m2` is per year: the paper's 0.06 a month."""

    suitability: Literal["gamma", "none"] = "gamma"
    response: Literal["type_2", "type_3", "foraging_arena"] = "type_2"
    max_m2: Positive = 0.72
    other_food_m1: NonNegative = 0.2
    diet_years: YearSpan | None = None
    diet_multiplier: Positive = 1.0
    daily_ration: RationLimits = RationLimits()


class FunctionalResponseSettings(Settings):
    """`max_f` is the most that one fishery's F can be, per year."""

    steps_per_year: Annotated[int, Field(ge=1, le=52)] = 12
    max_f: Annotated[float, Field(gt=0, le=10)] = 3.0
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    fleets: Annotated[dict[str, SelectiveFleet], Named]
    outside_predators: Annotated[dict[str, OutsidePredator], Named] = Field(default={})
    predation: Predation = Predation()

    def names(self, kind: str) -> list[str]:
        return list(self.outside_predators) if kind == "outside_predators" else super().names(kind)

    @property
    def predators(self) -> list[str]:
        """The species that eat modelled prey, while predation is on."""
        return [name for name, one in self.species.items() if one.eats and self.predation.suitability != "none"]

    @property
    def outside_menus(self) -> dict[str, dict[str, OutsidePrey]]:
        """Each outside predator's prey, while predation is on."""
        return {name: one.prey for name, one in self.outside_predators.items() if self.predation.suitability != "none"}

    def recruitment_process(self, name: str) -> Process:
        sigma = if_given(self.species[name].recruitment, "sigma")
        return Process.of(self, [f"{name}.recruits"], f"{name}.recruitment_sigma", sigma, USUAL_SIGMA)
