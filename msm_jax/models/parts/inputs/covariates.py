"""Annual series that drive M1 or ration."""

import numpy as np

from msm_jax.errors import suggest
from msm_jax.models.parts.inputs.species import refuse_gaps
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid


def covariate(data: Data, name: str, years: list[int]) -> np.ndarray:
    """A column of values, one for each year."""
    return grid(data["covariates"][data["covariates"]["covariate"] == name], "value", year=years)[:, None]


def check_covariate(data: Data, name: str, years: list[int], key: str, review: Review) -> None:
    table = data["covariates"]
    if name in set(table["covariate"]):
        refuse_gaps("covariates", table[table["covariate"] == name], "value", name, review, year=years)
    else:
        hint = suggest(name, set(table["covariate"]))
        where = key if key.endswith("covariates") else f"{key}.covariate"
        review.refuse(
            SETTINGS,
            f"{where}: the table covariates has no '{name}' in these years. {hint}",
        )
