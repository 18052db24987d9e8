"""The checks of `msvpa` on who eats whom."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.msvpa.inputs.biology import axes_of, feeding_column
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.msvpa.inputs.size_ratio import size_links
from msm_jax.models.parts.inputs.diet import ROUNDING, check_diet_by_age
from msm_jax.models.parts.inputs.grown_biology import name_cells, rows_for
from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data

# The table that each form of suitability reads, and its column.
SOURCES = {"stomachs": ("diet", "proportion"), "given": ("suitability", "suitability")}
OTHER_FORMS = 'or set predation.suitability to "stomachs", "given", "size_ratio" or "none" as the data allow.'


def check_predation(settings: MsvpaSettings, data: Data, review: Review) -> None:
    form = settings.predation.suitability
    unread = [table for name, (table, _) in SOURCES.items() if name != form] + ["outside_predators"] * (form == "none")
    for table in unread:
        everything = pd.Series(True, index=data[table].index)
        data[table] = review.leave_out(table, data[table], everything, f"suitability is {form}")
    if form == "none":
        return
    outside = outside_ages(data["outside_predators"]["predator"], data["outside_predators"]["age"], settings.eaters)
    data["outside_predators"] = review.leave_out(
        "outside_predators", data["outside_predators"], outside, "outside the ages"
    )
    if form == "size_ratio":
        return _check_size_ratio(settings, data, review)
    table, column = SOURCES[form]
    data[table] = (_check_diet if form == "stomachs" else _check_table)(settings, data[table], review)
    foods = data[table][data[table][column] > 0]
    if not (foods["prey"] != "other").any():
        review.refuse(table, f"no predator eats a modelled prey in these years. Add rows, {OTHER_FORMS}")
    for name, rows in foods.groupby("predator"):
        ration = _check_eater(settings, data, name, sorted(set(rows["predator_age"])), review)
        if (rows["prey"] == "other").any() and not settings.eaters[name].other_food:
            review.refuse(SETTINGS, f"{_key(settings, name)}.other_food: it eats other food, so give its biomass.")
        axes = axes_of(settings, name)
        known = [
            [((rows["season"].fillna(x) == x) & (rows["predator_age"] == age)).any() for age in axes["age"]]
            for x in axes["season"]
        ]
        if (unknown := (ration > 0).any(axis=0) & ~np.array(known)).any():
            where = name_cells(unknown, {"season": axes["season"], "age": axes["age"]}, 8)
            review.warn(table, f"{name} has no rows for {where}, and there eats only other food.")
    for name in settings.outside_predators.keys() - set(foods["predator"]):
        review.warn(table, f"the outside predator {name} has no rows, and so eats nothing.")


def _key(settings: MsvpaSettings, name: str) -> str:
    return f"{'species' if name in settings.species else 'outside_predators'}.{name}"


def _check_eater(settings: MsvpaSettings, data: Data, name: str, ages: list[int], review: Review) -> np.ndarray:
    """The eater's ration, once it is known at these ages."""
    axes, species = axes_of(settings, name), settings.species.get(name)
    needed = ("growth", "length_weight", "age_at_maturity") if species and species.ration.form == "growth" else ()
    if lacking := [key for key in needed if not getattr(species, key)]:
        review.refuse(SETTINGS, f"species.{name}.ration: to come from growth it needs {listed(lacking)}.")
        return np.zeros((1, 1, 1))
    columns = ["ration"] if species else ["numbers"] + ["weight"] * (settings.predation.suitability == "size_ratio")
    for column in columns:
        if (gaps := np.isnan(feeding_column(settings, data, name, column)) & np.isin(axes["age"], ages)).any():
            remedy = f'add it, or set species.{name}.ration = "growth"' if species else "add the rows"
            cause = f"{name} has no {column} for {name_cells(gaps, axes)}; {remedy}."
            review.refuse("biology" if species else "outside_predators", cause, column=column)
    return np.nan_to_num(feeding_column(settings, data, name, "ration"))


def _refuse_mixed(table: str, frame: pd.DataFrame, column: str, review: Review) -> None:
    for predator, labels in frame.groupby("predator")[column]:
        if labels.isna().any() and labels.notna().any():
            cause = f"{predator} has rows with and without a {column}; give it in all of them or in none."
            review.refuse(table, cause, labels.index[labels.isna()][0], column)


