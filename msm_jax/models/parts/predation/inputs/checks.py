"""Checks on predators, their stomachs and a given suitability."""

import pandas as pd

from msm_jax.errors import listed
from msm_jax.models.parts.inputs.diet import check_diet_by_age, describe_stomach, stomach_columns
from msm_jax.models.parts.inputs.sexes import of_sex, sexes_of
from msm_jax.models.parts.inputs.species import outside_ages, refuse_gaps
from msm_jax.models.parts.predation.inputs.rations import check_ration
from msm_jax.models.parts.predation.inputs.settings import PredationSettings
from msm_jax.models.parts.predation.inputs.web import eater_grid, feeding_records, prey_found
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span


def check_predation(settings: PredationSettings, data: Data, review: Review) -> None:
    form = settings.predation.suitability
    used = {"none": None, "given": "suitability"}.get(form, "diet")
    for table in {"diet", "suitability"} - {used}:
        reason = "predation is off" if form == "none" else f'suitability is "{form}"'
        data[table] = review.leave_out(table, data[table], pd.Series(True, index=data[table].index), reason)
    if used is None:
        return
    data[used] = (_checked_suitability if form == "given" else _checked_diet)(settings, data[used], review)
    records = feeding_records(settings, data)
    if prey_found(records).empty:
        cause = 'no row in these years holds a modelled prey. Add some, or set predation.suitability = "none".'
        review.refuse(used, cause)
    for name in settings.outside_predators:
        _check_outside(name, settings, data, review)
        if name not in set(records["predator"]):
            review.warn(used, f"{name} has no rows here, so it eats none of the modelled species.")
    for name, rows in records.groupby("predator"):
        _check_needs(name, rows, settings, data, review)
    review.stop_on_problems()
    for name, rows in records.groupby("predator"):
        _check_ages(name, rows, used, settings, data, review)


def _checked_diet(settings: PredationSettings, diet: pd.DataFrame, review: Review) -> pd.DataFrame:
    predation = settings.predation
    only_age = {name: one.ages[0] for name, one in settings.outside_predators.items() if one.ages[0] == one.ages[1]}
    diet = diet.assign(predator_age=diet["predator_age"].fillna(diet["predator"].map(only_age).astype("Int64")))
    if predation.diet_years and not set(span(predation.diet_years)) & set(span(settings.years)):
        review.refuse(SETTINGS, "predation.diet_years: these lie outside the study's years.")
    if not predation.fits_diet:
        advice = 'Give it, or estimate suitability, as with predation.suitability = "lognormal".'
        for row in diet.index[diet["predator_age"].isna()]:
            review.refuse("diet", f"the predator needs its age. {advice}", row, "predator_age")
        for row in diet.index[(diet["prey"] != "other") & diet["prey_age"].isna()]:
            review.refuse("diet", f"a modelled prey needs its age. {advice}", row, "prey_age")
    diet = check_diet_by_age(diet, settings.eaters, review, pooled=True)
    for labels, rows in diet.groupby(stomach_columns(diet), dropna=False) if predation.fits_diet else ():
        who, first = describe_stomach(dict(zip(stomach_columns(diet), labels, strict=True))), rows.index.min()
        if rows["sample_size"].nunique() != 1:
            review.refuse("diet", f"{who}: estimated suitability needs one sample size.", first, "sample_size")
        for column in rows.columns.intersection(["prey_age", "prey_sex"]):
            blank, detail = rows[column].isna(), column.removeprefix("prey_")
            for prey in set(rows.loc[blank, "prey"]) & set(rows.loc[~blank, "prey"]) - {"other"}:
                cause = f"{who}: {prey} is given both by {detail} and as a whole; keep one."
                review.refuse("diet", cause, first, column)
    return diet


