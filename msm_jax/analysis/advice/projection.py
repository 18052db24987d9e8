"""The multispecies forecast: one plan given by options, or a table of catch options."""

import re
from typing import Literal

from msm_jax.analysis.advice.assumptions import Assumptions, AverageYears, Recruits
from msm_jax.analysis.advice.chosen_recruits import chosen_recruits
from msm_jax.analysis.advice.futures import require_forecast
from msm_jax.analysis.advice.harvest import ByFleet, Rules, make_plan
from msm_jax.analysis.advice.input_doubts import input_doubts
from msm_jax.analysis.advice.one_plan import DRAWS_IN_BLOCK, one_plan
from msm_jax.analysis.advice.options.catch_options import Limits, Request, catch_options
from msm_jax.analysis.advice.options.plan_rows import Plans
from msm_jax.analysis.advice.options.schedule import MOST_YEARS
from msm_jax.analysis.advice.parameter_draws import mode_warnings, parameter_draws
from msm_jax.analysis.advice.point_finder import PointFinder
from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, study_of
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.workload import device_for
from msm_jax.models.base import Setup
from msm_jax.result import Result, opened
from msm_jax.results.named_runs import with_name


class _Usual(int):
    """A default that can be told from the same number when it is given."""


USUAL_YEARS = _Usual(10)
NAME_RULE = "name becomes part of file names, so use up to 40 small letters, digits, - and _, as in low-recruits."


def _uncertainty(setup: Setup, drawn_from: str) -> str:
    noise = "recruitment and process error" if setup.model.process_noise else "recruitment"
    joint = ", " if setup.model.process_noise else " and "
    return f"{drawn_from}{joint}{noise}" if drawn_from else f"{noise} alone, since no parameter is estimated"


