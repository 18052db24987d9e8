"""The checks of `msvpa` on catches, terminal F, biology and surveys."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.msvpa.inputs.biology import axes_of, catch_of, presence, seasonal_biology
from msm_jax.models.msvpa.inputs.food_checks import check_predation
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.msvpa.inputs.tables import BEFORE_SPAWNING, COMPARED
from msm_jax.models.msvpa.inputs.terminals import terminals_of
from msm_jax.models.msvpa.inputs.unused import unused_settings
from msm_jax.models.parts.inputs import tables as common
from msm_jax.models.parts.inputs.catch_numbers import fold_into_ages
from msm_jax.models.parts.inputs.fleets import UNIT_SLIP, check_fleets, rows_of
from msm_jax.models.parts.inputs.grown_biology import name_cells, refuse_incomplete, rows_for
from msm_jax.models.parts.inputs.landed import check_landed
from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.sheets.parsing import with_every_column
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import warn_of_unused


def check(settings: MsvpaSettings, data: Data, review: Review) -> None:
    _check_settings(settings, review)
    _check_seasons(settings.seasons, data, review)
    review.stop_on_problems()
    data["catch_at_age"] = fold_into_ages(data["catch_at_age"], settings.species, review)
    for table in ("biology", "terminal_f"):
        outside = outside_ages(data[table]["species"], data[table]["age"], settings.species)
        data[table] = review.leave_out(table, data[table], outside, "outside the ages")
    for name, species in settings.species.items():
        biology = seasonal_biology(settings, data, name)
        refuse_incomplete(name, species, biology, axes_of(settings, name), presence(settings, name), review)
        if _catch_is_whole(settings, data, name, review):
            _check_terminals(settings, data, name, review)
    check_landed(settings, data, review, {name: name for name in settings.species})
    check_predation(settings, data, review)
    _check_single_species(settings, data, review)
    _check_surveys(settings, data, review)
    warn_of_unused(unused_settings(settings, data), review)


def _check_settings(settings: MsvpaSettings, review: Review) -> None:
    for name, species in settings.species.items():
        if species.ages[0] == species.ages[1]:
            review.refuse(SETTINGS, f"species.{name}.ages: this model needs at least two ages.")
        if species.recruitment_season > settings.seasons:
            review.refuse(SETTINGS, f"species.{name}.recruitment_season: the study has seasons = {settings.seasons}.")
        tie = species.oldest_f_from
        if tie and not (species.ages[0] <= tie[0] and tie[1] < species.last_true_age):
            cause = f"these must be ages of {name} below its last true age, {species.last_true_age}."
            review.refuse(SETTINGS, f"species.{name}.oldest_f_from: {cause}")
    for name in settings.outside_predators:
        if name.casefold() in map(str.casefold, settings.species):
            review.refuse(
                SETTINGS, f"outside_predators.{name}: an outside predator cannot share its name with a species."
            )


def _check_seasons(seasons: int, data: Data, review: Review) -> None:
    for table, frame in data.items():
        if "season" in frame and len(beyond := frame[(frame["season"] > seasons).fillna(False)]):
            cause = f"the study has seasons = {seasons}, and {len(beyond)} rows name a later one."
            review.refuse(table, cause, beyond.index.min(), "season")
    for column in BEFORE_SPAWNING if seasons > 1 else ():
        if (row := data["biology"][column.name].first_valid_index()) is not None:
            review.refuse("biology", "with seasons, use the species' spawning_time instead.", row, column.name)
    catch = data["catch_at_age"]
    if seasons > 1 and len(blank := catch.index[catch["season"].isna()]):
        review.refuse("catch_at_age", f"with seasons = {seasons}, each catch needs its season.", blank.min(), "season")
    data["catch_at_age"] = catch.assign(season=catch["season"].fillna(1))


def _catch_is_whole(settings: MsvpaSettings, data: Data, name: str, review: Review) -> bool:
    catch, axes = catch_of(settings, data, name), axes_of(settings, name)
    if not (catch > 0).any():
        cause = f"{name} has no catch in these years, which a VPA needs. If it only eats, see outside_predators."
    elif np.isnan(catch).any():
        cause = f"{name} has no row for {name_cells(np.isnan(catch), axes)}; write 0 where nothing was caught."
    elif (early := (catch > 0) & ~presence(settings, name)).any():
        cause = f"{name} is caught before its recruitment_season, in {name_cells(early, axes)}."
    else:
        totals = catch.sum(axis=(1, 2))
        usual = np.quantile(totals[totals > 0], 0.75, method="lower")
        for year in np.flatnonzero(totals > UNIT_SLIP * usual):
            times = f"{totals[year] / usual:.0f} times its usual"
            review.warn("catch_at_age", f"the catch of {name} in {axes['year'][year]} is {times}; check its unit.")
        return True
    review.refuse("catch_at_age", cause)
    return False


def _check_terminals(settings: MsvpaSettings, data: Data, name: str, review: Review) -> None:
    terminals, axes = terminals_of(settings, data, name), axes_of(settings, name)
    table, species = data["terminal_f"], settings.species[name]
    rows = rows_for(table, name)
    for row in rows.index[rows["f"].notna() & rows["survivors"].notna()]:
        review.refuse("terminal_f", "give f or survivors, not both.", row, "survivors")
    if (lacking := terminals.free & ~(terminals.f > 0)).any():
        remedy = f'Add the rows, or set species.{name}.terminal_f to a number or to "estimate".'
        review.refuse("terminal_f", f"{name} needs a terminal F above 0 for {name_cells(lacking, axes)}. {remedy}")
    starts = (terminals.end | terminals.anchor).any(axis=1)
    cells = rows.dropna(subset=["year", "age"])
    inner = cells.index[
        ~starts[cells["year"].to_numpy(int) - axes["year"][0], cells["age"].to_numpy(int) - axes["age"][0]]
    ]
    data["terminal_f"] = review.leave_out("terminal_f", table, table.index.to_series().isin(inner), "not terminal")
    if len(rows) > len(inner) and rows["f"].notna().any() and species.terminal_f == "estimate_by_age":
        review.warn("terminal_f", f"the f of {name} is not used, since it is estimated at each age.")
    if (moved := terminals.anchor.any(axis=1) & ~terminals.end.any(axis=1)).any():
        where = name_cells(np.asarray(moved), {"year": axes["year"], "age": axes["age"]})
        review.warn("catch_at_age", f"cohorts of {name} end with no catch, so terminal F applies at {where}.")
    if (unseen := terminals.idle[:, species.recruitment_season - 1, 0]).all():
        remedy = "Raise its first age, add years, or give survivors in terminal_f."
        review.refuse("catch_at_age", f"no {name} that recruited in these years was ever caught. {remedy}")
    elif unseen.any():
        years = listed(np.array(axes["year"])[unseen])
        remedy = "To choose their size, give their survivors in terminal_f."
        cause = f"the {name} recruits of {years} were never caught, and are assumed to be of average number. {remedy}"
        review.warn("catch_at_age", cause)
    if terminals.empty.any():
        where = name_cells(terminals.empty, axes)
        review.warn("catch_at_age", f"{name} has no fish in {where}, since none of them was ever caught.")


def _check_single_species(settings: MsvpaSettings, data: Data, review: Review) -> None:
    frame = review.leave_out("single_species", data["single_species"], data["single_species"]["value"].isna(), "blank")
    frame = frame.assign(quantity=frame["quantity"].map(str.lower))
    for row, quantity in frame["quantity"][~frame["quantity"].isin(list(COMPARED))].items():
        review.refuse(
            "single_species", f"unknown quantity '{quantity}'. {suggest(quantity, COMPARED)}", row, "quantity"
        )
    factors = {quantity: settings.units.factor(unit) for quantity, unit in COMPARED.items()}
    data["single_species"] = frame.assign(value=frame["value"] * frame["quantity"].map(factors).astype(float))


def with_fleet_tables(data: Data) -> Data:
    """`data` with the tables that fleets have in other models, empty."""
    others = (common.CATCH, common.AGE_COMPOSITIONS, common.LENGTH_COMPOSITIONS)
    return data | {table.name: with_every_column(pd.DataFrame(), table) for table in others}


def _check_surveys(settings: MsvpaSettings, data: Data, review: Review) -> None:
    checked = with_fleet_tables(data)
    check_fleets(settings, checked, review)
    data["indices"] = checked["indices"]
    observed = {fleet.species for name, fleet in settings.fleets.items() if len(rows_of(data["indices"], name))}
    for name, fleet in settings.fleets.items():
        species = settings.species[fleet.species]
        seen = fleet.sees(span(species.ages))
        early = fleet.timing < (species.recruitment_season - 1) / settings.seasons
        if not any(seen[early:]):
            review.refuse(SETTINGS, f"fleets.{name}: at its time of year, {fleet.species} has no fish of its ages.")
        if rows_of(data["indices"], name).empty:
            review.warn("indices", f"{name} has no values in these years.")
    for name, species in settings.species.items():
        if species.estimated and name not in observed:
            cause = (
                "to estimate it, add a survey or reference abundances of this species under [fleets] and in indices."
            )
            review.refuse(SETTINGS, f"species.{name}.terminal_f: {cause}")
