"""A catchability that is shared, or that changes over the years."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.covariates import check_covariate, covariate
from msm_jax.models.parts.inputs.deviations import Deviations
from msm_jax.models.parts.inputs.fleets import Fleet, rows_of
from msm_jax.models.parts.inputs.yearly import (
    Blocks,
    block_of_year,
    deviations_of,
    in_blocks,
    process_of,
    sampled_blocks,
    starts_of,
)
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import ByName
from msm_jax.study.unused import Unused

CHANGES = ("catchability_blocks", "catchability_deviations", "catchability_covariates")


class ChangingCatchability(Fleet):
    """Log catchability is that of the year's block, plus its deviation, plus an effect of each covariate.

    With `shares_catchability`, all of that is the named fleet's.
    """

    shares_catchability: str | None = None
    catchability_blocks: Blocks = ()
    catchability_deviations: Annotated[Deviations, ByName] | None = None
    catchability_covariates: tuple[str, ...] = ()


def catchability_owner(fleets: Mapping[str, Any], name: str) -> str:
    return getattr(fleets[name], "shares_catchability", None) or name


def index_years(fleets: Mapping[str, Any], name: str, data: Data) -> set[int]:
    """Those in which this fleet's catchability is seen, in its own index or in another's."""
    users = [other for other in fleets if catchability_owner(fleets, other) == name]
    return set(data["indices"].loc[data["indices"]["fleet"].isin(users), "year"])


def covariate_columns(fleet: ChangingCatchability, data: Data, years: list[int]) -> np.ndarray:
    """Years by covariates. A year without an index needs no value."""
    return np.nan_to_num(np.hstack([covariate(data, name, years) for name in fleet.catchability_covariates]))


def catchability_parameters(name: str, settings: Any, data: Data, rough: float) -> Iterator[Parameter]:
    fleet, years, key = settings.fleets[name], span(settings.years), f"{name}.catchability"
    if fleet.catchability == "estimate":
        level = Parameter(key, rough, rough / 1e6, rough * 1e6, log=True, default_prior=(rough, 5.0))
    else:
        level = Parameter(key, float(fleet.catchability), 0.0, log=True, fixed=True)
    firsts = sorted(set(block_of_year(fleet.catchability_blocks, years))) if fleet.catchability_blocks else []
    level = in_blocks(level, firsts)
    if firsts and fleet.catchability != "estimate":
        # A given catchability is that of the first block.
        lower, upper, fixed = fleet.catchability / 1e6, fleet.catchability * 1e6, np.arange(len(firsts)) == 0
        level = replace(level, lower=lower, upper=upper, fixed=fixed, default_prior=(fleet.catchability, 5.0))
    yield level
    if fleet.catchability_deviations:
        yield from deviations_of(level, process_of(fleet.catchability_deviations, settings, key, key), years)
    if fleet.catchability_covariates:
        reach = np.abs(covariate_columns(fleet, data, years)).max(axis=0)
        reach[reach == 0] = 1.0
        axes = {"covariate": list(fleet.catchability_covariates)}
        yield Parameter(f"{key}_effect", 0.0, -50 / reach, 50 / reach, axes, phase=3, default_prior=(0.0, 5 / reach))


def check_catchability(name: str, settings: Any, data: Data, review: Review) -> None:
    fleet, key, years = settings.fleets[name], f"fleets.{name}", span(settings.years)
    if (owner := fleet.shares_catchability) is not None:
        owners = [other for other, one in settings.fleets.items() if one.shares_catchability is None]
        if owner not in owners:
            cause = f"'{owner}' is not a fleet with a catchability of its own. {suggest(owner, owners)}"
            review.refuse(SETTINGS, f"{key}.shares_catchability: {cause}")
        return
    if not (seen := index_years(settings.fleets, name, data)):
        return
    if len(set(fleet.catchability_covariates)) < len(fleet.catchability_covariates):
        review.refuse(SETTINGS, f"{key}.catchability_covariates: a series is named twice; keep one.")
    for series in fleet.catchability_covariates:
        check_covariate(data, series, sorted(seen), f"{key}.catchability_covariates", review)
    if outside := [year for own in starts_of(fleet.catchability_blocks) for year in own if year not in years]:
        review.warn(SETTINGS, f"{key}.catchability_blocks: {listed(outside)} is outside the years, and unused.")
    for block, sampled in sampled_blocks(block_of_year(fleet.catchability_blocks, years), years, seen).items():
        if not sampled:
            cause = f"the block {block} has no index, so its catchability is not estimated."
            review.warn(SETTINGS, f"{key}.catchability_blocks: {cause}")


def unused_catchability(name: str, settings: Any, data: Data) -> Iterator[Unused]:
    fleet, path = settings.fleets[name], f"fleets.{name}"
    if fleet.shares_catchability:
        yield Unused(path, fleet, ["catchability", *CHANGES], "the catchability is another fleet's")
        if rows_of(data["indices"], name).empty:
            yield Unused(path, fleet, ["shares_catchability"], "the fleet has no index")
    elif not index_years(settings.fleets, name, data):
        yield Unused(path, fleet, CHANGES, "the fleet has no index")
