"""The keys of study.toml for `pseudocohort`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from msm_jax.models.parts.inputs.grown_biology import CaughtSpecies
from msm_jax.models.parts.inputs.species import AtLeastOne, Named
from msm_jax.study.settings import Age, NonNegative, Positive, Section, Settings

GridAxis = Field(min_length=1, max_length=100)
Rising = AfterValidator(lambda values: tuple(sorted(set(values))))


class Species(CaughtSpecies):
    """`terminal_f` is the fishing mortality of the oldest age, and `price` is for a tonne."""

    terminal_f: Positive
    price: NonNegative | None = None


class Predation(Section):
    """`matrix` names the one behind the standard tables, by default the first. `ration_scale` multiplies them all.

    `shortage` says what a forecast does when predators would eat more of an age than exist.
    """

    suitability: Literal["matrix", "none"] = "matrix"
    matrix: str | None = None
    ration_scale: NonNegative = 1.0
    shortage: Literal["refuse", "cap"] = "refuse"


class Scenarios(Section):
    """The fishing of `species`, by default the predators, is multiplied by `effort` and starts at `first_capture`."""

    species: tuple[str, ...] | None = None
    effort: Annotated[tuple[NonNegative, ...], GridAxis, Rising] = tuple(step / 4 for step in range(17))
    first_capture: Annotated[tuple[Age, ...], GridAxis, Rising] | None = None


class PseudocohortSettings(Settings):
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    predation: Predation = Predation()
    forecast: Scenarios = Scenarios()