def project(
    source: Source,
    *,
    years: int = USUAL_YEARS,
    f_multiplier: ByFleet | None = None,
    f: ByFleet | None = None,
    annual_f: ByFleet | None = None,
    catch: ByFleet | None = None,
    rule: Rules | None = None,
    plans: Plans | None = None,
    ices_table: bool = False,
    intermediate_catch: Limits | None = None,
    limit: Limits | None = None,
    meet: Literal["each", "median"] = "each",
    average_years: AverageYears | None = None,
    recruits: Recruits | None = None,
    recruit_years: AverageYears | None = None,
    name: str | None = None,
    draws: int = 500,
    seed: int = 0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Step every species forward together, with predation still acting. By default F stays as in the last year.

    Returns the result with the tables `projection`, `projection_fleets`, `projection_at_age`, `projection_plan`,
    `projection_basis` and `indirect_effects`. With `plans` or `ices_table`, they are `catch_options` and the like.

    Args:
        source: a fit or a posterior, a Study, or the path or name of either. A study is fitted first.
        years: how many years ahead. Unless it is given, catch options end with the last year that they name.
        f_multiplier, f, catch: multiples of the last year's F, F on fully selected fish, or tonnes. Each is a number,
            a list by year whose last value holds, or a dict of those by fishery, as in `{"trawl": [0.8, 0, 0.2]}`.
        annual_f: F as annual.csv defines it, in the same forms but by species. Its fisheries keep their shares.
        rule: harvest control rules by fishery, as in `{"trawl": {"f": 0.2, "trigger": 9e5, "limit": 3e5}}`. F falls
            from `f` to 0 as spawning biomass falls from `trigger` to `limit` tonnes. With "annual_f" in place
            of "f", the rule is for a species.
        plans: catch options, in place of the five above: a file, a DataFrame or a list of dicts, with the columns
            option, fleet, year, target and value.
        ices_table: run the usual ICES options, before any in `plans`.
        intermediate_catch: for catch options, the tonnes caught in the first year without a known catch, or a dict
            of them by fishery or species.
        limit: for catch options, the SSB whose risk is given, as tonnes or a reference point, or a dict by species.
            By default it is Blim, or failing that the lowest estimate.
        meet: whether catch options meet their targets in "each" draw, or in the "median" of the draws.
        average_years: the years whose biology and selectivity are averaged: how many of the last, or the first and
            the last, or a dict of those by "weight", "maturity", "selectivity", "m1" and "ration". By default 1.
        recruits: "curve" for the model's own, or the "mean", the "geometric_mean" or a "resample" of the estimates,
            or a dict by species. The default is the mean for catch options or with `recruit_years`, else the curve.
        recruit_years: the years of those estimates, in the forms of `average_years` but by species. By default all.
        name: keeps this forecast beside those of other names, with tables such as `projection-NAME`.
        draws: how many futures to draw. With 0 there is one, at the estimates and with mean recruitment.
        seed: the same seed gives the same draws, whatever the fishing.
        device, progress: as for `fit`.
    """
    source, as_options = opened(source), plans is not None or ices_table
    fishing = {"f_multiplier": f_multiplier, "f": f, "annual_f": annual_f, "catch": catch, "rule": rule}
    of_options = {"intermediate_catch": intermediate_catch, "limit": limit, "meet": None if meet == "each" else meet}
    misplaced = listed(key for key, value in (fishing if as_options else of_options).items() if value is not None)
    require(
        (1 <= years <= MOST_YEARS, f"years must lie from 1 to {MOST_YEARS}, not at {years}."),
        (draws == 0 or draws >= 2, f"draws must be 0, or at least 2; not {draws}."),
        (seed >= 0, "seed cannot be negative."),
        (meet in ("each", "median"), f"meet must be 'each' or 'median', not {meet!r}."),
        (name is None or re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,39}", str(name)), NAME_RULE),
        (
            as_options or not misplaced,
            f"{misplaced}: this is for catch options. Give plans, or ask for the ICES table.",
        ),
        (not (as_options and misplaced), f"{misplaced}: catch options take their fishing from the rows of the plans."),
    )
    with device_for(study_of(source), device, progress, min(draws, DRAWS_IN_BLOCK[True]), "future") as choice:
        require_forecast(unfitted := Estimation.of(study_of(source)))
        setup, choices = (
            unfitted.setup,
            {"average_years": average_years, "recruits": recruits, "recruit_years": recruit_years},
        )
        assumptions = Assumptions.of(
            setup.study, average_years, recruits, recruit_years, "mean" if as_options else "curve"
        )
        asked = (
            Request.of(setup, plans, ices_table, intermediate_catch, None if years is USUAL_YEARS else years, limit)
            if as_options
            else make_plan(setup, years, f_multiplier, f, catch, rule, annual_f)
        )
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        base_fit = BaseFit.of(result)
        thetas, drawn_from = parameter_draws(result, base_fit, draws, seed)
        if isinstance(asked, Request):
            analysis, stem, subject = "catch_options", "catch_options", "the catch options"
            find, by_median = PointFinder(result, **choices), meet == "median"
            found = catch_options(asked, result, base_fit, assumptions, find, thetas, draws, seed, by_median, progress)
        else:
            analysis, stem, subject = "project", "projection", "the projections"
            found = one_plan(asked, f_multiplier, base_fit, assumptions.basis(), thetas, draws, seed, progress)
        levels, doubts = chosen_recruits(result, base_fit, thetas, assumptions, subject)
    (tables, warnings, facts), doubts = found, input_doubts(result, setup) + doubts
    tables[f"{stem}_basis"], warnings = assumptions.table(), mode_warnings(result, draws, subject) + doubts + warnings
    facts |= {"draws": draws, "seed": seed, "uncertainty": _uncertainty(setup, drawn_from) if draws else None}
    facts |= choice.facts
    facts |= {"recruitment": levels} | {key: value for key, value in (fishing | choices).items() if value is not None}
    named = {with_name(key, name): table for key, table in tables.items()}
    return extended(
        result, with_name(analysis, name), named, [f"{name}: {x}" if name else x for x in warnings], **facts
    )
