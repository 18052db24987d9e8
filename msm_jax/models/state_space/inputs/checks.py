"""The checks that span the settings and tables of `state_space`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.landed import check_landed, fisheries_of
from msm_jax.models.parts.inputs.species import check_biology, refuse_gaps
from msm_jax.models.parts.predation.inputs.checks import check_predation
from msm_jax.models.parts.predation.inputs.unused import unused_of_predation
from msm_jax.models.state_space.inputs.settings import Fleet, Species, StateSpaceSettings
from msm_jax.models.state_space.inputs.sharing import SHARED, closed_years, fleet_ages, observed
from msm_jax.models.state_space.inputs.tables import OBSERVED
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import Unused, warn_of_unused

FEWEST_YEARS = 3
OF_FISHERIES = ("f_groups", "f_sd_groups", "f_steps")
OF_SURVEYS = ("measures", "time", "plus_group", "catchability_groups", "power_groups")


def check(settings: StateSpaceSettings, data: Data, review: Review) -> None:
    data["biology"] = check_biology(settings, data["biology"], review)
    found_before = len(review.problems)
    _check_names(settings, review)
    if len(review.problems) > found_before:
        review.stop_on_problems()
    for table in OBSERVED:
        data[table] = _tidied(table, settings, data[table], review)
    for name in settings.species:
        _check_species(name, settings, data, review)
    for name in settings.fleets:
        _check_fleet(name, settings, data, review)
    check_landed(settings, data, review, fisheries_of(settings))
    warn_of_unused(_unused(settings, data), review)
    if settings.predation.suitability == "none" and "suitability" not in settings.predation.model_fields_set:
        for table in (x for x in ("diet", "suitability") if len(data[x])):
            review.warn(table, "this table is not used until predation.suitability says how.")
    check_predation(settings, data, review)


def _check_names(settings: StateSpaceSettings, review: Review) -> None:
    if len(span(settings.years)) < FEWEST_YEARS:
        review.refuse(SETTINGS, f"years: this model needs at least {FEWEST_YEARS}.")
    for name, species in settings.species.items():
        if species.ages[0] == species.ages[1]:
            review.refuse(SETTINGS, f"species.{name}.ages: this model needs at least two ages.")
    for name, fleet in settings.fleets.items():
        if fleet.species not in settings.species:
            hint = suggest(fleet.species, settings.species)
            review.refuse(SETTINGS, f"fleets.{name}.species: '{fleet.species}' is not a species. {hint}")
        elif fleet.ages and not set(span(fleet.ages)) <= set(span(known := settings.species[fleet.species].ages)):
            review.refuse(SETTINGS, f"fleets.{name}.ages: these must lie within those of the species, {list(known)}.")
        if name in settings.species:
            review.refuse(SETTINGS, f"fleets.{name}: a fleet cannot share its name with a species.")
    for kind in (x for x in ("species", "fleets") if SHARED in settings.names(x)):
        review.refuse(SETTINGS, f"{kind}.{SHARED}: this name is kept for parameters that fleets share; choose another.")


def _tidied(table: str, settings: StateSpaceSettings, frame: pd.DataFrame, review: Review) -> pd.DataFrame:
    """The rows that hold a number, with ages beyond a plus group added into it."""
    column = OBSERVED[table]
    frame, parts = review.leave_out(table, frame, frame[column].isna(), "blank"), [frame.iloc[:0]]
    for name, rows in frame.groupby("fleet", sort=False):
        fleet = settings.fleets[name]
        if fleet.table != table:
            key = "kind" if "catch_at_age" in (table, fleet.table) else "measures"
            cause = f'fleets.{name}.{key} is "{getattr(fleet, key)}", so its values belong in {fleet.table}.'
            review.refuse(table, cause, rows.index[0], "fleet")
            continue
        if fleet.by_age:
            species = settings.species[fleet.species]
            first, last = fleet.ages or species.ages
            gathers = (species.plus_group and last == species.ages[1]) or (fleet.plus_group and fleet.kind == "survey")
            outside = (rows["age"] < first) | ((rows["age"] > last) & (not gathers))
            if len(lost := rows[outside & (rows[column] > 0)]):
                ages = listed(sorted(set(lost["age"])))
                cause = f"{name} has ages {first}-{last}, so its fish of age {ages} are left out."
                review.warn(table, cause, lost.index[0], "age")
            rows = review.leave_out(table, rows, outside, "outside the ages")
            rows = rows.assign(age=rows["age"].clip(upper=last))
            rows = rows.assign(**{column: rows.groupby(["year", "age"])[column].transform("sum")})
            rows = rows.drop_duplicates(["year", "age"])
        parts.append(rows)
    return pd.concat(parts)


def _check_groups(path: str, section: Fleet | Species, ages: list[int], review: Review) -> None:
    for key in (key for key in sorted(section.model_fields_set) if key.endswith("_groups")):
        for group in getattr(section, key) or ():
            if group.ages and not set(span(group.ages)) <= set(ages):
                cause = f"the group {list(group.ages)} must lie within the ages {ages[0]}-{ages[-1]}."
                review.refuse(SETTINGS, f"{path}.{key}: {cause}")


def _check_species(name: str, settings: StateSpaceSettings, data: Data, review: Review) -> None:
    species, rows = settings.species[name], data["biology"][data["biology"]["species"] == name]
    axes = {"year": span(settings.years), "age": span(species.ages)}
    _check_groups(f"species.{name}", species, axes["age"], review)
    if all(fleet.species != name for fleet in settings.fleets.values()):
        review.refuse(SETTINGS, f"species.{name}: no fleet observes it; add a fishery or a survey.")
    for column in (x for x in ("f_before_spawning", "m_before_spawning") if rows[x].notna().any()):
        refuse_gaps("biology", rows, column, name, review, **axes)
    spawners = rows[(rows["maturity"] > 0) & (rows["weight"] > 0)]
    measured = any(x.species == name and x.measures == "spawning_biomass" for x in settings.fleets.values())
    if spawners.empty and len(rows) and (species.recruitment.has_curve or measured):
        review.refuse("biology", f"{name} needs mature fish for its curve or its index of SSB.", column="maturity")
    eaten = settings.predation.suitability != "none" and any(
        name in set(data[x]["prey"]) for x in ("diet", "suitability")
    )
    for row in rows.index[rows["weight"] == 0][:1] if eaten or settings.predation.by_size else ():
        review.refuse("biology", f"with predation, {name} needs a weight above 0 at every age.", row, "weight")


def _check_fleet(name: str, settings: StateSpaceSettings, data: Data, review: Review) -> None:
    fleet, ages, values = settings.fleets[name], fleet_ages(settings, data, name), observed(settings, data, name)
    years = np.array(span(settings.years))
    if fleet.by_age:
        _check_groups(f"fleets.{name}", fleet, ages, review)
    if not (values > 0).any():
        review.refuse(fleet.table, f"{name} has no value above 0 in {years[0]}-{years[-1]}; add its rows.")
        return
    rows, column = rows_of(data[fleet.table], name), OBSERVED[fleet.table]
    closed = years[closed_years(values)] if fleet.kind == "fishery" else []
    if len(zeros := rows[(rows[column] == 0) & ~rows["year"].isin(closed)]):
        cause = f"{name} has {len(zeros)} zeros, which have no logarithm and are taken as unknown."
        review.warn(fleet.table, cause, zeros.index[0], column)
        unwanted = (data[fleet.table]["fleet"] == name) & data[fleet.table].index.isin(zeros.index)
        data[fleet.table] = review.leave_out(fleet.table, data[fleet.table], unwanted, "zero")


def _unused(settings: StateSpaceSettings, data: Data) -> Iterator[Unused]:
    yield from unused_of_predation(settings, data)
    for name, species in settings.species.items():
        path, rows = f"species.{name}", data["biology"][data["biology"]["species"] == name]
        yield Unused(path, species, ["growth"], "this model fits no lengths")
        if rows["f_before_spawning"].notna().any() and rows["m_before_spawning"].notna().any():
            yield Unused(path, species, ["spawning_time"], "biology gives the shares of F and M before spawning")
    for name, fleet in settings.fleets.items():
        path = f"fleets.{name}"
        yield Unused(path, fleet, OF_SURVEYS if fleet.kind == "fishery" else OF_FISHERIES, f"it is a {fleet.kind}")
        if not fleet.by_age:
            keys = ["ages", "errors", "correlation_groups", "plus_group", "power_groups"]
            yield Unused(path, fleet, keys, "an index of biomass has no ages")
        elif fleet.errors == "independent":
            yield Unused(path, fleet, ["correlation_groups"], 'errors is "independent"')
        if fleet.measures == "spawning_biomass" and fleet.kind == "survey":
            yield Unused(path, fleet, ["time"], "spawning biomass is that at spawning")
