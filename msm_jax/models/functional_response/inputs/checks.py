"""The checks of `functional_response` that span its settings and tables."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.functional_response.inputs.biology import at_age
from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings, Species
from msm_jax.models.functional_response.inputs.stomachs import check_stomachs
from msm_jax.models.functional_response.inputs.unused import unused
from msm_jax.models.parts.inputs.curve_checks import check_selectivity
from msm_jax.models.parts.inputs.fleets import check_fleets, rows_of
from msm_jax.models.parts.inputs.landed import check_landed, fisheries_of
from msm_jax.models.parts.inputs.species import check_biology, residual_mortality
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import warn_of_unused


def check(settings: FunctionalResponseSettings, data: Data, review: Review) -> None:
    for name, species in settings.species.items():
        _check_species(settings, name, species, review)
        _check_menu(settings, name, species, review)
    data["biology"] = check_biology(settings, data["biology"], review)
    # Known catches need no cv. This one is never used, and only satisfies the checks that fleets share.
    data["catch"] = data["catch"].assign(cv=np.nan, log_sd=1.0)
    check_fleets(settings, data, review)
    check_landed(settings, data, review, fisheries_of(settings))
    review.stop_on_problems()
    for name in settings.species:
        _check_life_history(settings, data, name, review)
    _check_fleet_data(settings, data, review)
    _check_outside_predators(settings, data, review)
    check_stomachs(settings, data, review)
    if not review.problems:
        warn_of_unused(unused(settings, data), review)


def _check_species(settings: FunctionalResponseSettings, name: str, species: Species, review: Review) -> None:
    key, years = f"species.{name}", span(settings.years)
    if species.ages[0] != 0 or species.ages[1] < 2 or not species.plus_group:
        review.refuse(SETTINGS, f"{key}.ages: this model needs ages from 0 to a plus group of at least 2.")
    if species.other_food is not None:
        review.refuse(SETTINGS, f"{key}.other_food: remove it; this model estimates {name}.other_food_mass instead.")
    if species.spawning_time:
        review.refuse(SETTINGS, f"{key}.spawning_time: remove it; in this model fish spawn all year round.")
    if all(fleet.species != name for fleet in settings.fleets.values()):
        review.refuse(SETTINGS, f"{key}: no fleet observes it; add a fishery or a survey.")
    if species.depletion and species.depletion.year not in (None, *years):
        review.refuse(SETTINGS, f"{key}.depletion.year: it must lie within {years[0]}-{years[-1]}.")
    if species.recruitment.years and not set(span(species.recruitment.years)) & set(years):
        review.warn(SETTINGS, f"{key}.recruitment.years: none lies within the years, so recruits follow their curve.")
    if species.daily_ration and (not species.eats or species.daily_ration.age > species.ages[1]):
        review.refuse(SETTINGS, f"{key}.daily_ration: it needs a species that eats, and one of its ages.")


def _check_menu(settings: FunctionalResponseSettings, name: str, species: Species, review: Review) -> None:
    for prey in species.eats:
        if prey not in settings.species:
            hint = suggest(prey, settings.species)
            review.refuse(SETTINGS, f"species.{name}.eats: '{prey}' is not a species. {hint}")
    if len(set(species.eats)) < len(species.eats):
        review.refuse(SETTINGS, f"species.{name}.eats: a prey is named twice.")
    if (shift := species.depth_shift) and len({shift.shallow, shift.deep} & set(species.eats)) < 2:
        review.refuse(SETTINGS, f"species.{name}.depth_shift: shallow and deep must be two of the prey in `eats`.")


def _check_life_history(settings: FunctionalResponseSettings, data: Data, name: str, review: Review) -> None:
    for column in ("weight", "maturity"):
        values = at_age(settings, data, name, column)
        if not np.allclose(values, values[0], rtol=1e-9, atol=0):
            cause = f"{name} has a {column} that changes by year, but this model has one growth curve; give one set."
            review.refuse("biology", cause, column=column)
    maturity = at_age(settings, data, name, "maturity")[0]
    if not maturity[1:].any():
        review.refuse("biology", f"{name} is never mature after age 0, so it has no spawners.", column="maturity")
    elif maturity[0] > 0:
        review.warn("biology", f"{name} is mature at age 0, but only older fish spawn here.", column="maturity")
    rows = data["biology"][data["biology"]["species"] == name]
    if (residual_mortality(settings.species[name], rows, span(settings.years)) <= 0).any():
        review.refuse(SETTINGS, f"species.{name}.m1: it must be above 0 at every age, or there is no unfished state.")


def _check_fleet_data(settings: FunctionalResponseSettings, data: Data, review: Review) -> None:
    for name, fleet in settings.fleets.items():
        unknown = sorted(set(span(settings.years)) - set(rows_of(data["catch"], name)["year"]))
        if fleet.kind == "fishery" and unknown:
            cause = f"this model takes catches as known, so {name}'s are interpolated in {listed(unknown)}."
            review.warn("catch", cause)
        check_selectivity(name, settings, data, review)


def _check_outside_predators(settings: FunctionalResponseSettings, data: Data, review: Review) -> None:
    abundance = data["predator_abundance"]
    if settings.predation.suitability == "none":
        everything = pd.Series(True, index=abundance.index)
        data["predator_abundance"] = review.leave_out("predator_abundance", abundance, everything, "predation is off")
    for name, menu in settings.outside_menus.items():
        key = f"outside_predators.{name}"
        if name in settings.species or name in settings.fleets:
            review.refuse(SETTINGS, f"{key}: an outside predator cannot share its name with a species or a fleet.")
        for prey, eaten in menu.items():
            if prey not in settings.species:
                review.refuse(SETTINGS, f"{key}.prey: '{prey}' is not a species. {suggest(prey, settings.species)}")
            elif eaten.ages[1] > settings.species[prey].ages[1]:
                review.refuse(SETTINGS, f"{key}.prey.{prey}.ages: {prey} has no fish that old.")
        if not (abundance["predator"] == name).any():
            review.warn(SETTINGS, f"{key} has no rows in predator_abundance, so its abundance is 1 in every year.")
