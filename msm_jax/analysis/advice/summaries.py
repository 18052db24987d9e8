"""Draws of one plan's years, summarised as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import annual_outputs_of
from msm_jax.inference.objective import Estimation
from msm_jax.results.labels import Axis, Output, cell_labels
from msm_jax.results.tables import from_draws

BY_FLEET = ("f", "catch", "annual_f", "landings")

Draws = Mapping[str, np.ndarray]
"""Each quantity as [draw, year, ...]."""


def summarised(draws: np.ndarray, axes: list[Axis], quantity: str, spread: bool) -> pd.DataFrame:
    columns = from_draws(draws if len(draws) else np.full((1, *draws.shape[1:]), np.nan))._asdict()
    values = {name: x.ravel() if spread or name == "estimate" else np.nan for name, x in columns.items()}
    labels = cell_labels(axes)
    order = [*labels.columns[1:2], "year", *labels.columns[2:]]
    return labels[order].assign(quantity=quantity, **values)


def existing(output: Output, years: list[int]) -> np.ndarray:
    """A model may leave a quantity out for some species, as it does F for one whose biomass is given."""
    exists = np.broadcast_to(True if output.exists is None else output.exists, output.shape).any(axis=0)
    return np.tile(exists, len(years))


def by_species(estimation: Estimation, draws: Draws, years: list[int], spread: bool) -> pd.DataFrame:
    """In the columns of annual.csv, with the discards of a study that has landings."""
    axes = [Axis.of("year", years), Axis.of("species", estimation.setup.study.species)]
    outputs = [output for output in annual_outputs_of(estimation) if output.name in draws]
    tables = [summarised(draws[x.name], axes, x.name, spread)[existing(x, years)] for x in outputs]
    if "landings" in draws:
        tables.append(summarised(draws["catch"] - draws["landings"], axes, "discards", spread))
    return pd.concat(tables)


def by_fleet(estimation: Estimation, draws: Draws, years: list[int], spread: bool) -> pd.DataFrame:
    axes = [Axis.of("year", years), Axis.of("fleet", [name for name, _ in estimation.setup.fisheries])]
    return pd.concat([summarised(draws[f"fleet_{x}"], axes, x, spread) for x in BY_FLEET if f"fleet_{x}" in draws])


def at_age(estimation: Estimation, draws: Draws, years: list[int], spread: bool) -> pd.DataFrame:
    """Numbers in thousands, labelled as in at_age.csv."""
    groups = next(output.axes[1] for output in estimation.setup.outputs if output.name == "numbers")
    return summarised(draws["numbers"], [Axis.of("year", years), groups], "numbers", spread)
