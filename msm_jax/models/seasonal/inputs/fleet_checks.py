"""Checks on the fisheries and surveys of a seasonal study."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.seasonal.inputs.biology import rows_for
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid, FleetGrid, SurveyGrid
from msm_jax.models.seasonal.inputs.gaps import named_cells
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import Unused, warn_of_unused


def _settings_are_sound(settings: SeasonalSettings, name: str, review: Review) -> bool:
    fleet, key, faults = settings.fleets[name], f"fleets.{name}", []
    if fleet.species not in settings.species:
        hint = suggest(fleet.species, settings.species)
        review.refuse(SETTINGS, f"{key}.species: '{fleet.species}' is not a species. {hint}")
        return False
    stock_ages = settings.species[fleet.species].ages
    ages = fleet.ages or stock_ages
    ranges = {"ages": stock_ages, "plateau_age": ages, "sd_groups": ages, "season_groups": ages}
    for setting, (first, last) in (ranges | {"blocks": settings.years, "season": (1, settings.seasons)}).items():
        value = getattr(fleet, setting, None)
        if value is not None and not set(np.ravel(value)) <= set(span((first, last))):
            faults.append(f"{key}.{setting}: this must lie from {first} to {last}.")
    for fault in faults:
        review.refuse(SETTINGS, fault)
    return not faults


def _leave_out(table: str, fleet: FleetGrid, unwanted: pd.Series, reason: str, review: Review) -> None:
    rows = fleet.data[table]
    fleet.data[table] = review.leave_out(table, rows, (rows["fleet"] == fleet.name) & unwanted, reason)


def _check_survey(survey: SurveyGrid, review: Review) -> None:
    table, name = "survey_at_age", survey.name
    _leave_out(table, survey, ~survey.data[table]["age"].isin(survey.ages), "outside the fleet's ages", review)
    rows = survey.data[table]
    late = (rows["year"] > survey.years[-1]) | (
        (rows["year"] > survey.settings.years[1]) & (rows["age"] == survey.species.ages[0])
    )
    _leave_out(table, survey, late, "outside the years", review)
    if (early := (survey.observed > 0) & ~survey.alive[survey.fleet.season - 1]).any():
        cause = f"{name} sees age {survey.ages[0]} in {early.sum()} years before that age recruits"
        review.refuse(table, f"{cause}; change its season or its ages, or the species' recruit_season.", column="value")
    if (zeros := survey.exists & (survey.observed == 0)).any():
        cells = named_cells(survey.settings, zeros[:, None], survey.ages)
        review.warn(table, f"{name} is 0 in {cells}. A lognormal error cannot fit 0, so these are left out.")
    if not survey.seen.any():
        review.warn(table, f"{name} has no index above 0, so it plays no part.")


def _check_season_effects(fishery: FisheryGrid, review: Review) -> None:
    rows = rows_for(fishery.data["season_effects"], "fleet", fishery.name)
    for column, starts in (("block", fishery.blocks.starts), ("age", fishery.season_groups.starts)):
        for row in rows.index[(rows[column].notna() & ~rows[column].isin(starts)).to_numpy(bool)]:
            cause = f"{fishery.name} has no group that starts here; they start at {listed(starts)}."
            review.refuse("season_effects", cause, row, column)


def _warn_of_unfished_seasons(fishery: FisheryGrid, review: Review) -> None:
    """Those that the study does not close in so many words."""
    table, name, blocks, groups = "catch_at_age", fishery.name, fishery.blocks.starts, fishery.season_groups.starts
    idle = fishery.idle_seasons & fishery.in_pattern(fishery.fished & fishery.with_catch[:, None, None])
    if cells := [f"season {s + 1} (from age {groups[g]} and {blocks[b]})" for b, g, s in np.argwhere(idle)]:
        advice = "If it did fish then, give the season's effect in season_effects."
        review.warn(table, f"{name} never has a catch in {listed(cells, 4)}, so F is 0 there. {advice}")
    catch = fishery.seasonal_catch
    unknown = np.isnan(catch) & fishery.alive & (catch > 0).any(axis=0)
    if (doubtful := unknown & ~fishery.open[..., None] & (catch == 0).any(axis=-1, keepdims=True)).any():
        cause = f"{name} has no catch for {named_cells(fishery.settings, doubtful, fishery.ages)}, and 0 at other ages"
        review.warn(table, f"{cause}, so it is taken as closed then. If the catch is unknown, blank the zeros too.")


def _check_fishery(fishery: FisheryGrid, review: Review) -> None:
    table, name, settings = "catch_at_age", fishery.name, fishery.settings
    _check_season_effects(fishery, review)
    if not fishery.by_season and fishery.alive.all() and rows_for(fishery.data["season_effects"], "fleet", name).empty:
        reason = "the catch is fitted by year, and season_effects has no rows for it"
        warn_of_unused([Unused(f"fleets.{name}", fishery.fleet, ["season_groups"], reason)], review)
    for aged in (table, "fleet_weights"):
        _leave_out(aged, fishery, ~fishery.data[aged]["age"].isin(fishery.ages), "outside the fleet's ages", review)
    rows = rows_for(fishery.data[table], "fleet", name)
    if fishery.by_season and settings.seasons > 1 and rows["season"].isna().any():
        cause = f'this catch has no season; give one, or set fleets.{name}.catch = "by_year".'
        review.refuse(table, cause, rows.index[rows["season"].isna()][0], "season")
        return
    if len(both := rows[rows["season"].isna() & rows["year"].isin(rows.loc[rows["season"].notna(), "year"])]):
        review.refuse(table, f"{name} has this year's catch both whole and by season; keep one.", both.index[0], "year")
    if (impossible := (fishery.observed > 0) & ~fishery.exists).any():
        cause = f"{name} has a catch in {named_cells(settings, impossible, fishery.ages)}"
        review.refuse(table, f"{cause}, when it is closed or the age has not yet recruited.", column="numbers")
    if (zeros := fishery.exists & (fishery.observed == 0)).any():
        cause = f"{name} caught 0 in {named_cells(settings, zeros, fishery.ages)}, while it caught other ages."
        review.warn(table, f"{cause} A lognormal error cannot fit 0, so these are left out.")
    known = np.flatnonzero(fishery.with_catch)
    if not len(known):
        review.warn(table, f"{name} has no catch above 0, so it takes no fish.")
        return
    years = np.array(fishery.years)
    blank, early = fishery.open.any(axis=1) & ~fishery.with_catch, years < years[known[0]]
    if (blank & early).any():
        cause = f"{name} has no catch for {listed(years[blank & early])}, so F is taken from {years[known[0]]}."
        review.warn(table, f"{cause} If it had not yet begun to fish, list those years in closures.")
    if (later := blank & ~early).any():
        review.warn(table, f"{name} has no catch for {listed(years[later])}, so F is taken from the year before.")
    _warn_of_unfished_seasons(fishery, review)
    used = fishery.blocks.any(fishery.with_catch)
    for block, age in np.argwhere(~fishery.informed_age_effects & used[:, None])[:3]:
        cause = f"{name} has no catch of age {fishery.own_ages.starts[age]} in the block from"
        review.warn(table, f"{cause} {fishery.blocks.starts[block]}, so F is 0 there.")


def check_fleets(settings: SeasonalSettings, data: Data, review: Review) -> None:
    for name in [name for name in settings.fleets if _settings_are_sound(settings, name, review)]:
        if name in settings.surveys:
            _check_survey(SurveyGrid(settings, data, name), review)
        else:
            _check_fishery(FisheryGrid(settings, data, name), review)
    by_year = {name: fishery for name, fishery in settings.fisheries.items() if fishery.catch == "by_year"}
    reason = "the catch is fitted by year"
    warn_of_unused([Unused(f"fleets.{x}", one, ["sd_by_season"], reason) for x, one in by_year.items()], review)
    for name in settings.species:
        if not any(fleet.species == name for fleet in settings.fleets.values()):
            review.refuse(SETTINGS, f"species.{name}: no fleet observes it. Add one, or make it a predator alone.")
