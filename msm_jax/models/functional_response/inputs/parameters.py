"""The parameters of `functional_response`. Those of predation have the bounds of the paper's Table A1."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from msm_jax.models.functional_response.inputs.biology import at_age, catch_of, deviation_years
from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings
from msm_jax.models.parts.inputs.fleets import error_parameters, rows_of
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter

# Unfished spawning biomass starts at this many of the largest catches, so that the first stock survives them.
CATCHES_IN_STOCK = 20
STARTING_RATION_PERCENT = 0.5
STARTING_M2 = 0.3
# Stands for the open lower bound of 0 on a parameter that is estimated as its logarithm.
NEARLY_ZERO = 1e-9

Stock = dict[str, np.ndarray]


def _rough_stock(settings: FunctionalResponseSettings, data: Data, name: str) -> Stock:
    """Numbers and biomass at age of an unfished stock without predation, large enough for the catches and surveys."""
    species = settings.species[name]
    m1 = residual_mortality(species, data["biology"][data["biology"]["species"] == name], span(settings.years))[0]
    numbers = np.exp(m1 - np.cumsum(m1))
    numbers[-1] /= -np.expm1(-m1[-1])
    biomass = numbers * at_age(settings, data, name, "weight")[0]
    spawners = biomass * at_age(settings, data, name, "maturity")[0]
    stock = {"numbers": numbers, "biomass": biomass, "spawning_biomass": spawners}
    own = {fleet_name: fleet for fleet_name, fleet in settings.fleets.items() if fleet.species == name}
    catch = sum(catch_of(settings, data, fleet) for fleet in own if own[fleet].kind == "fishery")
    sizes = [CATCHES_IN_STOCK * np.max(catch) / spawners.sum()]
    for fleet_name, fleet in own.items():
        if fleet.catchability != "estimate":
            seen = rows_of(data["indices"], fleet_name)["value"].median()
            sizes.append(seen / fleet.catchability / stock[fleet.measures].sum())
    scale = max((size for size in sizes if size > 0), default=1e5)
    return {measure: scale * by_age for measure, by_age in stock.items()}


def _positive(name: str, start: float, lower: float, upper: float, phase: int, sd: float, **more: Any) -> Parameter:
    return Parameter(name, start, lower, upper, log=True, phase=phase, default_prior=(start, sd), **more)


def _fixed_or_estimated(name: str, given: float | str, start: float, lower: float, upper: float) -> Parameter:
    known = not isinstance(given, str)
    value = float(given) if known else start
    return Parameter(name, value, min(lower, value), max(upper, value), fixed=known, phase=4)


def _stock_parameters(settings: FunctionalResponseSettings, data: Data, name: str, stock: Stock) -> Iterator[Parameter]:
    recruitment, ssb = settings.species[name].recruitment, stock["spawning_biomass"].sum()
    yield _positive(f"{name}.unfished_ssb", ssb, ssb / 1e4, ssb * 1e4, 1, 3.0)
    is_ricker = recruitment.form == "ricker"
    yield _fixed_or_estimated(f"{name}.steepness", recruitment.steepness, 0.8, 0.21, 3.0 if is_ricker else 0.99)
    if is_ricker:
        yield _fixed_or_estimated(f"{name}.ricker_shape", recruitment.shape, 1.0, 0.05, 3.0)
    if years := deviation_years(settings, data, name):
        process = settings.recruitment_process(name)
        yield process.governing(Parameter(f"{name}.recruitment_deviations", 0.0, -5, 5, {"year": years}, phase=4))
        yield from process.variances()


def _predator_parameters(settings: FunctionalResponseSettings, name: str, stock: Stock) -> Iterator[Parameter]:
    species = settings.species[name]
    by_prey = {"prey": list(species.eats)}
    saturation, other_saturation, other_attack = 1.0, 3.0, 1e-3
    sated = 1 + saturation * len(species.eats) + other_saturation
    # Rates that give young prey about STARTING_M2, and a predator of age 5 about the starting ration.
    attack = min(STARTING_M2 / 12 * 4 * sated * stock["numbers"][-1] / stock["biomass"][1:].sum(), 10.0)
    other_mass = STARTING_RATION_PERCENT / 100 * 365 / 12 * sated * stock["numbers"][-1] / other_attack
    # Freed before selectivity fits, the attack rates run up to the cap, where nothing draws them back.
    yield _positive(f"{name}.attack_rate", attack, NEARLY_ZERO, 20, 3, 3.0, axes=by_prey)
    yield _positive(f"{name}.other_attack_rate", other_attack, np.exp(-40), np.exp(10), 4, 2.0)
    yield _positive(f"{name}.saturation", saturation, NEARLY_ZERO, 100, 4, 1.5, axes=by_prey)
    yield _positive(f"{name}.other_saturation", other_saturation, 1, np.exp(30), 4, 1.5)
    yield _positive(f"{name}.preference_shape", 10.0, 1, 150, 2, 1.5)
    yield _positive(f"{name}.preference_peak", 0.9, 0.1, 2, 1, 1.0, axes=by_prey)
    yield Parameter(f"{name}.other_food_decline", 0.0, -20, 30, phase=2, default_prior=(0.0, 1.0))
    yield _positive(f"{name}.other_food_mass", other_mass, np.exp(-20), np.exp(50), 1, 5.0)
    yield _positive(f"{name}.appetite_offset", 2.0, NEARLY_ZERO, 20, 4, 1.5)
    yield Parameter(f"{name}.appetite_decline", 1.0, 0, 20, phase=2, default_prior=(1.0, 3.0))
    if species.depth_shift:
        yield Parameter(f"{name}.depth_shift", 0.1, 0, 1, phase=2)


def _fleet_parameters(settings: FunctionalResponseSettings, data: Data, name: str, stock: Stock) -> Iterator[Parameter]:
    fleet, index = settings.fleets[name], rows_of(data["indices"], name)["value"]
    yield from fleet.selectivity.declared(settings, name, span(settings.species[fleet.species].ages), sexes=[None])
    if len(index) and fleet.catchability == "estimate":
        q = index.median() / (0.5 * stock[fleet.measures].sum())
        yield _positive(f"{name}.catchability", q, q / 1e6, q * 1e6, 1, 5.0)
    elif len(index):
        yield Parameter(f"{name}.catchability", float(fleet.catchability), 0.0, log=True, fixed=True)
    yield from (one for one in error_parameters(name, fleet, data) if one.name != f"{name}.catch_sd")


def declare(settings: FunctionalResponseSettings, data: Data) -> Iterator[Parameter]:
    stocks = {name: _rough_stock(settings, data, name) for name in settings.species}
    for name, stock in stocks.items():
        yield from _stock_parameters(settings, data, name, stock)
    for name, species in settings.species.items():
        # With predation off they stay, inactive, so that one study.toml can name them and still be run either way.
        for parameter in _predator_parameters(settings, name, stocks[name]) if species.eats else ():
            yield replace(parameter, active=name in settings.predators)
    for name, predator in settings.outside_predators.items():
        m2, axes = np.array([eaten.m2 for eaten in predator.prey.values()]), {"prey": list(predator.prey)}
        known = Parameter(f"{name}.m2", m2, NEARLY_ZERO, 10, axes, log=True, fixed=True, default_prior=(m2, 1.5))
        yield replace(known, active=name in settings.outside_menus, phase=4)
    for name, fleet in settings.fleets.items():
        yield from _fleet_parameters(settings, data, name, stocks[fleet.species])
