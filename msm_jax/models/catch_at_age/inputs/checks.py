"""The checks that span the tables of `catch_at_age`."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.catch_at_age.inputs.mortality import check_m1_terms
from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.catch_at_age.inputs.unused import unused
from msm_jax.models.parts.inputs.compositions import age_length_rows
from msm_jax.models.parts.inputs.fleets import check_fleets, rows_of
from msm_jax.models.parts.inputs.landed import check_landed, fisheries_of
from msm_jax.models.parts.inputs.selectivity import Free, Given, Shared, Varying
from msm_jax.models.parts.inputs.species import check_biology, outside_ages, refuse_gaps
from msm_jax.models.parts.predation.inputs.checks import check_predation
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import warn_of_unused


def check(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    data["biology"] = check_biology(settings, data["biology"], review)
    check_fleets(settings, data, review)
    check_landed(settings, data, review, fisheries_of(settings))
    _leave_out_unused(settings, data, review)
    for name in settings.species:
        _check_species(name, settings, data, review)
    for name in settings.fleets:
        _check_lengths(name, settings, data, review)
        _check_selectivity(name, settings, data, review)
    check_predation(settings, data, review)
    if not review.problems:
        warn_of_unused(unused(settings, data), review)


def _leave_out_unused(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    species_of = {name: fleet.species for name, fleet in settings.fleets.items()}
    for table in ("selectivity", "fleet_weights", "age_length", "ageing_error"):
        rows = data[table]
        species = rows["species"] if "species" in rows else rows["fleet"].map(species_of)
        outside = outside_ages(species, rows["age"], settings.species)
        data[table] = review.leave_out(table, rows, outside, "outside the ages")
    given = [name for name, fleet in settings.fleets.items() if isinstance(fleet.selectivity, Given)]
    rows = data["selectivity"]
    data["selectivity"] = review.leave_out("selectivity", rows, ~rows["fleet"].isin(given), "selectivity is estimated")


def _check_probabilities(table: str, rows: pd.DataFrame, name: str, ages: list[int], review: Review) -> None:
    if missing := sorted(set(ages) - set(rows.loc[rows["probability"] > 0, "age"])):
        review.refuse(table, f"{name} has no probability above 0 at ages {listed(missing)}; add the rows.")


def _check_species(name: str, settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    species, biology = settings.species[name], data["biology"][data["biology"]["species"] == name]
    if species.ages[0] == species.ages[1]:
        review.refuse(SETTINGS, f"species.{name}.ages: this model needs at least two ages.")
    if all(fleet.species != name for fleet in settings.fleets.values()):
        review.refuse(SETTINGS, f"species.{name}: no fleet observes it; add a fishery or a survey.")
    check_m1_terms(name, species, data, span(settings.years), review)
    if len(readings := data["ageing_error"][data["ageing_error"]["species"] == name]):
        _check_probabilities("ageing_error", readings, name, span(species.ages), review)
    if species.recruitment.form != "mean":
        mature = biology[biology["maturity"] > 0]
        if mature.empty:
            review.refuse("biology", f"{name} has a stock-recruit curve but no mature fish.", column="maturity")
        for row in mature.index[mature["age"] == 0][:1]:
            cause = f"{name} of age 0 would be their own parents under a stock-recruit curve; set their maturity to 0."
            review.refuse("biology", cause, row, "maturity")


def _check_lengths(name: str, settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    """A fleet's lengths can be predicted from ages."""
    species, lengths = settings.fleets[name].species, rows_of(data["length_compositions"], name)["length"]
    matrix = age_length_rows(data, name, species)
    if len(lengths) and len(matrix):
        _check_probabilities("age_length", matrix, species, span(settings.species[species].ages), review)
        known = np.isclose(lengths.to_numpy()[:, None], matrix["length"].unique()).any(axis=1)
        for row, length in lengths[~known].drop_duplicates().items():
            cause = f"no bin of age_length starts at {length:g} cm for {name}; use the same edges in both."
            review.refuse("length_compositions", cause, row, "length")
    elif len(lengths) and settings.species[species].growth is None:
        cause = f"this key is needed for the lengths of {name}, unless there is a table age_length."
        review.refuse(SETTINGS, f"species.{species}.growth: {cause}")


def _check_selectivity(name: str, settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    fleet, key = settings.fleets[name], f"fleets.{name}.selectivity"
    form, ages = fleet.selectivity, span(settings.species[fleet.species].ages)
    if isinstance(form, Shared):
        kin = {x for x, one in settings.fleets.items() if one.species == fleet.species}
        owners = {x for x in kin if not isinstance(settings.fleets[x].selectivity, Shared)}
        if form.fleet not in owners:
            cause = f"'{form.fleet}' is not a fleet of {fleet.species} with a curve of its own."
            review.refuse(SETTINGS, f"{key}.fleet: {cause} {suggest(form.fleet, owners)}")
    elif isinstance(form, Given):
        rows = rows_of(data["selectivity"], name)
        if rows.empty and any(len(rows_of(data[table], name)) for table in ("catch", "indices")):
            review.refuse("selectivity", f'{key} is "given", so this table needs its rows.')
        elif rows["year"].notna().any():
            refuse_gaps(
                "selectivity", rows, "selectivity", name, review, year=sorted(set(rows["year"].dropna())), age=ages
            )
        elif len(rows):
            refuse_gaps("selectivity", rows, "selectivity", name, review, age=ages)
    else:
        _warn_of_no_compositions(name, form, settings, data, review)
    if isinstance(form, Free) and not form.estimated_ages(fleet.reaches(ages)):
        review.refuse(SETTINGS, f"{key}: no age is left to estimate; raise flat_from or lower min_age.")


def _warn_of_no_compositions(
    name: str, form: Varying, settings: CatchAtAgeSettings, data: Data, review: Review
) -> None:
    users = [name, *(x for x, one in settings.fleets.items() if getattr(one.selectivity, "fleet", None) == name)]
    tables = (data["age_compositions"], data["length_compositions"])
    sampled = {year for table in tables for year in table.loc[table["fleet"].isin(users), "year"]}
    years = span(settings.years)
    if not sampled and not any(key.startswith(f"{name}.") for key in settings.parameters):
        cause = f"fleets.{name} has no compositions to inform its selectivity; add some, or fix its parameters."
        review.warn(SETTINGS, cause)
    if outside := [year for year in form.blocks if year not in years]:
        review.warn(SETTINGS, f"fleets.{name}.selectivity.blocks: {listed(outside)} is outside the years, and unused.")
    starts = form.periods(years) if sampled and not form.walk_sd else []
    for start, end in zip(starts, [*starts[1:], years[-1] + 1], strict=False):
        if not sampled & set(range(start, end)):
            cause = f"the block {start}-{end - 1} has no compositions to inform it; join it to another, or set walk_sd."
            review.warn(SETTINGS, f"fleets.{name}.selectivity.blocks: {cause}")
