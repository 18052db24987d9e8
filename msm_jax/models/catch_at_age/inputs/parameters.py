"""The parameters of `catch_at_age`, with starting values taken from the data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msm_jax.models.catch_at_age.inputs.integrated_f import with_f_integrated
from msm_jax.models.catch_at_age.inputs.mortality import m1_parameters
from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings, Recruitment
from msm_jax.models.parts.inputs.catchability import catchability_owner, catchability_parameters
from msm_jax.models.parts.inputs.fleets import error_parameters, in_numbers, rows_of
from msm_jax.models.parts.inputs.selectivity import Varying
from msm_jax.models.parts.inputs.sexes import grid_by_sex, sexes_of
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.models.parts.predation.inputs.web import predation_parameters
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.parameters import Parameter

STARTING_F = 0.15
NUMBERS_RANGE = 1e8


def _tonnes(name: str, settings: CatchAtAgeSettings, data: Data, stock: dict[str, np.ndarray]) -> np.ndarray:
    """A fleet's catch by year. One in numbers is weighed roughly, as fish of the age at which most biomass lies."""
    catch = grid(rows_of(data["catch"], name), "catch", year=span(settings.years))
    if not in_numbers(settings.fleets[name]):
        return catch
    return catch * np.average(stock["biomass"] / np.maximum(stock["numbers"], 1e-300), weights=stock["biomass"])


def _rough_stock(settings: CatchAtAgeSettings, data: Data, name: str) -> dict[str, np.ndarray]:
    """Numbers and biomass at age of a lightly fished equilibrium large enough for the catches and the surveys."""
    species, years = settings.species[name], span(settings.years)
    rows = data["biology"][data["biology"]["species"] == name]
    sexes, axes = sexes_of(species), {"year": years, "age": span(species.ages)}

    def first_year(column: str) -> np.ndarray:
        return grid_by_sex(rows, column, sexes, 0.0, **axes)[0].reshape(len(sexes), -1)

    def measured(numbers: np.ndarray) -> dict[str, np.ndarray]:
        biomass = numbers * first_year("weight")
        return {
            "numbers": numbers.sum(0),
            "biomass": biomass.sum(0),
            "spawning_biomass": (biomass * first_year("maturity"))[0],
        }

    if species.numbers == "given":
        return measured(grid_by_sex(rows, "numbers", sexes, np.nan, **axes).mean(axis=0).reshape(len(sexes), -1) + 1e-9)
    total = residual_mortality(species, rows, years)[0].reshape(len(sexes), -1) + STARTING_F
    stock = measured(np.exp(total - np.cumsum(total, axis=1)) / len(sexes))
    own = {fleet_name: fleet for fleet_name, fleet in settings.fleets.items() if fleet.species == name}
    catches = [_tonnes(fleet_name, settings, data, stock) for fleet_name in own]
    catch = pd.DataFrame(catches, dtype=float).sum(min_count=1)
    recruits = [catch.quantile(0.75) / STARTING_F / (0.5 * stock["biomass"].sum())]
    for fleet_name, fleet in own.items():
        if fleet.catchability != "estimate" and stock[fleet.measures].sum() > 0:
            seen = rows_of(data["indices"], fleet_name)["value"].median()
            recruits.append(seen / fleet.catchability / stock[fleet.measures].sum())
    scale = max((value for value in recruits if value > 0), default=1e6)
    return {measure: scale * at_age for measure, at_age in stock.items()}


def _recruitment_parameters(name: str, recruitment: Recruitment) -> Iterator[Parameter]:
    if recruitment.form in ("beverton_holt", "ricker"):
        given = recruitment.steepness if isinstance(recruitment.steepness, float) else None
        upper, spread = (0.999, 0.2) if recruitment.form == "beverton_holt" else (10.0, 1.0)
        advice = "The data say little about steepness; give it a value or a prior."
        yield Parameter(
            f"{name}.steepness",
            given or 0.7,
            0.201,
            upper,
            fixed=bool(given),
            phase=3,
            default_prior=(0.7, spread),
            at_bound=advice,
        )


