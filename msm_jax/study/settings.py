"""The keys of study.toml that every model shares."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from msm_jax.sheets.limits import MOST_AGES, MOST_FLEETS, MOST_STOCK_CELLS, MOST_YEARS
from msm_jax.sheets.limits import MOST_SPECIES as MOST_SPECIES
from msm_jax.sheets.spelling import fold_label

FORMAT = 1


class Section(BaseModel):
    """A table of study.toml. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _named_form(value: Any) -> Any:
    return {"form": value} if isinstance(value, str) else value


# Lets `selectivity = "logistic"` stand for `selectivity = { form = "logistic" }`.
ByName = BeforeValidator(_named_form)


def _span(most: int) -> AfterValidator:
    def check(span: tuple[int, int]) -> tuple[int, int]:
        if span[0] > span[1]:
            raise ValueError("write it as [first, last]")
        if span[1] - span[0] >= most:
            raise ValueError(f"it spans more than the limit of {most}")
        return span

    return AfterValidator(check)


def _within_year(time: float) -> float:
    if not 0 <= time <= 1:
        raise ValueError("it is a fraction of the year from 0 to 1, not a month: the start of July is 0.5")
    return time


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Age = Annotated[int, Field(ge=0)]
YearSpan = Annotated[tuple[int, int], _span(MOST_YEARS)]
AgeSpan = Annotated[tuple[Age, Age], _span(MOST_AGES)]
TimeOfYear = Annotated[float, AfterValidator(_within_year)]

_TO_STANDARD = {
    "numbers": {"individuals": 1e-3, "thousands": 1.0, "millions": 1e3, "billions": 1e6},
    "weight": {"g": 1e-3, "kg": 1.0},
    "biomass": {"kg": 1e-3, "t": 1.0, "tonnes": 1.0, "kt": 1e3},
    "length": {"mm": 0.1, "cm": 1.0, "m": 100.0},
}


class Units(Section):
    """The units of the user's files. Results are always in thousands, kg, tonnes and cm."""

    numbers: Literal["individuals", "thousands", "millions", "billions"] = "thousands"
    weight: Literal["g", "kg"] = "kg"
    biomass: Literal["kg", "t", "tonnes", "kt"] = "t"
    length: Literal["mm", "cm", "m"] = "cm"

    @staticmethod
    def factors(dimension: str) -> dict[str, float]:
        return _TO_STANDARD[dimension]

    def factor(self, dimension: str) -> float:
        """What turns the user's numbers, weight, biomass or length into the standard unit."""
        return _TO_STANDARD[dimension][getattr(self, dimension)]


class Files(Section):
    """`decimal` settles numbers such as 1.234 in a table whose other numbers do not show its decimal mark."""

    decimal: Literal["point", "comma"] | None = None


class Provenance(Section):
    """Where the inputs come from. Each text is repeated wherever results are shown."""

    source: str = ""
    simulated: str = ""
    assumed: str = ""
    lost: str = ""


class Limits(Section):
    """Reference points that were agreed elsewhere. Stock sizes are in `units.biomass`, and F is as in annual.csv."""

    blim: Positive | None = None
    bpa: Positive | None = None
    btrigger: Positive | None = None
    fmsy: Positive | None = None
    fpa: Positive | None = None
    flim: Positive | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for low, high in (("blim", "bpa"), ("blim", "btrigger"), ("fpa", "flim"), ("fmsy", "flim")):
            if (getattr(self, low) or 0) > (getattr(self, high) or float("inf")):
                raise ValueError(f"{low} cannot be above {high}")
        return self


class NormalPrior(Section):
    form: Literal["normal"]
    mean: float
    sd: Positive


class LognormalPrior(Section):
    form: Literal["lognormal"]
    median: Positive
    sigma: Positive


class GammaPrior(Section):
    form: Literal["gamma"]
    shape: Positive
    rate: Positive


class BetaPrior(Section):
    form: Literal["beta"]
    a: Positive
    b: Positive


class UniformPrior(Section):
    """Flat between the bounds, on the scale on which the parameter is estimated."""

    form: Literal["uniform"]


