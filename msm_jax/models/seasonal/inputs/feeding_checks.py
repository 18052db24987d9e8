"""Checks on who eats whom. They leave each row of the stomachs with its weights, sample size and concentration."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.grown_biology import LengthWeight
from msm_jax.models.seasonal.inputs.biology import alive, biology_of, classes_of, of_predator, rows_for
from msm_jax.models.seasonal.inputs.gaps import refuse_gaps
from msm_jax.models.seasonal.inputs.samples import SAMPLE, Diet, shares_at_length
from msm_jax.models.seasonal.inputs.settings import Predation, SeasonalSettings
from msm_jax.models.seasonal.inputs.tables import FEEDING_TABLES
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.unused import Unused, warn_of_unused

# Shares may sum to this much through rounding.
MOST_TOTAL = 1.02
_OF_A_SAMPLE = ("predator_weight", "sample_size", "concentration")


def _check_predator(settings: SeasonalSettings, data: Data, name: str, review: Review) -> None:
    key, rule = f"predators.{name}", settings.predators[name].ration
    table, column = ("biology", "species") if name in settings.species else ("outside_predators", "predator")
    if (rows := rows_for(data[table], column, name)).empty and name not in settings.species:
        hint = suggest(name, settings.species)
        review.refuse(SETTINGS, f"{key}: this is not a species, and has no rows in outside_predators. {hint}")
    elif rule and {np.size(rule.coefficient), np.size(rule.exponent)} - {1, settings.seasons}:
        review.refuse(SETTINGS, f"{key}.ration: give one value, or one for each of the {settings.seasons} seasons.")
    elif rule and rows["ration"].notna().any():
        review.warn(table, f"the ration of {name} is not used, since {key}.ration is set.", column="ration")
    elif not rule:
        rations = of_predator(settings, data, name, "ration")
        refuse_gaps(settings, table, "ration", name, rations, classes_of(settings, data, name), review)


def _weights(rows: pd.DataFrame, whose: str, relations: dict[str, LengthWeight | None], review: Review) -> pd.Series:
    """The weights given, and elsewhere those that follow from length."""
    a, b = (
        rows[whose].map({x: getattr(own, key) for x, own in relations.items() if own}).astype(float) for key in "ab"
    )
    weights = rows[f"{whose}_weight"].fillna(a * rows[f"{whose}_length"] ** b / 1000).where(rows[whose] != "other")
    for row, name in rows.loc[~(weights > 0) & (rows[whose] != "other"), whose].drop_duplicates().items():
        review.refuse("stomachs", f"give this weight, or set length_weight for {name}.", row, f"{whose}_weight")
    return weights


def _tidy_stomachs(settings: SeasonalSettings, rows: pd.DataFrame, review: Review) -> pd.DataFrame:
    rows, sample = rows.copy(), ["predator", *SAMPLE]
    for row in rows.index[(rows["prey"] == "other") == rows["prey_length"].notna()]:
        review.refuse("stomachs", "a species needs a length class here, and other food has none.", row, "prey_length")
    for column in _OF_A_SAMPLE:
        first = rows.groupby(sample)[column].transform("first")
        for row in rows.index[rows[column].notna() & (rows[column] != first)]:
            review.refuse("stomachs", f"a sample has one {column}, and another of its rows differs.", row, column)
        rows[column] = first
    totals = rows.groupby(sample)["proportion"].transform("sum")
    if totals.median() > 50:
        review.warn("stomachs", "the shares sum to about 100, so they are read as percentages.", column="proportion")
        rows["proportion"], totals = rows["proportion"] / 100, totals / 100
    for row, one in rows[totals > MOST_TOTAL].drop_duplicates(sample).iterrows():
        cause = f"the shares of {one['predator']} of {one['predator_length']:g} cm in {one['year']}, season"
        review.refuse("stomachs", f"{cause} {one['season']}, sum to {totals[row]:.3g}, above 1.", row, "proportion")
    of_species = {name: species.length_weight for name, species in settings.species.items()}
    of_predators = {name: one.length_weight or of_species.get(name) for name, one in settings.predators.items()}
    return rows.assign(
        predator_weight=_weights(rows, "predator", of_predators, review),
        prey_weight=_weights(rows, "prey", of_species, review),
        sample_size=rows["sample_size"].fillna(1.0),
    )


def _check_keys(settings: SeasonalSettings, data: Data, diets: list[Diet], review: Review) -> None:
    """Each prey in a sample needs some fish of the lengths at which it was found."""
    rows = data["age_length"]
    totals = rows.groupby(["species", "year", "season", "age"], dropna=False)["probability"].transform("sum")
    for row in rows[totals > MOST_TOTAL].drop_duplicates(["species", "year", "season", "age"]).index:
        review.refuse("age_length", "the shares of this age sum to more than 1.", row, "probability")
    fitted = pd.concat([diet.fitted.assign(pooled=diet.predator.pool_prey_lengths) for diet in diets])
    for prey, species in settings.species.items():
        if len(cells := rows_for(fitted, "prey", prey)):
            shares = shares_at_length(settings, data, prey, cells)
            cells = cells.assign(fish=(shares * alive(settings, species)[cells["season"].to_numpy(int) - 1]).sum(1))
            pooled = cells.groupby(["predator", "sample"])["fish"].transform("sum")
            for row in cells.index[pooled.where(cells["pooled"], cells["fish"]) == 0]:
                cause = f"age_length has no {prey} of this length in this year and season."
                review.refuse("stomachs", cause, row, "prey_length")
            when = cells["year"].to_numpy(int) - settings.years[0], cells["season"].to_numpy(int) - 1
            cells["within"] = (shares * biology_of(settings, data, prey, "inside")[when]).sum(1)
            within = cells.groupby(["predator", "sample"])["within"].transform("sum")
            absent = (within.where(cells["pooled"], cells["within"]) == 0) & (cells["fish"] > 0)
            for row in cells.index[absent]:
                cause = f"no {prey} of this length is inside the area then, by the column 'inside' of biology."
                review.refuse("stomachs", cause, row, "prey_length")


def _check_diet(diet: Diet, review: Review) -> None:
    name, predator = diet.name, diet.predator
    if diet.fitted.empty:
        review.warn("stomachs", f"{name} has no stomachs to fit, so it eats nothing in this model.")
    limits = rows_for(diet.data["size_limits"], "predator", name)
    if predator.size_limits == "given" and (absent := [x for x in diet.prey if x not in set(limits["prey"])]):
        review.refuse("size_limits", f"{name} has no limits for {listed(absent)}; add the rows.")
    elif predator.size_limits != "given" and len(limits):
        review.warn("size_limits", f'the rows of {name} are not used, since its size_limits is not "given".')


def _check_overlap(rows: pd.DataFrame, diets: list[Diet], review: Review) -> None:
    for row in rows.index[rows["overlap"].isna() == rows["estimate"].isna()]:
        review.refuse("overlap", "give either an overlap or a name under estimate.", row, "overlap")
    eaten = {(x.name, *cell) for x in diets for cell in zip(x.fitted["prey"], x.fitted["season"], strict=True)}
    found = np.array([(x.predator, x.prey, x.season) in eaten for x in rows.itertuples()], bool)
    for row in rows.index[(rows["overlap"] == 0) & (found | (rows["prey"] == "other"))]:
        review.refuse("overlap", "this cannot be 0 for other food, or for prey found in that season.", row, "overlap")
    if blind := sorted(set(rows["estimate"].dropna()) - set(rows.loc[found, "estimate"])):
        review.warn("overlap", f"no stomach speaks of {listed(blind)}, so the overlap there stays at 1.")


def _unused(settings: SeasonalSettings, diets: list[Diet]) -> Iterator[Unused]:
    if not diets:
        keys = [key for key in Predation.model_fields if key != "enabled"]
        yield Unused("predation", settings.predation, keys, "nothing is eaten")
        yield Unused("", settings, ["predators"], "nothing is eaten")
        yield from (
            Unused(f"species.{x}", one, ["length_weight"], "nothing is eaten") for x, one in settings.species.items()
        )
    elif settings.predation.numbers == "start":
        yield Unused("predation", settings.predation, ["tolerance", "max_sweeps"], "M2 needs no sweeps")
    for name, predator in settings.feeding.items():
        if not predator.other_food_by_size:
            yield Unused(f"predators.{name}", predator, ["reference_weight"], "other_food_by_size is not set")
    for name, species in settings.species.items():
        if not any(name in diet.prey for diet in diets):
            yield Unused(f"species.{name}", species, ["dies_of_predation"], "no predator eats that species")


def check_feeding(settings: SeasonalSettings, data: Data, review: Review) -> None:
    if not settings.feeding:
        for table in (one.name for one in FEEDING_TABLES):
            data[table] = review.leave_out(table, data[table], pd.Series(True, data[table].index), "no predation")
        warn_of_unused(_unused(settings, []), review)
        return
    faults = len(review.problems)
    for name in settings.feeding:
        _check_predator(settings, data, name, review)
    data["stomachs"] = _tidy_stomachs(settings, data["stomachs"], review)
    if len(review.problems) > faults:
        return
    diets = [Diet(settings, data, name) for name in settings.feeding]
    for diet in diets:
        _check_diet(diet, review)
    _check_keys(settings, data, diets, review)
    _check_overlap(data["overlap"], diets, review)
    warn_of_unused(_unused(settings, diets), review)
    rows = data["stomachs"]
    for reason, kept in (("no share, or under min_share", "found"), ("sample_size 0, or prey too large", "fitted")):
        used = pd.concat([getattr(diet, kept) for diet in diets]).index
        rows = review.leave_out("stomachs", rows, pd.Series(~rows.index.isin(used), rows.index), reason)
