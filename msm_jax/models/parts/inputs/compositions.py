"""How compositions are weighted, and the matrices that turn true ages into what is recorded."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from msm_jax.study.grids import grid
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Positive, Section

Likelihood = Literal["multinomial", "dirichlet_multinomial"]


class Compositions(Section):
    """`weight` multiplies the sample sizes. `added` is added to every observed and predicted share."""

    form: Likelihood = "multinomial"
    weight: Positive | Literal["francis"] = 1.0
    added: Annotated[float, Field(ge=0, le=0.01)] = 0.0

    @model_validator(mode="after")
    def _weighted_once(self) -> Self:
        if self.weight == "francis" and self.form != "multinomial":
            raise ValueError("a Dirichlet-multinomial estimates its own weight, so it cannot take Francis's too")
        return self

    @property
    def multiplier(self) -> float:
        """Francis's method starts from the sample sizes as given."""
        return 1.0 if self.weight == "francis" else self.weight


def dirichlet_weight(source: str) -> Parameter:
    """The share of each sample that counts under a Dirichlet-multinomial."""
    advice = (
        "The Dirichlet-multinomial's weight is at its limit. At the upper one, the samples vary no more than "
        "their sizes imply, and a multinomial will do."
    )
    return Parameter(f"{source}_weight", 0.5, 1e-4, 0.99, log=True, phase=3, default_prior=(0.5, 2.0), at_bound=advice)


def age_length_rows(data: Any, fleet: str, species: str) -> pd.DataFrame:
    """The fleet's own rows of `age_length`, or else its species' rows that name no fleet."""
    if "age_length" not in data:
        return pd.DataFrame()
    rows = data["age_length"][data["age_length"]["species"] == species]
    own = rows[rows["fleet"] == fleet]
    return own if len(own) else rows[rows["fleet"].isna()]


def binned(rows: pd.DataFrame, column: str, ages: list[int], edges: Any) -> np.ndarray:
    """The share of each age in each bin, from probabilities by `column`. The end bins take in the tails."""
    recorded = np.unique(rows[column].to_numpy(float))
    shares = grid(rows, "probability", 0.0, age=ages, **{column: recorded.tolist()})
    bins = np.maximum(np.searchsorted(edges, recorded + 1e-9) - 1, 0)
    return shares / shares.sum(axis=1, keepdims=True) @ np.eye(len(edges))[bins]
