"""One plan of fishing, and what fishing each species does to the others."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.advice.futures import HIGHEST_F, project_block
from msm_jax.analysis.advice.harvest import ByFleet, Plan, membership, plan_table
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.advice.settling import last_year
from msm_jax.analysis.advice.summaries import at_age, by_fleet, by_species, existing, summarised
from msm_jax.analysis.base_fit import BaseFit, annual_outputs_of
from msm_jax.analysis.findings import percent_change
from msm_jax.errors import listed
from msm_jax.inference.evaluation import in_blocks
from msm_jax.inference.objective import Estimation
from msm_jax.models.base import Setup
from msm_jax.models.basis import Basis
from msm_jax.progress import progress_bar
from msm_jax.results.labels import Axis
from msm_jax.runtime.devices import vectorises

DRAWS_IN_BLOCK = {False: 10, True: 250}
EFFECTS = ("ssb", "biomass", "m2", "catch")

Paths = Mapping[str, np.ndarray]


def _paths(
    estimation: Estimation, plans: list[Plan], basis: Basis, thetas: np.ndarray, noise: np.ndarray, progress: bool
) -> Paths:
    stacked, fishes = jax.tree.map(lambda *rows: np.stack(rows), *plans), membership(estimation.setup).astype(float)
    vectorised, blocks = vectorises(), []

    def block(rows: np.ndarray) -> Paths:
        return project_block(
            estimation.objective, stacked, fishes, thetas[rows], noise[rows], basis, vectorised=vectorised
        )

    with progress_bar("Projecting", len(thetas), show=progress) as show:
        for paths, count in in_blocks(block, np.arange(len(thetas)), DRAWS_IN_BLOCK[vectorised]):
            blocks.append({name: array[:count] for name, array in paths.items()})
            show(advance=count)
    return {name: np.concatenate([paths[name] for paths in blocks]) for name in blocks[0]}


def _tables(
    estimation: Estimation, paths: Paths, fished: list[str], years: list[int], spread: bool
) -> dict[str, pd.DataFrame]:
    solved, axes = paths["solved"], [Axis.of("year", years), Axis.of("species", estimation.setup.study.species)]
    own, effects = {name: array[solved[:, 0], 0] for name, array in paths.items()}, []
    for output in (output for output in annual_outputs_of(estimation) if output.name in EFFECTS):
        for closure, name in enumerate(fished, 1):
            both, values = solved[:, 0] & solved[:, closure], paths[output.name]
            change = summarised(percent_change(values[both, 0], values[both, closure]), axes, output.name, spread)
            effects.append(change[existing(output, years)].assign(fished=name))
    indirect = pd.concat(effects).rename(columns={"estimate": "change"})
    return {
        "projection": by_species(estimation, own, years, spread),
        "projection_fleets": by_fleet(estimation, own, years, spread),
        "indirect_effects": indirect[["fished", "species", "year", "quantity", "change", "lower", "upper"]],
    } | ({"projection_at_age": at_age(estimation, own, years, spread)} if "numbers" in own else {})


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


def one_plan(
    plan: Plan,
    f_multiplier: ByFleet | None,
    base_fit: BaseFit,
    basis: Basis,
    thetas: np.ndarray,
    draws: int,
    seed: int,
    progress: bool,
) -> tuple[dict[str, pd.DataFrame], list[str], dict[str, Any]]:
    """The tables, warnings and facts."""
    estimation, study, years = base_fit.estimation, base_fit.study, len(plan.f)
    setup, ahead = estimation.setup, [study.years[-1] + step for step in range(1, years + 1)]
    fishes = membership(setup)
    fished = np.flatnonzero(fishes.any(axis=0))
    plans = [plan, *(plan.closing(fishes[:, i]) for i in fished)]
    paths = _paths(estimation, plans, basis, thetas, future_noise(setup, years, draws, seed), progress)
    tables = _tables(estimation, paths, [study.species[i] for i in fished], ahead, draws > 0)
    tables["projection_plan"] = plan_table(setup, plan, ahead)
    warnings = _idle(setup, plan, last_year(estimation, base_fit.theta, basis), f_multiplier)
    counts = {"runs": len(thetas), "failed": int((~paths["solved"][:, 0]).sum())}
    return tables, warnings + _warnings(setup, plan, paths, ahead), counts
