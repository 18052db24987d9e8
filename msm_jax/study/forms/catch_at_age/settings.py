"""The keys of study.toml for `catch_at_age`."""

from typing import Annotated, Literal

from msm_jax.study.fleets import Fleet
from msm_jax.study.selectivity import Logistic, Selectivity
from msm_jax.study.settings import ByName, Positive, Section, Settings, Solver
from msm_jax.study.species import AgedSpecies, AtLeastOne, Named


class Recruitment(Section):
    form: Literal["mean"] = "mean"
    sigma: Positive = 0.6


class InitialNumbers(Section):
    """What the first year's older fish deviate from: an equilibrium under that year's Z, under M1, or nothing."""

    form: Literal["equilibrium", "unfished", "free"] = "equilibrium"


class Species(AgedSpecies):
    recruitment: Annotated[Recruitment, ByName] = Recruitment()
    initial: Annotated[InitialNumbers, ByName] = InitialNumbers()


class SelectiveFleet(Fleet):
    selectivity: Selectivity = Logistic()


class Predation(Solver):
    suitability: Literal["stomachs", "none"] = "stomachs"


class CatchAtAgeSettings(Settings):
    species: Annotated[dict[str, Species], Named, AtLeastOne]
    fleets: Annotated[dict[str, SelectiveFleet], Named]
    predation: Predation = Predation()
