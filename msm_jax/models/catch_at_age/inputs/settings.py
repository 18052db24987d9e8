"""The keys of study.toml for `catch_at_age`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from msm_jax.models.catch_at_age.inputs.mortality import M1Term
from msm_jax.models.parts.inputs.catchability import ChangingCatchability
from msm_jax.models.parts.inputs.compositions import DetailedCompositions
from msm_jax.models.parts.inputs.deviations import Correlation, Form, Process, if_given
from msm_jax.models.parts.inputs.selectivity import AnySelectivity, VaryingLogistic
from msm_jax.models.parts.inputs.species import AgedSpecies, AtLeastOne, Named
from msm_jax.models.parts.predation.inputs.rations import GivenRation, Ration
from msm_jax.models.parts.predation.inputs.settings import PredationSettings
from msm_jax.study.settings import ByName, Growth, Positive, Section

USUAL_SIGMA = 0.6


class Recruitment(Section):
    """Lognormal deviations of `sigma` about a mean, or about a curve of spawning biomass with this `steepness`.

    A segmented curve has a `breakpoint` instead: the spawning biomass below which recruits fall in proportion.
    With a `correlation`, each year's deviation is correlated with the last one's.
    """

    form: Literal["mean", "beverton_holt", "ricker", "segmented"] = "mean"
    sigma: Positive | Literal["estimate"] = USUAL_SIGMA
    correlation: Correlation | None = None
    steepness: Annotated[float, Field(gt=0.2)] | Literal["estimate"] | None = None
    breakpoint: Positive | Literal["estimate"] | None = None

    @model_validator(mode="after")
    def _steepness_suits_form(self) -> Self:
        if self.form != "segmented" and self.breakpoint is not None:
            raise ValueError('breakpoint needs form = "segmented"')
        if self.form in ("mean", "segmented") and self.steepness is not None:
            raise ValueError('steepness needs form = "beverton_holt" or "ricker"')
        if self.form == "beverton_holt" and isinstance(self.steepness, float) and self.steepness > 1:
            raise ValueError("a Beverton-Holt steepness is at most 1")
        return self


class InitialNumbers(Section):
    """What the first year's older fish deviate from: an equilibrium under that year's Z, under M1, or nothing."""

    form: Literal["equilibrium", "unfished", "free"] = "equilibrium"


class Species(AgedSpecies):
    """`estimate_m1` puts one estimate in place of `m1`, and `m1_terms` estimate parts of it.

    With two `sexes`, `female_share` of the recruits are female, and only females count as spawners. With
    `numbers = "given"`, the stock is that of the column `numbers` of biology, whatever its mortality.
    """

    sexes: Literal[1, 2] = 1
    female_share: Annotated[float, Field(gt=0, lt=1)] = 0.5
    male_growth: Growth | None = None
    numbers: Literal["estimate", "given"] = "estimate"
    recruitment: Annotated[Recruitment, ByName] = Recruitment()
    initial: Annotated[InitialNumbers, ByName] = InitialNumbers()
    ration: Ration = GivenRation()
    estimate_m1: bool = False
    m1_terms: Annotated[dict[str, M1Term], Named] = Field(default={})


class SelectiveFleet(ChangingCatchability):
    catch_measures: Literal["biomass", "numbers"] = "biomass"
    compositions: Annotated[DetailedCompositions, ByName] = DetailedCompositions()
    selectivity: AnySelectivity = VaryingLogistic()


class CatchAtAgeSettings(PredationSettings):
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    fleets: Annotated[dict[str, SelectiveFleet], Named]

    def recruitment_process(self, name: str) -> Process:
        """The first year's older fish share the sigma of the recruits."""
        species = self.species[name]
        own, kinds = species.recruitment, ["recruits", *["initial_numbers"] * (species.initial.form != "free")]
        effects, sigma = [f"{name}.{kind}" for kind in kinds], if_given(own, "sigma")
        form: Form = "independent" if own.correlation is None else "ar1"
        return Process.of(self, effects, f"{name}.recruitment_sigma", sigma, USUAL_SIGMA, form, own.correlation)
