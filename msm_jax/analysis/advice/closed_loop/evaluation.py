"""Management strategy evaluation."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.analysis.advice.assumptions import Assumptions, AverageYears, Recruits
from msm_jax.analysis.advice.closed_loop.longer_study import has_predation
from msm_jax.analysis.advice.closed_loop.loop import Loops
from msm_jax.analysis.advice.closed_loop.outcomes import summarised
from msm_jax.analysis.advice.closed_loop.procedure_file import read_procedures
from msm_jax.analysis.advice.closed_loop.procedures import (
    Assessment,
    Options,
    Procedure,
    options_by_procedure,
    procedure,
    unused_options,
)
from msm_jax.analysis.advice.closed_loop.readiness import about, data_table, procedure_table, warnings_on
from msm_jax.analysis.advice.closed_loop.rules import RuleReader
from msm_jax.analysis.advice.closed_loop.truth import MOST_YEARS
from msm_jax.analysis.advice.futures import require_forecast
from msm_jax.analysis.advice.input_doubts import input_doubts
from msm_jax.analysis.advice.parameter_draws import future_noise, mode_warnings, parameter_draws
from msm_jax.analysis.advice.recruit_level import level_warnings, recruit_levels, wild_draws
from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, study_of
from msm_jax.analysis.batches.runner import Runner, tally
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import listed, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.result import Result, opened
from msm_jax.runtime.device_choice import using_device
from msm_jax.sheets.spelling import match_name
from msm_jax.study.limits import stated_limits
from msm_jax.study.study import Study


def _without_rules(truth: Study, named: Sequence[tuple[str | None, Options]]) -> list[Procedure]:
    procedures = []
    for name, options in named:
        with about(name):
            procedures.append(procedure(name, options, truth))
    twice = [name for name, count in Counter(one.name for one in procedures).items() if count > 1]
    require((not twice, f"There are two procedures called {listed(twice)}. Name them in a table of procedures."))
    return procedures


def _with_rules(one: Procedure, options: Options, reader: RuleReader) -> Procedure:
    with about(one.name):
        return replace(one, rules=reader.rules(options.get("rule"), (one.study or reader.result.study).species))


def _risk_limits(given: Mapping[str, float | str] | None, reader: RuleReader) -> dict[str, float]:
    study = reader.result.study
    limits = {x: stated["blim"] for x in study.species if "blim" in (stated := stated_limits(study.checked, x))}
    require((isinstance(given, Mapping | None), f"blim must be a dict by species, not {given!r}."))
    for name, value in (given or {}).items():
        species = match_name(name, study.species) if name or len(study.species) > 1 else study.species[0]
        require((species, f"blim: '{name}' is no species. {suggest(name, study.species)}"))
        limits[str(species)] = reader.number(str(species), "blim", value, "ssb")
    return limits


def mse(
    source: Source,
    *,
    assessment: Assessment | Sequence[Assessment] | None = None,
    rule: Mapping[str, Mapping[str, float | str]] | None = None,
    procedures: str | Path | pd.DataFrame | Mapping[str, Mapping[str, Any]] | None = None,
    max_change: float | None = None,
    cv: float | None = None,
    autocorrelation: float | None = None,
    bias: float | None = None,
    index: str | Sequence[str] | None = None,
    blim: Mapping[str, float | str] | None = None,
    recruits: Recruits | None = None,
    recruit_years: AverageYears | None = None,
    years: int = 20,
    replicates: int = 100,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Test management procedures in a closed loop, with the fitted model as the truth.

    Each year the truth yields data, the stock is assessed, a rule sets the catch and the truth steps on. Returns the
    result with the tables `mse_summary`, `mse_years`, `mse_replicates`, `mse_procedures` and `mse_data`.

    Args:
        source: a fit or a posterior, a Study, or the path or name of either. A study is fitted first.
        assessment: "single-species" refits the study without predation, and "same" as it is. Any other study of the
            same stocks may be given. "perfect" knows the truth, "error" adds an error to it, and "index" follows a
            survey. A list makes a procedure of each. The default is "perfect" and "single-species".
        rule: as for `project`, as in `{"hake": {"annual_f": 0.2, "trigger": 9e5, "limit": 3e5}}`. The trigger may be
            left out, and a value may name a reference point. The default is the study's Fmsy and Btrigger, or else
            the last year's F.
        procedures: a table or its path, or a dict by name of dicts with any of `assessment`, `rule` and the next five
            arguments. What a procedure leaves out is taken from those arguments.
        max_change: the most by which a catch may change in a year, as a share. It is 0.2 for "index", else unlimited.
        cv, autocorrelation, bias: of the "error" in stock size. They are 0.2, 0 and 0 unless given.
        index: the survey that "index" follows, or one for each species. The default is each species' first.
        blim: for each species, the tonnes under which it is at risk. The default is the study's Blim, or else the
            lowest size of its past.
        recruits, recruit_years: where the truth's recruits come from, as for `project`.
        years: how many years to manage.
        replicates: how many truths to draw. With 0 there is one, at the estimates and with no random error at all.
        seed: the same seed gives the same truths as in `project`, and every procedure meets the same errors.
        checkpoint, scheduler, device, progress: as for `sensitivity`.
    """
    source = opened(source)
    require(
        (1 <= years <= MOST_YEARS, f"years must lie from 1 to {MOST_YEARS}, not at {years}."),
        (replicates == 0 or replicates >= 2, f"replicates must be 0, or at least 2; not {replicates}."),
        (seed >= 0, "seed cannot be negative."),
    )
    usual = ("perfect", "single-species" if has_predation(study_of(source)) else "same")
    given = {"rule": rule, "max_change": max_change, "cv": cv, "autocorrelation": autocorrelation, "bias": bias}
    given |= {"index": index, "assessment": usual if assessment is None else assessment}  # type: ignore[dict-item]
    shared: Options = {key: value for key, value in given.items() if value is not None}
    with using_device(device):
        require_forecast(unfitted := Estimation.of(study := study_of(source)))
        assumed = Assumptions.of(study, recruits=recruits, recruit_years=recruit_years)
        warnings: list[str] = []
        if not isinstance(procedures, Mapping | None):
            procedures, warnings = read_procedures(procedures, unfitted.setup)
        named = list(options_by_procedure(procedures, shared))  # type: ignore[arg-type]
        options, bare = [own for _, own in named], _without_rules(study, named)
    # Only refits advance together: the truth of each replicate steps on its own.
    runner = Runner(checkpoint, scheduler, device, progress)
    with runner.device_for(study, max(replicates, 1) * sum(one.kind == "refit" for one in bare)) as choice:
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        base_fit = BaseFit.of(result)
        reader = RuleReader(result, base_fit.estimation.setup, recruits=recruits, recruit_years=recruit_years)
        tried = tuple(_with_rules(one, own, reader) for one, own in zip(bare, options, strict=True))
        limits, (thetas, drawn_from) = _risk_limits(blim, reader), parameter_draws(result, base_fit, replicates, seed)
        noise = future_noise(base_fit.estimation.setup, years, replicates, seed)
        loops = Loops(base_fit, tried, assumed.basis(), thetas, noise, seed if replicates else None)
        warnings += unused_options(tried, options, shared) + [text for one in tried for text in warnings_on(loops, one)]
        outcomes = runner.run(loops, len(thetas) * len(tried), "Managing")
        tables, found = summarised(loops, outcomes, limits)
        warnings += wild_draws(result, base_fit, thetas, loops.basis, "the closed loop")
        # Recruits that the user chose need no warning about their level.
        levels = recruit_levels(result, base_fit, thetas) if loops.basis.recruits is None else {}
        tables |= {"mse_procedures": procedure_table(loops), "mse_data": data_table(loops)}
    if unstated := [name for name in study.species if name not in limits]:
        warnings.append(
            f"No Blim is given for {listed(unstated)}, so risk is that of falling under the lowest stock of "
            f"{study.years[0]}-{study.years[-1]}. Give --blim, or the study's key limits.SPECIES.blim."
        )
    warnings += mode_warnings(result, replicates, "the procedures") + level_warnings(levels, "the closed loop's years")
    refits = [x.arrays["failures"] for at, x in enumerate(outcomes) if x.arrays and tried[at % len(tried)].study]
    facts = {"years": years, "replicates": replicates, "seed": seed, "drawn_from": drawn_from, "blim": limits}
    facts |= {"refits": sum(map(len, refits)), "failed_refits": sum(int((x != "").sum()) for x in refits)}
    facts["recruits"] = {name: one[0] if one[0] == "curve" else one for name, one in assumed.recruits.items()}
    warnings = list(dict.fromkeys([*warnings, *reader.doubts, *input_doubts(result, unfitted.setup), *found]))
    return extended(result, "mse", tables, warnings, recruitment=levels, **facts, **tally(outcomes), **choice.facts)
