"""The keys of study.toml for `production`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from msm_jax.models.parts.inputs.deviations import Process, Sd, if_given
from msm_jax.models.parts.inputs.species import AtLeastOne, Named
from msm_jax.study.settings import NonNegative, Positive, Section, Settings, Solver, Units


class GrowthInWeight(Section):
    """Von Bertalanffy's K, with the asymptotic weight `winf` or with `linf` and the curve weight = a length^b."""

    k: Positive
    winf: Positive | None = None
    linf: Positive | None = None
    a: Positive | None = None
    b: Annotated[float, Field(gt=0, le=5)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        by_length = [value is not None for value in (self.linf, self.a, self.b)]
        if any(by_length) if self.winf else not all(by_length):
            raise ValueError("give either winf, or linf with a and b of the length-weight curve")
        return self

    def asymptotic_weight(self, units: Units) -> float:
        """In kg."""
        if self.linf and self.a and self.b:
            return self.a * self.linf**self.b * units.factor("weight")
        return (self.winf or 0.0) * units.factor("weight")


class SizePreference(Section):
    """The mean and sd of ln(predator weight / prey weight). Without them, size does not matter."""

    eta: float | None = None
    sigma: Positive | None = None

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.eta is None) != (self.sigma is None):
            raise ValueError("give both eta and sigma, or neither")
        return self


def _from_names(prey: Any) -> Any:
    """Lets `prey = ["sprat"]` stand for `prey = { sprat = {} }`."""
    names = [prey] if isinstance(prey, str) else prey
    return {str(name): {} for name in names} if isinstance(names, list) else prey


# A rate per year, or "estimate". With 0 there is none.
DensityDependence = Annotated[
    Annotated[float, Field(ge=0, le=5, strict=True)] | Literal["estimate"], Field(union_mode="left_to_right")
]


class Species(Section):
    """A stock that follows the biomass dynamics, or a predator whose biomass is `"given"`.

    `m` is all natural mortality, from which M1 is worked out; `m1` gives M1 itself.
    """

    growth: GrowthInWeight
    biomass: Literal["modelled", "given"] = "modelled"
    m: NonNegative | None = None
    m1: NonNegative | None = None
    catchability: Annotated[Positive | Literal["estimate"], Field(union_mode="left_to_right")] = 1.0
    sd: Literal["table", "estimate"] = "table"
    min_sd: Positive = 0.02
    prey: Annotated[dict[str, SizePreference], BeforeValidator(_from_names)] = Field(default_factory=dict)
    juveniles: str | None = None
    intake: NonNegative = 1.0
    other_food: Positive | None = None
    density_dependence: DensityDependence | None = None


class Predation(Solver):
    """`"size"` takes suitability from weight ratios alone. `"stomachs"` also fits preferences to the diet by prey."""

    suitability: Literal["size", "stomachs", "none"] = "size"
    tolerance: Annotated[float, Field(ge=1e-14, le=1e-3)] = 1e-12
    min_m1: NonNegative = 0.01
    prey_share_log_sd: Positive = 0.1
    prey_share_sigma: Sd = 0.21
    other_food_sigma: Sd = 0.6
    sample_size: Positive = 10.0
    change_year: int | None = None


class ProductionSettings(Settings):
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    predation: Predation = Predation()
    density_dependence: DensityDependence = 0.0

    @property
    def stocks(self) -> dict[str, Species]:
        """The species whose biomass is modelled."""
        return {name: one for name, one in self.species.items() if one.biomass == "modelled"}

    @property
    def predators(self) -> dict[str, Species]:
        """The species that eat others in this run."""
        return {name: one for name, one in self.species.items() if one.prey and self.predation.suitability != "none"}

    @property
    def crowded(self) -> dict[str, float | str]:
        """The stocks with density dependence, each with its own setting or else the study's."""
        own = {name: one.density_dependence for name, one in self.stocks.items()}
        chosen = {name: self.density_dependence if given is None else given for name, given in own.items()}
        return {name: given for name, given in chosen.items() if given}

    def prey_of(self, predator: str) -> list[str]:
        """In the order of `species`, so that the order within `prey` never matters."""
        return [name for name in self.stocks if name in self.species[predator].prey]

    def other_food_process(self, predator: str) -> Process:
        key = "other_food_sigma" if self.predation.suitability == "stomachs" else "prey_share_sigma"
        effect, given = f"{predator}.other_food", if_given(self.predation, key)
        return Process.of(self, [effect], f"{predator}.{key}", given, Predation.model_fields[key].default)
