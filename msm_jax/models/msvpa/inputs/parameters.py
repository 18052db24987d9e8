"""The parameters of `msvpa`: terminal F, and each survey's catchability and error."""

from collections.abc import Iterator

import numpy as np

from msm_jax.models.msvpa.inputs.biology import catch_of, seasonal_biology
from msm_jax.models.msvpa.inputs.checks import with_fleet_tables
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.msvpa.inputs.terminals import terminals_of
from msm_jax.models.parts.inputs.fleets import error_parameters, rows_of
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter

STARTING_F = 0.3
LOWEST_F, HIGHEST_F = 1e-6, 5.0


def _terminal_f(settings: MsvpaSettings, data: Data, name: str) -> Parameter:
    species, terminals = settings.species[name], terminals_of(settings, data, name)
    ages, used = span((species.ages[0], species.last_true_age)), np.ravel(terminals.free.any(axis=(0, 1)))
    by_age = species.terminal_f == "estimate_by_age"
    return Parameter(
        f"{name}.terminal_f",
        STARTING_F,
        LOWEST_F,
        HIGHEST_F,
        {"age": ages} if by_age else {},
        log=True,
        # A plus group shares the F of the age before it.
        active=np.r_[used[: len(ages) - 1], used[len(ages) - 1 :].any()] if by_age else used.any(),
        default_prior=(STARTING_F, 3.0),
        at_bound="The indices do not settle this stock's size; check their units, ages and catchability.",
    )


def _catchability(settings: MsvpaSettings, data: Data, name: str) -> Parameter:
    fleet = settings.fleets[name]
    if fleet.catchability != "estimate":
        return Parameter(f"{name}.catchability", float(fleet.catchability), 0.0, log=True, fixed=True)
    # A rough stock: each age holds at least the catches still to be taken from it.
    catch = catch_of(settings, data, fleet.species).sum(axis=1).mean(axis=0)
    numbers = 2 * np.cumsum(catch[::-1])[::-1] * fleet.sees(span(settings.species[fleet.species].ages))
    weight = 1 if fleet.measures == "numbers" else seasonal_biology(settings, data, fleet.species).weight[0, -1]
    q = rows_of(data["indices"], name)["value"].median() / (np.sum(numbers * weight) or 1.0)
    return Parameter(f"{name}.catchability", q, q / 1e6, q * 1e6, log=True, default_prior=(q, 5.0))


def declare(settings: MsvpaSettings, data: Data) -> Iterator[Parameter]:
    for name, species in settings.species.items():
        if species.estimated:
            yield _terminal_f(settings, data, name)
    for name, fleet in settings.fleets.items():
        if len(rows_of(data["indices"], name)):
            yield _catchability(settings, data, name)
            yield from error_parameters(name, fleet, with_fleet_tables(data))
