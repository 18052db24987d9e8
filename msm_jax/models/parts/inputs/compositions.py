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


class DetailedCompositions(Compositions):
    """Rows of both `sexes` in a year are one joint sample, whose sex ratio is fitted too, or two separate ones.

    With `misread_lengths`, ageing error comes before the step from age to length. With `one_weight`, ages and lengths
    share the weight of their Dirichlet-multinomial.
    """

    sexes: Literal["joint", "separate"] = "joint"
    misread_lengths: bool = False
    one_weight: bool = False


def dirichlet_weight(source: str) -> Parameter:
    """The share of each sample that counts under a Dirichlet-multinomial."""
    advice = (
        "The Dirichlet-multinomial's weight is at its limit. At the upper one, the samples vary no more than "
        "their sizes imply, and a multinomial will do."
    )
    return Parameter(f"{source}_weight", 0.5, 1e-4, 0.99, log=True, phase=3, default_prior=(0.5, 2.0), at_bound=advice)


def _rows_for(data: Any, table: str, fleet: str, species: str) -> pd.DataFrame:
    """The fleet's own rows of a table, or else its species' rows that name no fleet."""
    if table not in data:
        return pd.DataFrame()
    rows = data[table][data[table]["species"] == species]
    own = rows[rows["fleet"] == fleet]
    return own if len(own) else rows[rows["fleet"].isna()]


def age_length_rows(data: Any, fleet: str, species: str) -> pd.DataFrame:
    return _rows_for(data, "age_length", fleet, species)


def ageing_error_rows(data: Any, fleet: str, species: str) -> pd.DataFrame:
    return _rows_for(data, "ageing_error", fleet, species)


def matrix_of_sex(rows: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    """At each age, the sex's own rows, or else those of both."""
    if sex is None or "sex" not in rows:
        return rows
    own = rows[rows["sex"] == sex]
    return pd.concat([own, rows[rows["sex"].isna() & ~rows["age"].isin(own["age"])]])


def binned(rows: pd.DataFrame, column: str, ages: list[int], edges: Any) -> np.ndarray:
    """The share of each age in each bin, from probabilities by `column`. The end bins take in the tails."""
    recorded = np.unique(rows[column].to_numpy(float))
    shares = grid(rows, "probability", 0.0, age=ages, **{column: recorded.tolist()})
    bins = np.maximum(np.searchsorted(edges, recorded + 1e-9) - 1, 0)
    return shares / shares.sum(axis=1, keepdims=True) @ np.eye(len(edges))[bins]
