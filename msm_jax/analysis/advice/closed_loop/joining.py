"""What in the truth each of an assessment's series follows. The two may be different models."""

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.closed_loop.series import KINDS, Series, owner_column, series_in, source_of
from msm_jax.errors import InputError
from msm_jax.models.base import Setup
from msm_jax.models.observations import Source
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.study.grids import grid, span

RECENT_SAMPLES = 5

# Tables that stay in proportion to an annual quantity, which is the first of these that the truth has.
IN_PROPORTION = {
    "biomass": ("biomass",),
    "given_biomass": ("biomass",),
    "recruitment": ("recruit_biomass", "recruits"),
    "fishing": ("f",),
    "landings": ("catch",),
}


def _catch(series: Series, truth: Setup, assessment: Setup) -> Series:
    """A fishery of the same name, or all of a species' if the assessment has only one."""
    if (source := source_of(assessment, series)) and source.unit != "t":
        if getattr(source_of(truth, series), "unit", None) != source.unit:
            raise InputError(f"the catch of {series.owner} is in numbers, and the truth's is not.")
        return replace(series, follows=source.name, is_source=True)
    ours, theirs = ([name for name, of in x.fisheries if of == series.species] for x in (assessment, truth))
    if len(ours) > 1 and set(ours) != set(theirs):
        raise InputError(
            f"{series.species} has the fisheries {', '.join(ours)}, where the truth has {', '.join(theirs) or 'none'}. "
            "Give it the same ones, or one for them all."
        )
    taken = [name in (theirs if len(ours) == 1 else [series.owner]) for name, _ in truth.fisheries]
    return replace(series, follows="fleet_catch", weights=np.array(taken, float)[:, None])


def _cells(source: Source) -> pd.DataFrame:
    """The ages and seasons in a year of a source whose rows are single cells. Season 0 is the whole year."""
    labels = source.rows.labels
    one_year = labels[labels["year"] == labels["year"].iloc[0]]
    return pd.DataFrame({"season": one_year.get("season", 0), "age": one_year["bin"].astype(int)}).fillna(0).astype(int)


def _with_cells(series: Series, cells: pd.DataFrame, assessment: Setup) -> Series:
    by_season = "season" in assessment.study.schema[series.table].key and cells["season"].any()
    owner = {owner_column(series.rows): series.owner, series.column: series.rows[series.column].mean()}
    return replace(series, rows=cells[["season", "age"] if by_season else ["age"]].assign(**owner))


def _at_age(series: Series, truth: Setup, assessment: Setup) -> Series:
    ours, theirs = source_of(assessment, series), source_of(truth, series)
    if ours is None or theirs is None:
        return _from_all_caught(series, truth, assessment) if series.table == "catch_at_age" else _unknown(series)
    cells, true_cells = _cells(ours), _cells(theirs)
    same = (true_cells["age"].to_numpy()[:, None] == cells["age"].to_numpy()) * 1.0
    if true_cells["season"].any() and cells["season"].any():
        same *= true_cells["season"].to_numpy()[:, None] == cells["season"].to_numpy()
    if cells["age"].max() != true_cells["age"].max() or not same.any(axis=0).all():
        raise InputError(f"the {series.table} of {series.owner} has ages or seasons that the truth's does not.")
    # An age that has not been recorded of late will not be in future.
    seen = pd.Series(np.asarray(assessment.model.observations[ours.name].seen)).groupby(
        ours.rows.labels["year"].to_numpy()
    )
    recorded = np.any([x.to_numpy() for _, x in seen if x.any()][-RECENT_SAMPLES:], axis=0)
    joined = _with_cells(series, cells[recorded], assessment)
    return replace(joined, follows=theirs.name, weights=same[:, recorded], is_source=True)


