"""The multispecies forecast, and what fishing each species does to the others."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.advice.futures import HIGHEST_F, project_block, require_forecast
from msm_jax.analysis.advice.harvest import ByFleet, Plan, Rules, make_plan, membership, plan_table
from msm_jax.analysis.advice.parameter_draws import future_noise, mode_warnings, parameter_draws
from msm_jax.analysis.advice.recruit_level import level_warnings, recruit_levels
from msm_jax.analysis.advice.settling import last_year
from msm_jax.analysis.base_fit import BaseFit, Source, annual_outputs_of, fitted, has_solution, study_of
from msm_jax.analysis.findings import extended, percent_change, require
from msm_jax.errors import listed
from msm_jax.inference.evaluation import in_blocks
from msm_jax.inference.objective import Estimation
from msm_jax.models.base import Setup
from msm_jax.models.basis import AS_LAST_YEAR
from msm_jax.progress import progress_bar
from msm_jax.result import Result, opened
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.results.tables import from_draws
from msm_jax.runtime.devices import using_device, vectorises

MOST_YEARS = 500
DRAWS_IN_BLOCK = {False: 10, True: 250}
EFFECTS = ("ssb", "biomass", "m2", "catch")
BY_FLEET = ("f", "catch", "annual_f")

Paths = Mapping[str, np.ndarray]


def _paths(estimation: Estimation, plans: list[Plan], thetas: np.ndarray, noise: np.ndarray, progress: bool) -> Paths:
    stacked, fishes = jax.tree.map(lambda *rows: np.stack(rows), *plans), membership(estimation.setup).astype(float)
    vectorised, blocks = vectorises(), []

    def block(rows: np.ndarray) -> Paths:
        return project_block(
            estimation.objective, stacked, fishes, thetas[rows], noise[rows], AS_LAST_YEAR, vectorised=vectorised
        )

    with progress_bar("Projecting", len(thetas), show=progress) as show:
        for paths, count in in_blocks(block, np.arange(len(thetas)), DRAWS_IN_BLOCK[vectorised]):
            blocks.append({name: array[:count] for name, array in paths.items()})
            show(advance=count)
    return {name: np.concatenate([paths[name] for paths in blocks]) for name in blocks[0]}


def _summarised(draws: np.ndarray, axes: list[Axis], quantity: str, spread: bool) -> pd.DataFrame:
    columns = from_draws(draws if len(draws) else np.full((1, *draws.shape[1:]), np.nan))._asdict()
    values = {name: x.ravel() if spread or name == "estimate" else np.nan for name, x in columns.items()}
    labels = cell_labels(axes)
    return labels[labels.columns[::-1]].assign(quantity=quantity, **values)


def _tables(
    estimation: Estimation, paths: Paths, fished: list[str], years: list[int], spread: bool
) -> dict[str, pd.DataFrame]:
    setup, solved, by_year = estimation.setup, paths["solved"], Axis.of("year", years)
    species, fleets = Axis.of("species", setup.study.species), Axis.of("fleet", [name for name, _ in setup.fisheries])
    annual, effects = [], []
    for output in (output for output in annual_outputs_of(estimation) if output.name in paths):
        # A model may leave a quantity out for some species, as it does F for one whose biomass is given.
        exists = np.broadcast_to(True if output.exists is None else output.exists, output.shape).any(axis=0)
        kept, values = np.tile(exists, len(years)), paths[output.name]
        annual.append(_summarised(values[solved[:, 0], 0], [by_year, species], output.name, spread)[kept])
        for closure, name in enumerate(fished if output.name in EFFECTS else (), 1):
            both = solved[:, 0] & solved[:, closure]
            change = percent_change(values[both, 0], values[both, closure])
            effects.append(_summarised(change, [by_year, species], output.name, spread)[kept].assign(fished=name))
    by_fleet = [_summarised(paths[f"fleet_{x}"][solved[:, 0], 0], [by_year, fleets], x, spread) for x in BY_FLEET]
    indirect = pd.concat(effects).rename(columns={"estimate": "change"})
    return {
        "projection": pd.concat(annual),
        "projection_fleets": pd.concat(by_fleet),
        "indirect_effects": indirect[["fished", "species", "year", "quantity", "change", "lower", "upper"]],
    }


def _warnings(setup: Setup, plan: Plan, paths: Paths, years: list[int]) -> list[str]:
    solved, warnings = paths["solved"], []
    if lost := int((~solved[:, 0]).sum()):
        warnings.append(
            f"In {lost} of {len(solved)} projections the predation equations had no solution, as when predators run "
            "out of prey. These are left out, so the forecast is too hopeful for the prey."
        )
    if lost := int((solved[:, 0] & ~solved.all(axis=1)).sum()):
        warnings.append(f"With a fishery closed, {lost} more had no solution and are left out of its indirect effects.")
    short = paths["fleet_catch"][solved[:, 0], 0] < 0.999 * plan.catch
    for position in np.flatnonzero(short.any(axis=(0, 1))):
        own = short[:, :, position]
        warnings.append(
            f"{setup.fisheries[position][0]} cannot take its catch even at a fully selected F of {HIGHEST_F:g}, in "
            f"{own.any(axis=1).sum()} of {len(own)} projections ({listed(np.array(years)[own.any(axis=0)], 5)}). "
            "The tables give what it could take."
        )
    return warnings


def _idle(setup: Setup, plan: Plan, last: Paths, f_multiplier: ByFleet | None) -> list[str]:
    """Where a plan asks for fishing and gets none."""
    fishes, named, warnings = membership(setup), f_multiplier if isinstance(f_multiplier, Mapping) else (), []
    unfished, unselected = fishes @ (last["f"] @ fishes) == 0, fishes @ last["annual_per_f"] == 0
    for i, (fleet, species) in enumerate(setup.fisheries):
        if plan.multiplier[:, i].any() and last["f"][i] == 0 and (unfished[i] or fleet in named):
            cause = f"{fleet} did not fish in {setup.study.years[-1]}, so at any multiple of that year's F"
            warnings.append(f"{cause} it catches nothing. To open it again, give an F or a catch.")
        if (plan.annual * plan.f)[:, i].any() and unselected[i]:
            cause = f"No fishery selects the ages in species.{species}.f_ages, so no fishing gives that annual F"
            warnings.append(f"{cause} and {species} is left unfished.")
    return warnings


def project(
    source: Source,
    *,
    years: int = 10,
    f_multiplier: ByFleet | None = None,
    f: ByFleet | None = None,
    annual_f: ByFleet | None = None,
    catch: ByFleet | None = None,
    rule: Rules | None = None,
    draws: int = 500,
    seed: int = 0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Step every species forward together, with predation still acting. By default F stays as in the last year.

    Returns the result with the tables `projection`, `projection_fleets`, `projection_plan` and `indirect_effects`.

    Args:
        source: a fit or a posterior, a Study, or the path or name of either. A study is fitted first.
        years: how many years ahead.
        f_multiplier, f, catch: multiples of the last year's F, F on fully selected fish, or tonnes. Each is a number,
            a list by year whose last value holds, or a dict of those by fishery, as in `{"trawl": [0.8, 0, 0.2]}`.
        annual_f: F as annual.csv defines it, in the same forms but by species. Its fisheries keep their shares.
        rule: harvest control rules by fishery, as in `{"trawl": {"f": 0.2, "trigger": 9e5, "limit": 3e5}}`. F falls
            from `f` to 0 as spawning biomass falls from `trigger` to `limit` tonnes. With "annual_f" in place
            of "f", the rule is for a species.
        draws: how many futures to draw. With 0 there is one, at the estimates and with mean recruitment.
        seed: the same seed gives the same draws, whatever the fishing.
        device, progress: as for `fit`.
    """
    source = opened(source)
    require(
        (1 <= years <= MOST_YEARS, f"years must lie from 1 to {MOST_YEARS}, not at {years}."),
        (draws == 0 or draws >= 2, f"draws must be 0, or at least 2; not {draws}."),
        (seed >= 0, "seed cannot be negative."),
    )
    with using_device(device):
        require_forecast(unfitted := Estimation.of(study_of(source)))
        plan = make_plan(unfitted.setup, years, f_multiplier, f, catch, rule, annual_f)
        fishes = membership(unfitted.setup)
        result = fitted(source, device, progress)
        if not has_solution(result):
            return result
        base_fit, study = BaseFit.of(result), result.study
        thetas, drawn_from = parameter_draws(result, base_fit, draws, seed)
        noise, uncertainty = future_noise(unfitted.setup, years, draws, seed), None
        if draws:
            alone = "recruitment alone, since no parameter is estimated"
            uncertainty = f"{drawn_from} and recruitment" if drawn_from else alone
        fished = np.flatnonzero(fishes.any(axis=0))
        paths = _paths(
            base_fit.estimation, [plan, *(plan.closing(fishes[:, i]) for i in fished)], thetas, noise, progress
        )
        levels, last = recruit_levels(result, base_fit, thetas), last_year(base_fit.estimation, base_fit.theta)
    ahead = [study.years[-1] + step for step in range(1, years + 1)]
    tables = _tables(base_fit.estimation, paths, [study.species[i] for i in fished], ahead, draws > 0)
    tables["projection_plan"] = plan_table(unfitted.setup, plan, ahead)
    warnings = mode_warnings(result, draws, "the projections") + level_warnings(levels, "the projections")
    warnings += _idle(unfitted.setup, plan, last, f_multiplier) + _warnings(unfitted.setup, plan, paths, ahead)
    fishing = {"f_multiplier": f_multiplier, "f": f, "annual_f": annual_f, "catch": catch, "rule": rule}
    counts = {"runs": len(thetas), "failed": int((~paths["solved"][:, 0]).sum())}
    facts = {"draws": draws, "seed": seed, "uncertainty": uncertainty, "recruitment": levels} | {
        k: v for k, v in fishing.items() if v is not None
    }
    return extended(result, "project", tables, warnings, **counts, **facts)
