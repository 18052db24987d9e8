"""The checks of `production` that span settings and tables."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.diet import normalise_diet
from msm_jax.models.parts.inputs.fleets import UNIT_SLIP
from msm_jax.models.parts.inputs.species import refuse_gaps
from msm_jax.models.production.inputs.settings import ProductionSettings, Species
from msm_jax.models.production.inputs.tables import VALUE, given_biomass, own_rows, series
from msm_jax.models.production.inputs.unused import unused
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import warn_of_unused

# Mean weight as a share of Winf. Outside this range, one of the two is probably in another unit.
LIKELY_WEIGHTS = (0.002, 2.0)
LIKELY_F = 10.0
# Landings as a share of biomass.
LIKELY_HARVEST = (1e-3, 10.0)
# The most that a given predator, and any other species, outweighs all the rest.
MOST_OF_THE_REST = {"given": 20.0, "modelled": 300.0}


def check(settings: ProductionSettings, data: Data, review: Review) -> None:
    for name, species in settings.species.items():
        for key, cause in _role_faults(settings, name, species).items():
            review.refuse(SETTINGS, f"species.{name}.{key}: {cause}")
    if settings.predation.change_year not in (None, *span(settings.years)[1:]):
        review.refuse(SETTINGS, "predation.change_year: it must lie within the years, after the first.")
    review.stop_on_problems()
    for table, column in VALUE.items():
        blank = data[table][[column, "adult_weight"] if table == "biology" else [column]].isna().all(axis=1)
        data[table] = review.leave_out(table, data[table], blank, "blank")
    _check_errors(settings, data, review)
    for name, species in settings.species.items():
        _check_weights(settings, data, name, review)
        (_check_stock if species.biomass == "modelled" else _check_given)(settings, data, name, review)
        _warn_of_slips(data, name, review)
    _warn_of_odd_stocks(settings, data, review)
    _check_diet(settings, data, review)
    if not review.problems:
        warn_of_unused(unused(settings, data), review)


def _role_faults(settings: ProductionSettings, name: str, species: Species) -> dict[str, str]:
    """What is wrong with a species' place in the food web, by key."""
    faults, stocks = {}, settings.stocks
    named = {f"prey.{prey}": prey for prey in species.prey} | {"juveniles": species.juveniles}
    for key, other in named.items():
        if other is not None and other not in stocks:
            faults[key] = f"'{other}' is not a species whose biomass is modelled. {suggest(other, stocks)}"
    if species.biomass == "modelled":
        if (species.m is None) == (species.m1 is None):
            faults["m"] = "give either m, all natural mortality, or m1, the part that is not modelled predation."
        if species.juveniles:
            faults["juveniles"] = f'this needs biomass = "given". A modelled cannibal lists {name} among its prey.'
    else:
        if not species.prey:
            faults["prey"] = "a species whose biomass is given takes part only as a predator, so name its prey."
        if species.juveniles and species.m is None:
            faults["m"] = "this key is needed, to work out how many adults survive beside the juveniles."
        if species.m1 is not None:
            faults["m1"] = "this has no meaning when biomass is given."
    if not species.prey and species.other_food:
        faults["other_food"] = f"{name} eats nothing yet; name its prey."
    if species.prey and settings.predation.suitability == "size" and species.other_food is None:
        faults["other_food"] = 'give its biomass, or estimate it with predation.suitability = "stomachs".'
    return faults


def _check_errors(settings: ProductionSettings, data: Data, review: Review) -> None:
    """Fill in `log_sd` of the biomass table."""
    biomass = data["biomass"]
    for row in biomass.index[biomass["cv"].notna() & biomass["log_sd"].notna()]:
        review.refuse("biomass", "this row has both cv and log_sd; keep one.", row, "cv")
    data["biomass"] = biomass = biomass.assign(log_sd=biomass["log_sd"].fillna(np.log1p(biomass["cv"] ** 2) ** 0.5))
    for name, rows in biomass[biomass["log_sd"].isna()].groupby("species"):
        if settings.species[name].sd == "table":
            cause = f'{name} has no cv in {listed(rows["year"], 4)}; add it, or set species.{name}.sd = "estimate".'
            review.refuse("biomass", cause, rows.index[0], "cv")


def _require(settings: ProductionSettings, data: Data, table: str, name: str, review: Review, column: str = "") -> None:
    refuse_gaps(table, own_rows(data, table, name), column or VALUE[table], name, review, year=span(settings.years))


def _check_weights(settings: ProductionSettings, data: Data, name: str, review: Review) -> None:
    rows, winf = own_rows(data, "biology", name), settings.species[name].growth.asymptotic_weight(settings.units)
    _require(settings, data, "biology", name, review)
    if rows["adult_weight"].notna().any():
        _require(settings, data, "biology", name, review, "adult_weight")
    weights = rows["weight"].dropna()
    if len(weights) and not LIKELY_WEIGHTS[0] < weights.median() / winf < LIKELY_WEIGHTS[1]:
        cause = f"{name} weighs {weights.median():g} kg, and its asymptotic weight is {winf:g} kg. Check that both"
        review.warn("biology", f"{cause} are in the unit of units.weight.", column="weight")


