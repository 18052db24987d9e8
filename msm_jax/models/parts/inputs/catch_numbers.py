"""Catches as numbers at age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column

CATCH = Column("catch", "number", "Thousands of fish; a VPA needs every catch, so write 0 for none.", unit="numbers")


def fold_into_ages(catch: pd.DataFrame, species: Mapping[str, Any], review: Review) -> pd.DataFrame:
    """Catches older than a plus group join it. Others outside the ages are left out, with a warning."""
    plus_age = catch["species"].map({x: one.ages[1] if one.plus_group else np.inf for x, one in species.items()})
    catch = catch.assign(age=np.minimum(catch["age"].astype(float), plus_age.astype(float)).astype("Int64"))
    outside = outside_ages(catch["species"], catch["age"], species).astype(bool)
    for name, rows in catch[outside & (catch["catch"] > 0)].groupby("species"):
        cause = f"the catch of {name} at ages {listed(sorted(set(rows['age'])))} is outside its ages, and is not used."
        review.warn("catch_at_age", cause, rows.index.min())
    catch = review.leave_out("catch_at_age", catch, outside, "outside the ages")
    key = [column for column in ("species", "year", "season", "age") if column in catch]
    return catch.assign(catch=catch.groupby(key, dropna=False)["catch"].transform("sum")).drop_duplicates(key)