def _checked_suitability(settings: PredationSettings, table: pd.DataFrame, review: Review) -> pd.DataFrame:
    """Rows that sum to 1 for each predator age, other food included."""
    too_old = outside_ages(table["predator"], table["predator_age"], settings.eaters)
    table = review.leave_out("suitability", table, too_old, "outside the ages")
    unknown = table["prey_age"].isna() | outside_ages(table["prey"], table["prey_age"], settings.species)
    for row, prey in table["prey"][unknown & (table["prey"] != "other")].items():
        review.refuse("suitability", f"give an age of {prey}, in {list(settings.species[prey].ages)}.", row, "prey_age")
    parts = [table.iloc[:0]]
    for (name, age, *_), rows in table.groupby(stomach_columns(table)[1:], dropna=False):
        total, has_other = rows["suitability"].sum(), (rows["prey"] == "other").any()
        if (total > 1 + 1e-6 and not has_other) or (total == 0 and has_other):
            cause = f"{name}, age {age}: the values sum to {total:.3g}; give the suitability of 'other' food too."
            review.refuse("suitability", cause, rows.index.min(), "suitability")
        elif has_other:
            parts.append(rows.assign(suitability=rows["suitability"] / total))
        else:
            parts += [rows, rows.iloc[:1].assign(prey="other", suitability=max(1 - total, 0.0))]
    return pd.concat(parts)


def _check_outside(name: str, settings: PredationSettings, data: Data, review: Review) -> None:
    table = data["outside_predators"]
    if name in settings.species or name in settings.fleets:
        review.refuse(SETTINGS, f"outside_predators.{name}: a species or a fleet has this name already.")
        return
    rows, ages = table[table["predator"] == name], settings.eaters[name].ages
    for row in rows.index[outside_ages(rows["predator"], rows["age"], settings.eaters)]:
        review.refuse("outside_predators", f"outside_predators.{name}.ages is {list(ages)}; widen it.", row, "age")
    for column in ("numbers", "weight") if settings.predation.by_size else ("numbers",):
        refuse_gaps("outside_predators", rows, column, name, review, year=span(settings.years), age=span(ages))


def _check_needs(name: str, rows: pd.DataFrame, settings: PredationSettings, data: Data, review: Review) -> None:
    """A predator has a ration, and other food if it eats any."""
    if name in settings.species:
        check_ration(name, settings, data, sorted(set(rows["predator_age"].dropna())), review)
    eats_other = (rows.loc[rows["prey"] == "other", "proportion"] > 0).any()
    if not settings.eaters[name].other_food and (eats_other or settings.predation.fits_diet):
        key = f"{'species' if name in settings.species else 'outside_predators'}.{name}.other_food"
        why = "its stomachs hold other food" if eats_other else "suitability is estimated against other food"
        review.refuse(SETTINGS, f"{key}: {why}, so give its biomass.")


def _check_ages(
    name: str, rows: pd.DataFrame, table: str, settings: PredationSettings, data: Data, review: Review
) -> None:
    """The ages that have a ration are those whose diet is known."""
    eats = eater_grid(settings, data, name, "ration").max(axis=0) > 0
    feeding = {age for age, has_ration in zip(span(settings.eaters[name].ages), eats, strict=True) if has_ration}
    if not feeding and rows["predator_age"].isna().any():
        review.refuse("biology", f"{name} has stomachs but no ration at any age; give one.", column="ration")
    if not settings.predation.fits_diet and (unsampled := sorted(feeding - set(rows["predator_age"]))):
        what = "stomachs" if table == "diet" else table
        review.warn(table, f"{name} has no {what} at ages {listed(unsampled)}, which so eat only other food.")
    elif not settings.predation.fits_diet and len(sexes := sexes_of(settings.eaters[name])) > 1:
        for sex in sexes:
            if unsampled := sorted(feeding - set(of_sex(rows, sex, "predator_sex")["predator_age"])):
                review.warn(
                    table, f"{name} has no rows for {sex}s of ages {listed(unsampled)}, which so eat only other food."
                )
    if fasting := sorted(set(prey_found(rows)["predator_age"].dropna()) - feeding):
        review.warn("biology", f"{name} has prey in its stomachs but no ration at ages {listed(fasting)}.")