def _check_stock(settings: ProductionSettings, data: Data, name: str, review: Review) -> None:
    species = settings.species[name]
    if own_rows(data, "biomass", name).empty:
        review.refuse("biomass", f"{name} has no biomass in these years to be fitted to; add its rows.")
    if len(rows := own_rows(data, "given_biomass", name)):
        cause = f'{name} is modelled; move these rows to biomass, or set species.{name}.biomass = "given".'
        review.refuse("given_biomass", cause, rows.index[0], "species")
    for table, otherwise in (("recruitment", "the same in every year"), ("fishing", "0")):
        if own_rows(data, table, name).empty:
            review.warn(table, f"{name} has no rows, so its {table} is taken to be {otherwise}.")
        else:
            _require(settings, data, table, name, review)
    fishing = own_rows(data, "fishing", name)["f"]
    if species.catchability == "estimate" and not fishing.any():
        review.refuse(SETTINGS, f"species.{name}.catchability: it cannot be estimated, since {name} is never fished.")
    if species.catchability != "estimate" and fishing.max() * species.catchability > LIKELY_F:
        cause = f"this makes {name}'s F {fishing.max() * species.catchability:g} a year. If it is effort, give"
        review.warn("fishing", f'{cause} species.{name}.catchability a number or "estimate".', fishing.idxmax(), "f")


def _check_given(settings: ProductionSettings, data: Data, name: str, review: Review) -> None:
    _require(settings, data, "given_biomass", name, review)
    for table in ("recruitment", "fishing"):
        data[table] = review.leave_out(table, data[table], data[table]["species"] == name, "biomass is given")
    landings = own_rows(data, "landings", name)
    if settings.species[name].juveniles and len(landings):
        _require(settings, data, "landings", name, review)
        known = np.isfinite(series(settings, data, "given_biomass", name))
        if years := np.array(span(settings.years))[known & (given_biomass(settings, data, name) < 0)].tolist():
            cause = f"more {name} are landed in {listed(years)} than the adults that survive M; check the units."
            review.refuse("landings", cause, landings.index[landings["year"] == years[0]][0], "landings")


def _warn_of_slips(data: Data, name: str, review: Review) -> None:
    for table in ("biomass", "given_biomass", "biology"):
        values = own_rows(data, table, name)[VALUE[table]].dropna()
        relative = values / values.median() if len(values) > 2 else values.iloc[:0]
        for row, times in relative[(relative > UNIT_SLIP) | (relative < 1 / UNIT_SLIP)].items():
            review.warn(table, f"this is {times:.3g} times the median of {name}; check its unit.", row, VALUE[table])


def _warn_of_odd_stocks(settings: ProductionSettings, data: Data, review: Review) -> None:
    """A whole series of biomass that is out of scale with its landings, or with the other species."""
    tables = {name: "biomass" if name in settings.stocks else "given_biomass" for name in settings.species}
    usual = pd.Series({name: own_rows(data, table, name)["biomass"].median() for name, table in tables.items()})
    for name, table in tables.items():
        landed, rest = own_rows(data, "landings", name)["landings"].max(), usual.drop(name).sum()
        if landed > 0 and not LIKELY_HARVEST[0] < landed / usual[name] < LIKELY_HARVEST[1] and usual[name] > 0:
            beside = f"its landings reach {landed:,.0f} t"
        elif usual[name] > MOST_OF_THE_REST[settings.species[name].biomass] * rest > 0:
            beside = f"the other species together have {rest:,.0f} t"
        else:
            continue
        cause = f"{name} has a biomass of {usual[name]:,.0f} t, and {beside}. One may be 1,000 times off"
        review.warn(table, f"{cause}; both are in the unit of units.biomass.", column="biomass")


def _check_diet(settings: ProductionSettings, data: Data, review: Review) -> None:
    diet, form = data["diet"], settings.predation.suitability
    if form == "none":
        data["diet"] = review.leave_out("diet", diet, pd.Series(True, index=diet.index), "predation is off")
        return
    if not settings.predators:
        review.refuse(SETTINGS, 'species: none has prey. Name them, or set predation.suitability = "none".')
        return
    for (predator, prey), rows in diet[diet["proportion"] > 0].groupby(["predator", "prey"]):
        if predator not in settings.predators or prey not in ("other", *settings.species[predator].prey):
            cause = f"{prey} is not in species.{predator}.prey; add it there, or count this share as other food."
            review.refuse("diet", cause, rows.index[0], "prey")
    for (year, predator), sizes in diet.groupby(["year", "predator"], dropna=False)["sample_size"]:
        if sizes.nunique() > 1:
            cause = f"the rows of {predator}{'' if pd.isna(year) else f' in {year}'} differ in sample size; give one."
            review.refuse("diet", cause, sizes.index[0], "sample_size")
    data["diet"] = normalise_diet(diet, review, ("year", "predator"))
    for name in settings.predators:
        _check_stomachs(settings, own_rows(data, "diet", name), name, review)


def _check_stomachs(settings: ProductionSettings, rows: pd.DataFrame, name: str, review: Review) -> None:
    if (undated := rows["year"].isna()).any() and not undated.all():
        review.refuse("diet", f"give a year in all of {name}'s rows, or in none.", rows.index[undated][0], "year")
    found = rows[(rows["proportion"] > 0) & (rows["prey"] != "other")]
    if settings.predation.suitability == "size":
        if without := sorted(set(rows["year"].dropna()) - set(found["year"].dropna())):
            review.warn("diet", f"{name} ate no modelled prey in {listed(without)}; a share of 0 is not fitted.")
    elif found.empty:
        review.refuse("diet", f'no stomach of {name} holds a modelled prey. Add some, or use suitability = "size".')
    elif unseen := sorted(set(settings.species[name].prey) - set(found["prey"])):
        review.warn("diet", f"no stomach of {name} holds {listed(unseen)}, so that preference will fall to its bound.")
