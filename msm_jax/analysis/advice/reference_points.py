"""Reference points, with predation acting at every equilibrium."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from msm_jax.analysis.advice.assumptions import Assumptions, AverageYears, Recruits
from msm_jax.analysis.advice.futures import require_forecast
from msm_jax.analysis.advice.long_run import Premises
from msm_jax.analysis.advice.parameter_draws import mode_warnings, parameter_draws
from msm_jax.analysis.advice.point_run import PointRun
from msm_jax.analysis.advice.points import Goals
from msm_jax.analysis.advice.recruit_level import level_warnings, levels_of, weight_warnings, wild_draws
from msm_jax.analysis.advice.segmented_fit import Pairs
from msm_jax.analysis.advice.stochastic_points import draw_luck
from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, study_of
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import listed, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.inference.workload import device_for
from msm_jax.result import Result, opened

DEFAULT_MAX_F = 3.0
POSTERIOR_DRAWS = 100
FEWEST_FUTURES, FUTURES, MOST_FUTURES = 20, 200, 5000
FEWEST_YEARS, YEARS, MOST_YEARS = 20, 100, 1000


def _prices(given: Mapping[str, float] | None, estimation: Estimation) -> np.ndarray:
    species, fished = estimation.setup.study.species, {name for _, name in estimation.setup.fisheries}
    if not given:
        return np.ones(len(species))
    require(
        *((name in species, f"prices: there is no species '{name}'. {suggest(name, species)}") for name in given),
        *((0 <= price < np.inf, f"prices: that of {name} must be 0 or more.") for name, price in given.items()),
        (any(given.values()), "prices: at least one must be above 0."),
    )
    require((fished <= set(given), f"prices: give one for {listed(sorted(fished - set(given)))} too, even if it is 0."))
    return np.array([given.get(name, 0.0) for name in species], dtype=float)


def reference_points(
    source: Source,
    *,
    spr: float = 0.4,
    floor: float = 0.2,
    prices: Mapping[str, float] | None = None,
    max_f: float = DEFAULT_MAX_F,
    max_annual_f: float | None = None,
    average_years: AverageYears | None = None,
    recruits: Recruits | None = None,
    recruit_years: AverageYears | None = None,
    segmented: bool = False,
    breakpoints: Mapping[str, float] | None = None,
    intervals: bool = True,
    draws: int | None = None,
    stochastic: bool = False,
    futures: int = FUTURES,
    years: int = YEARS,
    f_error: float = 0.0,
    f_correlation: float = 0.0,
    seed: int = 0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Unfished levels, F at an SPR, F0.1, Fmax, MSY, the joint maximum and the Nash equilibrium, with predation.

    Returns the result with the tables `reference_points`, `reference_point_intervals`, `yield_curves` and
    `dynamic_unfished`. Their `f` is on fully selected fish, and `annual_f` is F as annual.csv defines it.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        spr: the share of unfished spawners per recruit to keep.
        floor: at the joint maximum, no stock falls below this share of its unfished spawning biomass.
        prices: the value of a tonne of each species. Without them, the joint maximum is of yield.
        max_f, max_annual_f: the highest F to consider, on fully selected fish or as annual.csv defines it.
        average_years, recruits, recruit_years: as for `project`. By default, the last year and the model's own curve.
        segmented: recruits follow segmented curves that are fitted to the estimates, in place of the model's own.
        breakpoints: for those curves, spawning biomasses in tonnes by species. The others are fitted.
        intervals: whether a fit's points get intervals by the delta method, when there are no draws.
        draws: the tables are medians over this many draws of the parameters; with 0 they are at the optimum.
            By default a posterior takes 100, and a fit 0.
        stochastic: also simulate random recruits, for long-term FMSY, its range and the F of 5% risk.
        futures, years: how many futures to simulate at each F, and how long. The later half of the years counts.
        f_error, f_correlation: in them, the log sd of F about the F that is meant, and its correlation between years.
        seed: the same seed gives the same draws.
        device, progress: as for `fit`.
    """
    source = opened(source)
    require(
        (0 < spr < 1, f"spr is a share between 0 and 1, such as 0.4; not {spr}."),
        (0 <= floor < 1, f"floor is a share from 0 to below 1, such as 0.2; not {floor}."),
        (0 < max_f < np.inf, f"max_f must be above 0, not {max_f}."),
        (max_annual_f is None or 0 < max_annual_f < np.inf, f"max_annual_f must be above 0, not {max_annual_f}."),
        (max_annual_f is None or max_f == DEFAULT_MAX_F, "Both max_f and max_annual_f are given. Keep one."),
        (not draws or draws >= 2, f"draws must be 0, or at least 2; not {draws}."),
        (intervals or not draws, "Draws are for intervals. Ask for both or for neither."),
        (not (segmented and recruits), "Both segmented and recruits say where recruits come from. Keep one."),
        (segmented or not breakpoints, "breakpoints belong to segmented curves. Ask for those too."),
        (
            stochastic or (futures, years, f_error, f_correlation) == (FUTURES, YEARS, 0, 0),
            "futures, years, f_error and f_correlation belong to the stochastic points. Ask for those too.",
        ),
        (
            FEWEST_FUTURES <= futures <= MOST_FUTURES,
            f"futures must be from {FEWEST_FUTURES} to {MOST_FUTURES:,}, not {futures}.",
        ),
        (FEWEST_YEARS <= years <= MOST_YEARS, f"years must be from {FEWEST_YEARS} to {MOST_YEARS:,}, not {years}."),
        (0 <= f_error <= 2, f"f_error is a log sd from 0 to 2, such as 0.2; not {f_error}."),
        (-1 < f_correlation < 1, f"f_correlation must lie between -1 and 1, not {f_correlation}."),
        (f_error or not f_correlation, "f_correlation needs an f_error above 0."),
        (seed >= 0, "seed cannot be negative."),
    )
    with device_for(study_of(source), device, progress, futures if stochastic else 1, "future") as choice:
        require_forecast(unfitted := Estimation.of(study := study_of(source)))
        goals = Goals(spr, floor, _prices(prices, unfitted), max_annual_f or max_f, max_annual_f is not None)
        assumed = Assumptions.of(study, average_years, recruits, recruit_years)
        if not has_solution(result := fitted(source, device, progress)):
            return result
        base_fit, basis, sampled = BaseFit.of(result), assumed.basis(), "posterior" in result.groups
        pairs = Pairs.of(result, breakpoints or {}, basis.recruits) if segmented else None
        run = PointRun(
            result, base_fit, Premises.of(base_fit.estimation, basis, pairs), goals, bool(prices), seed, progress
        )
        draws = POSTERIOR_DRAWS * (sampled and intervals) if draws is None else draws
        run.add_equilibria(draws, delta_method=intervals and not sampled)
        if draws and not (sampled or segmented):
            thetas = parameter_draws(result, base_fit, draws, seed)[0]
            run.warnings += wild_draws(result, base_fit, thetas, basis, "the intervals of the reference points")
        if stochastic:
            run.add_stochastic(draw_luck(unfitted.setup, futures, years, (f_error, f_correlation), seed))
    curves = list(compress(study.species, run.central.system.has_curve))
    levels, subject = levels_of(result, run.recruit_levels, curves), "the reference points"
    # A level that the user chose needs no warning.
    own = {name: x for name, x in levels.items() if assumed.recruits[name][0] == "curve" and not segmented}
    warnings = run.warnings + mode_warnings(result, draws, subject) + level_warnings(own, subject)
    warnings += weight_warnings(study, own if run.uncertainty else ())
    facts: dict[str, Any] = {"spr": spr, "floor": floor, "prices": dict(prices) if prices else None, "seed": seed}
    facts |= {"max_f": None if max_annual_f else max_f, "max_annual_f": max_annual_f, "draws": draws}
    facts |= {"average_years": average_years, "recruits": recruits, "recruit_years": recruit_years}
    facts |= {"segmented": segmented, "breakpoints": breakpoints, "curves": curves, "recruitment": levels}
    simulated = {"futures": futures, "years": years, "f_error": f_error, "f_correlation": f_correlation}
    facts |= {"uncertainty": run.uncertainty, "stochastic": simulated if stochastic else None}
    choices = assumed.table()
    choices.loc[choices["species"].isin(curves if segmented else []), "source"] = "segmented"
    tables = run.tables | {"reference_point_assumptions": choices}
    return extended(result, "reference_points", tables, warnings, **facts, **choice.facts)