Density = NormalPrior | LognormalPrior | GammaPrior | BetaPrior
Prior = Density | UniformPrior


class ParameterSettings(Section):
    """What a study says of one parameter, on its natural scale."""

    start: float | tuple[float, ...] | None = None
    fixed: bool | float | tuple[float, ...] | None = None
    bounds: tuple[float, float] | None = None
    prior: Annotated[Prior, Field(discriminator="form"), ByName] | None = None

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("write bounds as [lower, upper]")
        return self


class TermSettings(Section):
    """The numbers of a term that the user has registered. `quantity` names the part of the results that it judges."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | tuple[float, ...]] = Field(init=False)

    quantity: str | None = None


def _flatten_parameters(given: Any, prefix: str = "") -> Any:
    """`[parameters.survey.a50]` and `[parameters."survey.a50"]` mean the same."""
    if not isinstance(given, dict):
        return given
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, dict) and not (prefix and key in ParameterSettings.model_fields):
            for name, entry in _flatten_parameters(value, f"{prefix}{key}.").items():
                flat.setdefault(name, {}).update(entry)
        else:
            flat.setdefault(prefix.removesuffix(".") or key, {})[key] = value
    return flat


def _as_list(given: Any) -> Any:
    """Lets `random_effects = "recruits"` stand for a list of one."""
    return [given] if isinstance(given, str) and given.strip().lower() not in ("true", "false") else given


def names_effect(name: str, effect: str) -> bool:
    """Whether an entry of `random_effects` means `effect`: as "hake.recruits" does itself, and as "recruits" does."""
    return fold_label(name) in (fold_label(effect), fold_label(effect.rpartition(".")[2]))


class Settings(Section):
    """Each model's settings extend these with its own `species`, `fleets` and `predation`."""

    format: Literal[1] = 1
    title: str = ""
    model: str
    years: YearSpan
    units: Units = Units()
    files: Files = Files()
    provenance: Provenance = Provenance()
    limits: dict[str, Limits] = {}
    random_effects: Annotated[bool | tuple[str, ...], BeforeValidator(_as_list)] = False
    parameters: Annotated[dict[str, ParameterSettings], BeforeValidator(_flatten_parameters)] = {}
    derived_priors: dict[str, Annotated[Density, Field(discriminator="form")]] = {}
    terms: dict[str, TermSettings] = {}

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        species = getattr(self, "species", None)
        spans = [getattr(one, "ages", None) for one in species.values()] if isinstance(species, dict) else []
        cells = (self.years[1] - self.years[0] + 1) * sum(span[1] - span[0] + 1 for span in spans if span)
        sizes = {
            "species": (len(spans), MOST_SPECIES),
            "fleets": (len(getattr(self, "fleets", ())), MOST_FLEETS),
            "years times ages": (cells, MOST_STOCK_CELLS),
        }
        for what, (count, most) in sizes.items():
            if count > most:
                raise ValueError(f"the study has {count:,} {what}, over the limit of {most:,}")
        return self

    def integrates(self, effect: str) -> bool:
        """Whether the deviations called `effect`, such as "hake.recruits", are random effects."""
        asked = self.random_effects
        return asked if isinstance(asked, bool) else any(names_effect(name, effect) for name in asked)

    def names(self, kind: str) -> list[str]:
        """The names that a table column of this kind may hold: species, fleets, predators or prey."""
        if kind == "fleets":
            return list(getattr(self, "fleets", ()))
        species = list(getattr(self, "species", ()))
        return [*species, "other"] if kind == "prey" else species


class Solver(Section):
    """How closely the coupled predation equations are solved."""

    tolerance: Annotated[float, Field(ge=1e-14, le=1e-3)] = 1e-9
    max_sweeps: Annotated[int, Field(ge=1, le=100_000)] = 500


class Growth(Section):
    """Von Bertalanffy mean length, with a normal spread of constant cv."""

    linf: Positive
    k: Positive
    t0: float = 0.0
    cv: Positive = 0.1
