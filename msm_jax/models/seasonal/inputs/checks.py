"""Checks on a seasonal study's species. Its fleets and its feeding have their own."""

import numpy as np
import pandas as pd

from msm_jax.models.parts.inputs.landed import check_landed, fisheries_of
from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.models.seasonal.inputs.biology import biology_of, rows_for, spawning_moment, years_in_curve
from msm_jax.models.seasonal.inputs.feeding_checks import check_feeding
from msm_jax.models.seasonal.inputs.fleet_checks import check_fleets
from msm_jax.models.seasonal.inputs.gaps import refuse_gaps
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span

FEWEST_RECRUITMENTS = 3


def _within_seasons(settings: SeasonalSettings, table: str, rows: pd.DataFrame, review: Review) -> pd.DataFrame:
    late = (rows["season"] > settings.seasons).fillna(False).to_numpy(bool)
    for row in rows.index[late]:
        review.refuse(table, f"the study has {settings.seasons} seasons; mend this or set seasons.", row, "season")
    return rows[~late]


def _check_recruitment(settings: SeasonalSettings, data: Data, name: str, review: Review) -> None:
    species, key = settings.species[name], f"species.{name}.recruitment"
    if (count := years_in_curve(settings, species).sum()) < FEWEST_RECRUITMENTS:
        review.refuse(SETTINGS, f"{key}: it rests on {count} years, and needs {FEWEST_RECRUITMENTS}; widen its years.")
    if settings.integrates(f"{name}.recruits") and species.recruitment.weight != 1:
        cause = "a weighted term is not a density, so random_effects cannot integrate it out; set it to 1."
        review.refuse(SETTINGS, f"{key}.weight: {cause}")
    if species.recruitment.form == "mean":
        return
    season, passed = spawning_moment(settings, species)
    maturity = biology_of(settings, data, name, "maturity")[:, season]
    if species.ages[0] == 0 and (season + passed > species.recruit_season - 1 or (maturity[:, 0] > 0).any()):
        cause = "recruits of age 0 come from the same year's spawners, so they must be immature, and spawning_time"
        review.refuse(SETTINGS, f"{key}: {cause} cannot be later than the start of recruit_season.")
    if (maturity == 0).all(axis=1).any():
        review.refuse(SETTINGS, f"{key}: a curve needs spawners, and in some year {name} has no mature age.")


def _check_species(settings: SeasonalSettings, data: Data, name: str, review: Review) -> None:
    species, key, rows = settings.species[name], f"species.{name}", rows_for(data["biology"], "species", name)
    if species.recruit_season > settings.seasons:
        review.refuse(SETTINGS, f"{key}.recruit_season: the study has only {settings.seasons} seasons.")
    if species.ages[0] == species.ages[1]:
        review.refuse(SETTINGS, f"{key}.ages: this model needs at least two ages.")
    if species.f_ages and not set(span(species.f_ages)) <= set(span(species.ages)):
        review.refuse(SETTINGS, f"{key}.f_ages: these must lie within the ages {list(species.ages)}.")
    if species.m1 is None and rows["m1"].isna().all():
        review.refuse(SETTINGS, f"{key}.m1: give a number, or fill the column 'm1' of biology.")
    elif species.m1 is not None and rows["m1"].notna().any():
        review.warn("biology", f"the m1 of {name} is not used, since {key}.m1 is set.", column="m1")
    for column in ["weight"] + ["m1"] * bool(rows["m1"].notna().any()):
        values = biology_of(settings, data, name, column)
        refuse_gaps(settings, "biology", column, name, values, span(species.ages), review)
    _check_recruitment(settings, data, name, review)
    if np.nanmedian(rows["weight"].to_numpy(float)) > 200 if len(rows) else False:
        cause = f'{name} weighs {rows["weight"].median():g} kg at middle age. If that is grams, set units.weight = "g".'
        review.warn("biology", cause, column="weight")


def check(settings: SeasonalSettings, data: Data, review: Review) -> None:
    for table in [table for table, rows in data.items() if "season" in rows]:
        data[table] = _within_seasons(settings, table, data[table], review)
    for table in ("biology", "age_length"):
        outside = outside_ages(data[table]["species"], data[table]["age"], settings.species)
        data[table] = review.leave_out(table, data[table], outside, "outside the ages")
    for name in settings.species:
        _check_species(settings, data, name, review)
    check_fleets(settings, data, review)
    check_landed(settings, data, review, fisheries_of(settings))
    check_feeding(settings, data, review)
    review.stop_on_problems()
