"""The keys of study.toml for `seasonal`. Seasons are of equal length, and are numbered from 1."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from msm_jax.models.parts.inputs.grown_biology import LengthWeight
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
    TimeOfYear,
    YearSpan,
)

MOST_SEASONS = 52


def _rising(values: tuple[int, ...]) -> tuple[int, ...]:
    if list(values) != sorted(set(values)):
        raise ValueError("list each once, in rising order")
    return values


Season = Annotated[int, Field(ge=1)]
Starts = Annotated[tuple[int, ...], AfterValidator(_rising)]
Share = Annotated[float, Field(ge=0, le=1)]


class Recruitment(Section):
    """Recruits are lognormal about this median, in the `years` that are not `skipped`.

    ssb_unit: the spawning biomass to which density dependence refers.
    bend: how widely a hockey stick's corner is rounded, as a share of its breakpoint.
    """

    form: Literal["mean", "ricker", "beverton_holt", "hockey_stick"] = "mean"
    sigma: Positive | Literal["estimate"] = "estimate"
    breakpoint: Positive | None = None
    bend: Share | None = None
    ssb_unit: Positive | None = None
    years: YearSpan | None = None
    skipped: tuple[int, ...] = ()
    weight: Positive = 1.0

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        if self.form != "hockey_stick" and (self.breakpoint, self.bend) != (None, None):
            raise ValueError('breakpoint and bend need form = "hockey_stick"')
        if self.form in ("mean", "hockey_stick") and self.ssb_unit:
            raise ValueError('ssb_unit needs form = "ricker" or "beverton_holt"')
        return self


class Species(Section):
    """The first age exists from the start of `recruit_season`. Without `dies_of_predation`, M2 stays out of Z."""

    ages: AgeSpan
    plus_group: bool = True
    recruit_season: Season = 1
    m1: NonNegative | None = None
    spawning_time: TimeOfYear = 0.0
    f_ages: AgeSpan | None = None
    length_weight: LengthWeight | None = None
    dies_of_predation: bool = True
    recruitment: Annotated[Recruitment, ByName] = Recruitment()


class AgedFleet(Section):
    """Ages from `plateau_age` on share one F or catchability. `sd_groups` are the first ages that share an error."""

    species: str
    ages: AgeSpan | None = None
    plateau_age: Age | None = None
    sd_groups: Starts = ()
    weight: Positive = 1.0


class Fishery(AgedFleet):
    """`blocks` are the first years of each pattern of F, and `season_groups` the first ages that share its seasons."""

    kind: Literal["fishery"]
    blocks: Starts = ()
    season_groups: Starts = ()
    catch: Literal["by_season", "by_year"] = "by_season"
    sd_by_season: bool = False


class Survey(AgedFleet):
    """It sees the mean numbers over `within`, a start and an end as shares of its season."""

    kind: Literal["survey"]
    season: Season = 1
    within: tuple[Share, Share] = (0.0, 1.0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.within[0] > self.within[1]:
            raise ValueError("write within as [start, end]")
        return self

    @property
    def opens_the_year(self) -> bool:
        """Such a survey sees the last year's survivors, so it may have one year more than the study."""
        return self.season == 1 and self.within == (0, 0)


class RationFromWeight(Section):
    """Kilograms a year: coefficient x weight^exponent, with one value of each or one for each season."""

    coefficient: NonNegative | tuple[NonNegative, ...]
    exponent: float | tuple[float, ...]


class Predator(Section):
    """How one predator feeds. One that is not among the species has its numbers in `outside_predators`.

    largest_prey: the heaviest prey, as a multiple of the predator's weight.
    reference_weight: the predator's weight at which `other_food` holds, if that depends on size.
    min_share: smaller shares of a stomach are left out.
    weight: multiplies the log-likelihood of its stomachs.
    """

    other_food: Positive
    other_food_by_size: bool = False
    reference_weight: Positive | None = None
    size_preference: Literal["uniform", "lognormal"] = "uniform"
    size_limits: Literal["observed", "given", "none"] = "observed"
    largest_prey: Positive = 1.0
    ration: RationFromWeight | None = None
    length_weight: LengthWeight | None = None
    min_share: Share = 0.0
    pool_prey_lengths: bool = True
    weight: Positive = 1.0


class Predation(Solver):
    """The second choice of `numbers`, `outside_area`, `diets` and `trace_other_food` is that of SMS."""

    enabled: bool = True
    numbers: Literal["mean", "start"] = "mean"
    outside_area: Literal["safe", "same_m2"] = "safe"
    diets: Literal["rescaled", "unscaled"] = "rescaled"
    trace_other_food: Literal["left_out", "unscored"] = "left_out"


class SeasonalSettings(Settings):
    seasons: Annotated[int, Field(ge=1, le=MOST_SEASONS)] = 4
    staged: bool = True
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    fleets: Annotated[dict[str, Annotated[Fishery | Survey, Field(discriminator="kind")]], Named]
    predators: Annotated[dict[str, Predator], Named] = Field(default={})
    predation: Predation = Predation()

    @property
    def fisheries(self) -> dict[str, Fishery]:
        return {name: fleet for name, fleet in self.fleets.items() if isinstance(fleet, Fishery)}

    @property
    def surveys(self) -> dict[str, Survey]:
        return {name: fleet for name, fleet in self.fleets.items() if isinstance(fleet, Survey)}

    @property
    def feeding(self) -> dict[str, Predator]:
        """The predators in the fit, those with given numbers first."""
        names = sorted(self.predators, key=lambda name: name in self.species) if self.predation.enabled else []
        return {name: self.predators[name] for name in names}

    @property
    def season_numbers(self) -> list[int]:
        return list(range(1, self.seasons + 1))

    def names(self, kind: str) -> list[str]:
        if kind == "outside_predators":
            return [name for name in self.predators if name not in self.species]
        if kind in ("fisheries", "surveys", "predators"):
            return list(getattr(self, kind))
        return super().names(kind)