def _from_all_caught(series: Series, truth: Setup, assessment: Setup) -> Series:
    """A species' catch at age, from the numbers that all the truth's fisheries take."""
    ours, theirs = (getattr(x.study.checked.species[series.species], "ages", None) for x in (assessment, truth))
    if ours is None or theirs is None:
        raise InputError(f"it needs the catch at age of {series.species}, and a {truth.study.model} truth has no ages.")
    if sum(species == series.species for _, species in assessment.fisheries) > 1:
        return _unknown(series)
    seasons, true_seasons = (getattr(x.study.checked, "seasons", 1) for x in (assessment, truth))
    if source := source_of(assessment, series):
        cells = _cells(source)
    else:
        cells = cell_labels([Axis.of("season", span((1, seasons)) if seasons > 1 else [0]), Axis.of("age", span(ours))])
    if ours[0] < theirs[0] or ours[1] > theirs[1] or (cells["season"].max() > 1 and seasons != true_seasons):
        raise InputError(f"it needs the catch of {series.species} at ages or in seasons that the truth does not have.")
    true_cells = cell_labels([Axis.of("season", span((1, true_seasons))), Axis.of("age", span(theirs))])
    oldest = ours[1] if assessment.study.checked.species[series.species].plus_group else theirs[1]
    season, age = (cells[name].to_numpy() for name in ("season", "age"))
    weights = np.minimum(true_cells["age"].to_numpy(), oldest)[:, None] == age
    weights &= (true_cells["season"].to_numpy()[:, None] == season) | (seasons == 1) | (season == 0)
    return replace(_with_cells(series, cells, assessment), follows=f"{series.species}.caught", weights=1.0 * weights)


def _unknown(series: Series) -> NoReturn:
    raise InputError(
        f"it reads the {series.table} of {series.owner}, which the truth was not fitted to and so cannot go on with. "
        "Add them to the truth's study, or take them out of this one."
    )


def _sample(series: Series, truth: Setup, assessment: Setup) -> Series:
    ours, theirs = source_of(assessment, series), source_of(truth, series)
    if theirs is None or theirs.species != series.species:
        _unknown(series)
    fisheries = tuple(i for i, (name, _) in enumerate(truth.fisheries) if name == series.owner)
    series = replace(series, follows=theirs.name, is_source=True, fisheries=fisheries)
    if ours is None or ours.bins is None or theirs.bins is None:
        return replace(series, rows=series.rows[:1])
    edges, true_edges = (axis.labels["bin"].to_numpy(float) for axis in (ours.bins, theirs.bins))
    sexes, true_sexes = (np.asarray(axis.labels.get("sex", [""] * len(axis))) for axis in (ours.bins, theirs.bins))
    same_sex = true_sexes[:, None] == sexes
    if not (np.isclose(true_edges[:, None], edges) & same_sex).any(axis=0).all():
        raise InputError(f"the {series.table} of {series.owner} have bins that the truth's do not.")
    # Each of the truth's bins goes into the last that starts at or below it, or else into the first.
    reached = (true_edges[:, None] + 1e-9 > edges) | (edges == edges.min())
    into = np.where(reached & same_sex, edges, -np.inf).argmax(axis=1)
    bins, to_cm = series.table.partition("_")[0], assessment.study.checked.units.factor("length")
    labels = {bins: edges.astype(int) if bins == "age" else np.round(edges / to_cm, 9)}
    labels |= {"sex": sexes} if sexes[0] else {}
    common = series.rows.drop(columns="plus_bin", errors="ignore").ffill().iloc[[-1] * len(edges)]
    return replace(series, rows=common.assign(**labels, value=1.0), weights=np.eye(len(edges))[into])


def _in_proportion(series: Series, truth: Setup, assessment: Setup) -> Series | None:
    """None where the truth takes the species as given, so that the series is held like any other input."""
    outputs, own = {x.name: x for x in truth.outputs}, np.array(truth.study.species) == series.species
    exists = np.broadcast_to(True if outputs["f"].exists is None else outputs["f"].exists, outputs["f"].shape)
    if series.table != "biomass" and not exists[:, own].any():
        return None
    rows = assessment.study.data[series.table]
    past = grid(rows[rows["species"] == series.owner], series.column, year=truth.study.years)
    return replace(
        series,
        rows=series.rows[:1],
        follows=next(name for name in IN_PROPORTION[series.table] if name in outputs),
        weights=own[:, None] * 1.0,
        past=None if source_of(truth, series) else past,
    )


def series_of(truth: Setup, assessment: Setup, ahead: list[int], tables: tuple[str, ...] = (*KINDS,)) -> list[Series]:
    """All that `assessment` reads in these tables. One that has ended has no years, and need not be in the truth."""
    follow: dict[str, Callable[[Series, Setup, Setup], Series | None]]
    follow = {"catch": _catch, **{x: _at_age for x in KINDS if x.endswith("_at_age")}}
    follow |= dict.fromkeys(IN_PROPORTION, _in_proportion)
    found = (
        x for table in tables if table in assessment.study.tables for x in series_in(assessment.study, table, ahead)
    )
    joined = (follow.get(x.table, _sample)(x, truth, assessment) if x.years else x for x in found)
    return [series for series in joined if series is not None]