def _check_diet(settings: MsvpaSettings, diet: pd.DataFrame, review: Review) -> pd.DataFrame:
    _refuse_mixed("diet", diet, "season", review)
    entry = diet["prey"].map({name: one.recruitment_season for name, one in settings.species.items()}).astype(float)
    youngest = diet["prey"].map({name: one.ages[0] for name, one in settings.species.items()}).astype(float)
    early = (diet["season"] < entry) & (diet["prey_age"] == youngest) & (diet["proportion"] > 0)
    for row in diet.index[early.fillna(False).to_numpy(bool)]:
        review.refuse("diet", "this prey is eaten before its recruitment_season.", row, "season")
    seasons = [check_diet_by_age(rows, settings.eaters, review) for _, rows in diet.groupby("season", dropna=False)]
    return pd.concat(seasons) if seasons else diet


def _check_table(settings: MsvpaSettings, table: pd.DataFrame, review: Review) -> pd.DataFrame:
    """The table with a row of other food for each predator: the remainder to 1 where it had none."""
    outside = outside_ages(table["predator"], table["predator_age"], settings.eaters)
    outside |= outside_ages(table["prey"], table["prey_age"], settings.species)
    table = review.leave_out("suitability", table, outside, "outside the ages")
    for row in table.index[(table["prey"] != "other") & table["prey_age"].isna()]:
        review.refuse("suitability", "a modelled prey needs its age.", row, "prey_age")
    for column in ("year", "season"):
        _refuse_mixed("suitability", table, column, review)
    eater = ["year", "season", "predator", "predator_age"]
    by_eater = table.assign(other=table["prey"] == "other").groupby(eater, dropna=False)
    totals = table.assign(suitability=by_eater["suitability"].transform("sum"))
    totals = totals[~by_eater["other"].transform("any").to_numpy(bool)].drop_duplicates(eater)
    for row, total in totals["suitability"][totals["suitability"] > 1 + ROUNDING].items():
        cause = f"this predator's suitabilities sum to {total:.3g}, above 1, so it needs a row for the prey 'other'."
        review.refuse("suitability", cause, row, "suitability")
    remainder = (1 - totals["suitability"]).round(12).clip(lower=0)
    _refuse_missing_years(settings, table, review)
    return pd.concat([table, totals.assign(prey="other", suitability=remainder)])


def _refuse_missing_years(settings: MsvpaSettings, table: pd.DataFrame, review: Review) -> None:
    for name in settings.eaters:
        years = set(rows_for(table, name, "predator")["year"].dropna())
        if years and (lacking := sorted(set(axes_of(settings, name)["year"]) - years)):
            cause = f"{name} has no rows for {listed(lacking)}; add them, or leave the year blank if all are alike."
            review.refuse("suitability", cause, column="year")


def _check_size_ratio(settings: MsvpaSettings, data: Data, review: Review) -> None:
    hunters = {name: eater for name, eater in settings.eaters.items() if eater.prey}
    if not hunters:
        review.refuse(SETTINGS, f"predation.suitability: give each predator its `prey`, {OTHER_FORMS}")
    for name, eater in hunters.items():
        for prey in eater.prey.keys() - settings.species.keys():
            hint = suggest(prey, settings.species)
            review.refuse(SETTINGS, f"{_key(settings, name)}.prey: '{prey}' is not a species. {hint}")
        if eater.other_food is None:
            review.refuse(SETTINGS, f"{_key(settings, name)}.other_food: give its biomass, or 0 if it has none.")
        _check_eater(settings, data, name, axes_of(settings, name)["age"], review)
    review.stop_on_problems()
    for link in size_links(settings, data):
        key = f"{_key(settings, link.predator)}.preference"
        if not link.reach.any() and settings.eaters[link.predator].prey[link.prey]:
            review.refuse(SETTINGS, f"{key}.min_ratio: no {link.prey} is small enough for {link.predator} to eat.")
        elif not (np.isfinite(link.eta) and link.sigma > 0):
            review.refuse(
                SETTINGS, f"{key}: too few ages of {link.prey} can be eaten to derive eta and sigma; give them."
            )
