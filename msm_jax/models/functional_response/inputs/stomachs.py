"""Checks on the two tables of stomach contents."""

import pandas as pd

from msm_jax.models.functional_response.inputs.biology import mid_lengths, within_reach
from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data

VALUE_COLUMNS = {"diet_by_length": "proportion", "prey_counts": "count"}
ROUNDING = 0.03


def check_stomachs(settings: FunctionalResponseSettings, data: Data, review: Review) -> None:
    is_off = settings.predation.suitability == "none"
    for table, column in VALUE_COLUMNS.items():
        rows = review.leave_out(table, data[table], pd.Series(is_off, index=data[table].index), "predation is off")
        data[table] = review.leave_out(table, rows, rows[column].isna(), "blank")
        _check_links(settings, table, data[table], review)
    if not (is_off or settings.predators or settings.outside_menus):
        review.refuse(SETTINGS, 'no species eats another. Set species.X.eats, or predation.suitability = "none".')
    review.stop_on_problems()
    _check_years(settings, data, review)
    _check_shares(settings, data["diet_by_length"], review)
    data["prey_counts"] = _reachable_counts(settings, data["prey_counts"], review)
    for name in settings.predators:
        for prey in settings.species[name].eats:
            if not within_reach(settings.species[name], settings.species[prey]).any():
                review.refuse(SETTINGS, f"species.{name}.eats: no {name} is longer than a {prey}; check their growth.")
            for table in VALUE_COLUMNS:
                if not ((data[table]["predator"] == name) & (data[table]["prey"] == prey)).any():
                    review.warn(table, f"no row has {name} eating {prey}; add some, or fix that link's parameters.")


def _check_links(settings: FunctionalResponseSettings, table: str, rows: pd.DataFrame, review: Review) -> None:
    for (predator, prey), link in rows.groupby(["predator", "prey"]):
        if prey not in settings.species[predator].eats:
            cause = f"{predator} does not eat {prey} in this study; add it to species.{predator}.eats."
            review.refuse(table, cause, link.index.min(), "prey")


def _check_years(settings: FunctionalResponseSettings, data: Data, review: Review) -> None:
    given, (first, last) = settings.predation.diet_years, settings.years
    if given and settings.predators and (given[1] < first or given[0] > last):
        review.refuse(SETTINGS, f"predation.diet_years: none of them lies within {first}-{last}.")
    for table in VALUE_COLUMNS:
        undated = data[table].index[data[table]["year"].isna()]
        if len(undated) and not given:
            cause = "this row has no year; give one, or set predation.diet_years to the years that were pooled."
            review.refuse(table, cause, undated.min(), "year")


def _check_shares(settings: FunctionalResponseSettings, diet: pd.DataFrame, review: Review) -> None:
    for row in diet.index[diet["se"].isna()]:
        review.refuse("diet_by_length", "a share needs its standard error.", row, "se")
    for (_, predator, length), rows in diet.groupby(["year", "predator", "length"], dropna=False):
        total = rows["proportion"].sum() * settings.predation.diet_multiplier
        if total > 1 + ROUNDING:
            cause = f"the shares of {predator} from {length:g} cm sum to {total:.3g}, which is more than its diet."
            review.refuse("diet_by_length", cause, rows.index.min(), "proportion")
        species = settings.species[predator]
        longest = mid_lengths(species)[-1] * (1 + 4 * species.growth.cv) * settings.units.factor("length")
        if length > longest:
            cause = f"no {predator} grows to {length:g} cm; check the unit of length, and its growth."
            review.refuse("diet_by_length", cause, rows.index.min(), "length")


def _reachable_counts(settings: FunctionalResponseSettings, counts: pd.DataFrame, review: Review) -> pd.DataFrame:
    """Older predators join the plus group. Prey that the model cannot have eaten are named and left out."""
    beyond = pd.Series(False, index=counts.index)
    oldest = counts["predator"].map({name: one.ages[1] for name, one in settings.species.items()})
    counts = counts.assign(predator_age=counts["predator_age"].clip(upper=oldest.astype("Int64")))
    for (predator, prey), rows in counts.groupby(["predator", "prey"]):
        reach = within_reach(settings.species[predator], settings.species[prey])
        for row, age, prey_age, count in rows[["predator_age", "prey_age", "count"]].itertuples():
            beyond[row] = not reach[age, min(prey_age, reach.shape[1] - 1)]
            if beyond[row] and count > 0:
                cause = f"{predator} of age {age} cannot eat {prey} of age {prey_age} in this model; it is left out."
                review.warn("prey_counts", cause, row, "prey_age")
    return review.leave_out("prey_counts", counts, beyond, "prey out of reach")