def _breakpoint(name: str, settings: CatchAtAgeSettings, rough_ssb: float) -> Iterator[Parameter]:
    recruitment, key, start = settings.species[name].recruitment, f"{name}.breakpoint", 0.3 * rough_ssb or 1.0
    if isinstance(recruitment.breakpoint, float):
        yield Parameter(key, recruitment.breakpoint * settings.units.factor("biomass"), 0.0, log=True, fixed=True)
    elif recruitment.form == "segmented":
        advice = "The data show no breakpoint; give it a value, such as the lowest spawning biomass of the past."
        yield Parameter(
            key, start, start / 30, start * 30, log=True, phase=3, default_prior=(start, 1.0), at_bound=advice
        )


def _species_parameters(name: str, settings: CatchAtAgeSettings, numbers: np.ndarray) -> Iterator[Parameter]:
    species, recruits = settings.species[name], numbers[0]
    lower, upper = recruits / NUMBERS_RANGE, recruits * NUMBERS_RANGE
    older = {"age": span(species.ages)[1:]}
    vague = (numbers[1:], 5.0) if species.initial.form == "free" else None
    level = "mean" if species.recruitment.form == "mean" else "unfished"
    yield Parameter(f"{name}.{level}_recruits", recruits, lower, upper, log=True, default_prior=(recruits, 5.0))
    yearly = Parameter(f"{name}.recruits", recruits, lower, upper, {"year": span(settings.years)}, log=True)
    initial = Parameter(
        f"{name}.initial_numbers", numbers[1:], numbers[1:] / NUMBERS_RANGE, upper, older, log=True, default_prior=vague
    )
    process = settings.recruitment_process(name)
    yield from (process.governing(one, one.name) if one.name in process.effects else one for one in (yearly, initial))


def _fleet_parameters(
    name: str, settings: CatchAtAgeSettings, data: Data, stock: dict[str, np.ndarray]
) -> Iterator[Parameter]:
    fleet, years = settings.fleets[name], span(settings.years)
    if fleet.kind == "fishery":
        catch = _tonnes(name, settings, data, stock)
        typical = np.nanmean(catch)
        start = np.clip(np.nan_to_num(catch, nan=typical) / (0.5 * stock["biomass"].sum()), 1e-9, 1.0)
        yield Parameter(
            f"{name}.f", start, 1e-12, 10, {"year": years}, log=True, active=catch != 0, default_prior=(start, 3.0)
        )
    form, species = fleet.selectivity, settings.species[fleet.species]
    if isinstance(form, Varying):
        ages = form.ages_fitted(span(species.ages), fleet.reaches(span(species.ages)))
        yield from form.declared(settings, name, ages, sexes_of(species))
    users = [other for other in settings.fleets if catchability_owner(settings.fleets, other) == name]
    if len(index := data["indices"].loc[data["indices"]["fleet"].isin(users), "value"]):
        yield from catchability_parameters(
            name, settings, data, index.median() / (0.5 * stock[fleet.measures].sum() or 1.0)
        )
    yield from error_parameters(name, fleet, data)


def _declared(settings: CatchAtAgeSettings, data: Data) -> Iterator[Parameter]:
    stocks = {name: _rough_stock(settings, data, name) for name in settings.species}
    for name, stock in stocks.items():
        if settings.species[name].numbers == "given":
            continue
        yield from _species_parameters(name, settings, stock["numbers"])
        yield from _recruitment_parameters(name, settings.species[name].recruitment)
        yield from settings.recruitment_process(name).variances()
        yield from _breakpoint(name, settings, stock["spawning_biomass"].sum())
        yield from m1_parameters(name, settings, data)
    for name, fleet in settings.fleets.items():
        yield from _fleet_parameters(name, settings, data, stocks[fleet.species])
    yield from predation_parameters(settings, data, {name: stock["biomass"] for name, stock in stocks.items()})


def declare(settings: CatchAtAgeSettings, data: Data) -> Iterator[Parameter]:
    return with_f_integrated(settings, _declared(settings, data))
