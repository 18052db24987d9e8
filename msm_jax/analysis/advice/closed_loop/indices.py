"""The index that an index rule follows for each species."""

import numpy as np

from msm_jax.analysis.advice.closed_loop.joining import series_of
from msm_jax.analysis.advice.closed_loop.managers import EARLIER, RECENT
from msm_jax.analysis.advice.closed_loop.procedures import Procedure
from msm_jax.analysis.advice.closed_loop.series import Series, owner_column
from msm_jax.errors import InputError, suggest
from msm_jax.models.base import Setup
from msm_jax.sheets.spelling import match_name

INDICES = ("indices", "biomass", "indices_at_age", "survey_at_age")
LOOKING_AHEAD = 20


def _real_values(truth: Setup, series: Series) -> np.ndarray:
    """One for each year that has any. An index by age is summed."""
    rows = truth.study.data[series.table]
    own = (rows[owner_column(rows)] == series.owner) & (rows.get("series", "") == series.label)
    by_year = rows[own].groupby("year")[series.column].sum()
    return by_year[by_year > 0].to_numpy(float)


def followed_indices(
    truth: Setup, procedure: Procedure, ahead: list[int]
) -> tuple[list[Series], dict[str, np.ndarray]]:
    """For each species under a rule, the index that was named or else its first survey; and the real values of each."""
    years = [truth.study.years[-1] + step for step in range(1, max(len(ahead), LOOKING_AHEAD) + 1)]
    every = series_of(truth, truth, years, INDICES)
    past = {series.name: _real_values(truth, series) for series in every}
    usable = [x for x in every if x.years and len(past[x.name]) >= RECENT + EARLIER]
    needs = f"index that has {RECENT + EARLIER} years of values and still goes on"
    named, owners = [], [series.owner for series in usable]
    for name in procedure.index:
        if (found := match_name(name, owners)) is None:
            raise InputError(f"'{name}' is no {needs}. {suggest(name, owners)}")
        named.append(usable[owners.index(found)])
    chosen = []
    for species in dict.fromkeys(rule.species for rule in procedure.rules):
        own = [x for x in named if x.species == species]
        if len(own) > 1:
            raise InputError(f"{species} is given the indices {own[0].owner} and {own[1].owner}. Keep one.")
        if not (own := own or sorted((x for x in usable if x.species == species), key=lambda x: bool(x.fisheries))):
            raise InputError(f"{species} has no {needs}. Name the species that the procedure is for.")
        chosen.append(own[0])
    if idle := [x for x in named if x not in chosen]:
        raise InputError(f"{idle[0].owner} is an index of {idle[0].species}, for which this procedure sets no catch.")
    return chosen, past
