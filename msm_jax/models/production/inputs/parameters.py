"""The parameters of `production`, with starting values taken from the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from msm_jax.models.production.inputs.settings import ProductionSettings
from msm_jax.models.production.inputs.tables import own_rows, series
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter

RANGE = 1e6
STARTING_F = 0.3
STARTING_FEEDING_LEVEL = 0.6
# The share of a stock that recruits make up at the start of the search.
STARTING_RECRUITS = 0.3
MATURING = (
    "The model has no term for juveniles that mature and leave, so a low feeding level stands in for that loss. "
    "Other intervals take it as known."
)
UNCROWDED = (
    "The data do not measure this stock's density dependence, so its unfished level and MSY rest on that bound. "
    "Give it a value or a prior."
)


def _scale(name: str, start: float, *, fixed: bool = False, prior_sd: float = 3.0, phase: int = 1) -> Parameter:
    """A positive number of which only the rough size is known."""
    prior = (start, prior_sd)
    return Parameter(name, start, start / RANGE, start * RANGE, log=True, fixed=fixed, phase=phase, default_prior=prior)


def _stock_parameters(settings: ProductionSettings, data: Data, name: str) -> Iterator[Parameter]:
    species, biomass = settings.species[name], own_rows(data, "biomass", name)["biomass"]
    index = series(settings, data, "recruitment", name, fill=1.0)[1:]
    recruiting = bool(index.any())
    yield _scale(f"{name}.initial_biomass", biomass.iloc[0])
    per_index = STARTING_RECRUITS * biomass.median() / index.mean() if recruiting else 1.0
    yield _scale(f"{name}.recruitment_scale", per_index, fixed=not recruiting, prior_sd=0.8)
    level = Parameter(f"{name}.feeding_level", STARTING_FEEDING_LEVEL, 0.01, 10.0, log=True, default_prior=(0.7, 0.35))
    juvenile = any(one.juveniles == name for one in settings.species.values())
    yield replace(level, at_bound=MATURING) if juvenile else level
    if crowding := settings.crowded.get(name):
        key = f"{name}.density_dependence"
        if isinstance(crowding, str):
            yield Parameter(key, 0.1, 0.001, 5.0, log=True, default_prior=(0.1, 1.0), at_bound=UNCROWDED)
        else:
            yield _scale(key, crowding, fixed=True)
    if species.catchability == "estimate":
        yield _scale(f"{name}.catchability", STARTING_F / series(settings, data, "fishing", name).mean(), phase=2)
    else:
        yield _scale(f"{name}.catchability", species.catchability, fixed=True)


def _prey_share_parameters(settings: ProductionSettings, data: Data, name: str) -> Iterator[Parameter]:
    """The modelled prey's share of the diet, which scales other food."""
    diet = own_rows(data, "diet", name)
    shares = 1 - diet.loc[diet["prey"] == "other", "proportion"]
    if (shares > 0).any():
        start, limits = min(shares[shares > 0].median(), 0.9), (1e-6, 0.999)
        yield Parameter(f"{name}.mean_prey_share", start, *limits, log=True)
        yearly = Parameter(f"{name}.prey_share", start, *limits, {"year": span(settings.years)}, log=True)
        process = settings.other_food_process(name)
        yield from (process.governing(yearly), *process.variances())


def _predator_parameters(settings: ProductionSettings, data: Data, name: str) -> Iterator[Parameter]:
    species, prey = settings.species[name], settings.prey_of(name)
    if sized := [x for x in prey if species.prey[x].eta is not None]:
        eta, sigma = np.array([(species.prey[x].eta, species.prey[x].sigma) for x in sized]).T
        axes = {"prey": sized}
        yield Parameter(f"{name}.eta", eta, -30.0, 30.0, axes, fixed=True, phase=3, default_prior=(eta, 2.0))
        yield Parameter(f"{name}.sigma", sigma, 0.01, 100.0, axes, True, True, phase=3, default_prior=(sigma, 1.0))
    other_food = (species.other_food or 0.0) * settings.units.factor("biomass")
    preference, fixed = np.ones(len(prey)), np.ones(len(prey), bool)
    if settings.predation.suitability == "size":
        yield from _prey_share_parameters(settings, data, name)
    else:
        eaten = own_rows(data, "diet", name).groupby("prey")["proportion"].sum()
        eaten = eaten.reindex([*prey, "other"], fill_value=0.0).to_numpy() + 1e-3
        per_tonne = eaten[:-1] / [own_rows(data, "biomass", x)["biomass"].mean() for x in prey]
        # Shares tell only ratios, so one thing is held: other food if it is given, or else the commonest prey.
        fixed = (np.arange(len(prey)) == eaten[:-1].argmax()) & (species.other_food is None)
        other_food = other_food or eaten[-1] / per_tonne[fixed][0]
        preference = np.where(fixed, 1.0, per_tonne * other_food / eaten[-1])
        process = settings.other_food_process(name)
        yield process.deviations(f"{name}.other_food_deviation", {"year": span(settings.years)}, phase=2)
        yield from process.variances()
    yield _scale(f"{name}.other_food", other_food, fixed=species.other_food is not None, prior_sd=5.0)
    bounds, prior = (preference / RANGE, preference * RANGE), (preference, 5.0)
    yield Parameter(f"{name}.preference", preference, *bounds, {"prey": prey}, True, fixed, default_prior=prior)


def declare(settings: ProductionSettings, data: Data) -> Iterator[Parameter]:
    for name, species in settings.species.items():
        if name in settings.stocks:
            yield from _stock_parameters(settings, data, name)
        if species.sd == "estimate" and len(own_rows(data, "biomass", name)):
            start, advice = max(0.3, 2 * species.min_sd), "Give the series a cv instead."
            yield Parameter(f"{name}.biomass_sd", start, species.min_sd, 10 * start, log=True, phase=3, at_bound=advice)
        if name in settings.predators:
            yield from _predator_parameters(settings, data, name)
