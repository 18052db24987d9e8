"""The keys of study.toml for annual predation."""

from typing import Annotated, Any, Literal

from pydantic import Field

from msm_jax.models.parts.inputs.compositions import Likelihood
from msm_jax.models.parts.inputs.sexes import BOTH, SEXES
from msm_jax.models.parts.inputs.species import Named
from msm_jax.study.settings import AgeSpan, NonNegative, Positive, Section, Settings, Solver, YearSpan


class OutsidePredator(Section):
    """A predator whose abundance is given. `ages` number its age or size classes."""

    ages: AgeSpan = (0, 0)
    other_food: NonNegative | None = None


class Predation(Solver):
    """`diet_years` are those that stomachs without a year stand for. `diet_weight` multiplies their sample sizes.

    With `unsampled_years = "other_food"`, suitability is averaged over all the `diet_years`, sampled or not.
    """

    suitability: Literal["stomachs", "none", "given", "free", "lognormal", "gamma"] = "stomachs"
    response: Literal["type_2", "type_3"] = "type_2"
    exponent: Annotated[float, Field(ge=1, le=4)] | Literal["estimate"] = 2.0
    diet_likelihood: Likelihood = "multinomial"
    diet_weight: Positive = 1.0
    diet_years: YearSpan | None = None
    unsampled_years: Literal["skip", "other_food"] = "skip"
    smoothing_sd: Positive = 1.0
    ration_scale: NonNegative = 1.0

    @property
    def fits_diet(self) -> bool:
        return self.suitability in ("free", "lognormal", "gamma")

    @property
    def by_size(self) -> bool:
        return self.suitability in ("lognormal", "gamma")


class PredationSettings(Settings):
    """A model adds its own `species` and `fleets`. Each species has `ages`, `other_food` and a `ration`."""

    species: dict[str, Any]
    fleets: dict[str, Any]
    outside_predators: Annotated[dict[str, OutsidePredator], Named] = Field(default={})
    predation: Predation = Predation()

    @property
    def eaters(self) -> dict[str, Any]:
        """Whatever may eat: the species, and then the outside predators."""
        return {**self.species, **self.outside_predators}

    def names(self, kind: str) -> list[str]:
        if kind == "sexes":
            return [*SEXES, BOTH]
        if kind == "outside_predators":
            return list(self.outside_predators)
        return list(self.eaters) if kind == "predators" else super().names(kind)
