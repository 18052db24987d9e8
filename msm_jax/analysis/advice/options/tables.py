"""The tables of catch options, and what to say of targets that were missed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.futures import HIGHEST_F
from msm_jax.analysis.advice.options.paths import Paths
from msm_jax.analysis.advice.summaries import at_age, by_fleet, by_species, summarised
from msm_jax.analysis.findings import percent_change
from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.results.labels import Axis
from msm_jax.results.text import number

MET = 1e-6
# What is known of the year after the plan, in which F is only assumed.
STOCK = ("ssb", "biomass", "recruits", "recruit_biomass", "depletion", "ssb_change_percent", "chance_below_limit")
COLUMNS = ["option", "species", "year", "quantity", "estimate", "lower", "upper"]
MOST_WARNINGS = 8


def _chance(sizes: np.ndarray, limits: np.ndarray, axes: list[Axis]) -> pd.DataFrame:
    """With Wilson's interval, which shows what the number of draws leaves open."""
    # A target of the limit itself lands on either side of it by rounding.
    count, z = len(sizes), 1.96
    chance = np.where(np.isnan(limits), np.nan, (sizes < limits * (1 - MET)).mean(axis=0))
    half = z * np.sqrt(chance * (1 - chance) / count + (z / count / 2) ** 2)
    lower, upper = (np.clip((chance + z**2 / count / 2 + x) / (1 + z**2 / count), 0, 1).ravel() for x in (-half, half))
    return summarised(chance[None], axes, "chance_below_limit", False).assign(lower=lower, upper=upper)


def _of_species(
    estimation: Estimation, own: Paths, years: list[int], limits: Mapping[str, float], spread: bool, by_median: bool
) -> pd.DataFrame:
    names = estimation.setup.study.species
    axes, size = [Axis.of("year", years), Axis.of("species", names)], own["ssb" if "ssb" in own else "biomass"]
    changes = {"ssb": (size, own["size_before"]), "catch": (own["catch"], own["catch_before"])}
    added = [summarised(percent_change(*x), axes, f"{name}_change_percent", spread) for name, x in changes.items()]
    if by_median and len(size):
        # Targets compare one median with another, and the median of the changes would seem to miss them.
        of_medians = (percent_change(*np.median(x, axis=1)).ravel() for x in changes.values())
        added = [table.assign(estimate=x) for table, x in zip(added, of_medians, strict=True)]
    if spread and len(size):
        added.append(_chance(size, np.array([limits.get(name, np.nan) for name in names]), axes))
    table = pd.concat([by_species(estimation, own, years, spread), pd.concat(added).dropna(subset="estimate")])
    return table[(table["year"] < years[-1]) | table["quantity"].isin(STOCK)]


def option_tables(
    estimation: Estimation,
    paths: Paths,
    options: list[str],
    years: list[int],
    limits: Mapping[str, float],
    spread: bool,
    by_median: bool,
) -> dict[str, pd.DataFrame]:
    """`years` ends with the one after the plan. A future without a solution is left out of its own option only."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for i, option in enumerate(options):
        own = {name: array[paths["solved"][:, i], i] for name, array in paths.items()}
        fleets = by_fleet(estimation, own, years, spread)
        tables = {"catch_options": _of_species(estimation, own, years, limits, spread, by_median)}
        tables["catch_options_fleets"] = fleets[fleets["year"] < years[-1]]
        if "numbers" in own:
            tables["catch_options_at_age"] = at_age(estimation, own, years, spread)
        for name, table in tables.items():
            parts.setdefault(name, []).append(table.assign(option=option)[["option", *table]].drop(columns="se"))
    joined = {name: pd.concat(tables) for name, tables in parts.items()}
    return joined | {"catch_options": joined["catch_options"][COLUMNS]}


def with_outcomes(plan: pd.DataFrame, paths: Paths, places: Sequence[tuple[int, int, int]]) -> pd.DataFrame:
    """The plan, with the share of futures in which each target was `met`, and the median `reached` in the others."""
    met, nearest = [], []
    for option, year, place in places:
        wanted, reached = (paths[x][paths["solved"][:, option], option, year, place] for x in ("wanted", "reached"))
        missed = ~(np.abs(reached - wanted) <= MET * wanted + 1e-12)
        met.append(1 - missed.mean() if len(missed) else np.nan)
        nearest.append(np.median(reached[missed]) if missed.any() else np.nan)
    return plan.assign(met=met, reached=nearest)


def outcome_warnings(plan: pd.DataFrame, solved: np.ndarray, options: list[str]) -> list[str]:
    warnings = []
    missed = plan[plan["met"] < 1].assign(owner=plan["fleet"].fillna(plan["species"]))
    for (option, owner, target), rows in missed.groupby(["option", "owner", "target"], sort=False):
        worst = rows.loc[rows["met"].idxmin()]
        futures = f", in {max(1 - worst['met'], 0.01):.0%} of the futures" * bool(worst["met"] > 0)
        unit = "" if target in ("f", "rule") else " t"
        warnings.append(
            f"Option '{option}': the target {target} of {owner} cannot be met in {listed(rows['year'], 5)}{futures}. "
            f"The nearest that a fully selected F from 0 to {HIGHEST_F:g} comes in {worst['year']} is "
            f"{number(worst['reached'])}{unit}, and the tables give that."
        )
    if more := warnings[MOST_WARNINGS:]:
        warnings[MOST_WARNINGS:] = [f"{len(more)} more targets cannot be met. The plan's table marks them all."]
    if lost := [f"{count} of '{name}'" for name, count in zip(options, (~solved).sum(axis=0), strict=True) if count]:
        warnings.append(
            f"Of {len(solved)} futures, the predation equations had no solution in {listed(lost)}, as when predators "
            "run out of prey. These are left out, so those options are too hopeful for the prey."
        )
    return warnings
