"""The tables of `catch_at_age`, and the checks that span them."""

import pandas as pd

from msm_jax.errors import listed
from msm_jax.study import common_tables as common
from msm_jax.study.diet import check_diet_by_age
from msm_jax.study.fleets import check_fleets, rows_of
from msm_jax.study.forms import Data
from msm_jax.study.forms.catch_at_age.settings import CatchAtAgeSettings
from msm_jax.study.grids import span
from msm_jax.study.review import SETTINGS, Review
from msm_jax.study.schema import Table
from msm_jax.study.species import biology_table, check_biology, refuse_gaps

FLEET_TABLES = (common.CATCH, common.INDICES, common.AGE_COMPOSITIONS, common.LENGTH_COMPOSITIONS)


def tables(settings: CatchAtAgeSettings) -> list[Table]:
    return [biology_table(settings.species), *FLEET_TABLES, common.DIET]


def check(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    data["biology"] = check_biology(settings, data["biology"], review)
    check_fleets(settings, data, review)
    _check_coverage(settings, data, review)
    if settings.predation.suitability == "none":
        everything = pd.Series(True, index=data["diet"].index)
        data["diet"] = review.leave_out("diet", data["diet"], everything, "predation is off")
    else:
        data["diet"] = check_diet_by_age(data["diet"], settings.species, review)
        _check_predators(settings, data, review)


def _check_coverage(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    """Every species and fleet has the data that its parameters need."""
    for name, species in settings.species.items():
        if species.ages[0] == species.ages[1]:
            review.refuse(SETTINGS, f"species.{name}.ages: this model needs at least two ages.")
        if all(fleet.species != name for fleet in settings.fleets.values()):
            review.refuse(SETTINGS, f"species.{name}: no fleet observes it; add a fishery or a survey.")
    for name, fleet in settings.fleets.items():
        lengths = rows_of(data["length_compositions"], name)
        if len(lengths) and settings.species[fleet.species].growth is None:
            review.refuse(SETTINGS, f"species.{fleet.species}.growth: this key is needed for the lengths of {name}.")
        if lengths.empty and rows_of(data["age_compositions"], name).empty:
            cause = f"fleets.{name} has no compositions to inform its selectivity; add some, or fix its parameters."
            if not any(key.startswith(f"{name}.") for key in settings.parameters):
                review.warn(SETTINGS, cause)


def _check_predators(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    diet, biology = data["diet"], data["biology"]
    if not (diet.loc[diet["prey"] != "other", "proportion"] > 0).any():
        cause = 'no stomach in these years holds a modelled prey. Add some, or set predation.suitability = "none".'
        review.refuse("diet", cause)
    for name, stomachs in diet.groupby("predator"):
        species, rows = settings.species[name], biology[biology["species"] == name]
        sampled = sorted(set(stomachs["predator_age"]))
        refuse_gaps("biology", rows, "ration", name, review, year=span(settings.years), age=sampled)
        if not species.other_food and (stomachs.loc[stomachs["prey"] == "other", "proportion"] > 0).any():
            review.refuse(SETTINGS, f"species.{name}.other_food: its stomachs hold other food, so give its biomass.")
        feeding = set(rows.loc[rows["ration"] > 0, "age"])
        if unsampled := sorted(feeding - set(sampled)):
            review.warn("diet", f"{name} has no stomachs at ages {listed(unsampled)}, which so eat only other food.")
        hunting = set(stomachs.loc[(stomachs["prey"] != "other") & (stomachs["proportion"] > 0), "predator_age"])
        if fasting := sorted(hunting - feeding):
            review.warn("biology", f"{name} has prey in its stomachs but no ration at ages {listed(fasting)}.")
