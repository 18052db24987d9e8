"""Checks on stomach contents, which leave each stomach as shares that sum to 1."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.sheets.review import Review

ROUNDING = 0.03
STOMACH = ("year", "predator", "predator_age")


def stomach_columns(diet: pd.DataFrame) -> list[str]:
    """Those that tell one sample of stomachs from another."""
    return [*STOMACH, *(["predator_sex"] if "predator_sex" in diet else [])]


def describe_stomach(labels: Mapping[str, Any]) -> str:
    words = [f"{key.removeprefix('predator_')} {value}" for key, value in labels.items() if pd.notna(value)]
    return ", ".join(words)


def _in_percent(diet: pd.DataFrame, stomach: Sequence[str]) -> bool:
    """Shares above 1 are percentages only if the table as a whole reads that way, not for one slip."""
    totals = diet.groupby(list(stomach), dropna=False)["proportion"].sum()
    return bool((totals[totals > 0] > 2).mean() > 0.5)


def normalise_diet(diet: pd.DataFrame, review: Review, stomach: Sequence[str] = STOMACH) -> pd.DataFrame:
    """Each stomach's shares summing to 1, with a row for other food. The columns `stomach` tell stomachs apart."""
    diet = review.leave_out("diet", diet, diet["proportion"].isna(), "blank")
    if diet.empty:
        return diet
    if _in_percent(diet, stomach):
        review.warn("diet", "the shares were read as percentages.", column="proportion")
        diet = diet.assign(proportion=diet["proportion"] / 100)
    stomachs = []
    for labels, rows in diet.groupby(list(stomach), dropna=False):
        who = describe_stomach(dict(zip(stomach, labels, strict=True)))
        total, has_other = rows["proportion"].sum(), (rows["prey"] == "other").any()
        for row, share in rows["proportion"][rows["proportion"] < 0].items():
            review.refuse("diet", f"{who}: a share of {share:g} is negative.", row, "proportion")
        if total > 1 + ROUNDING + 1e-9 or (has_other and total < 1 - ROUNDING - 1e-9):
            cause = f"{who}: the shares sum to {total:.3g}; they must sum to 1, or to less without an 'other' row."
            review.refuse("diet", cause, rows.index.min(), "proportion")
        elif has_other or total > 1:
            rows = rows.assign(proportion=rows["proportion"] / total)
        if not has_other:
            remainder = rows.iloc[:1].assign(prey="other", proportion=max(1 - total, 0.0))
            if "prey_age" in remainder:
                remainder["prey_age"] = pd.array([None], dtype="Int64")
            if "prey_sex" in remainder:
                remainder["prey_sex"] = None
            rows = pd.concat([rows, remainder])
        stomachs.append(rows)
    return pd.concat(stomachs)


def check_diet_by_age(
    diet: pd.DataFrame, species: Mapping[str, Any], review: Review, *, pooled: bool = False
) -> pd.DataFrame:
    """Normalised stomachs in which every modelled prey has one of its species' ages, or may have none if `pooled`."""
    too_old = outside_ages(diet["predator"], diet["predator_age"], species)
    diet = review.leave_out("diet", diet, too_old, "outside the ages")
    modelled = diet["prey"] != "other"
    for row in diet.index[modelled & diet["prey_age"].isna()] if not pooled else ():
        review.refuse("diet", "a modelled prey needs its age.", row, "prey_age")
    for row, prey in diet["prey"][modelled & outside_ages(diet["prey"], diet["prey_age"], species)].items():
        cause = f"{prey} has ages {list(species[prey].ages)}; widen them, or count this share as other food."
        review.refuse("diet", cause, row, "prey_age")
    for predator, years in diet.groupby("predator")["year"]:
        if years.isna().any() and years.notna().any():
            cause = f"{predator} has rows with and without a year; give it in all of them or in none."
            review.refuse("diet", cause, years.index[years.isna()][0], "year")
    return normalise_diet(diet, review, stomach_columns(diet))
