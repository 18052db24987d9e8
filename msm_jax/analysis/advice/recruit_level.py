"""The level of recruitment that advice assumes. Long-term catch and biomass are in proportion to it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from msm_jax.analysis.advice.settling import last_year
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.models.basis import Basis
from msm_jax.result import Result
from msm_jax.results.labels import ANNUAL_UNITS
from msm_jax.results.text import follows_spawners, has_given_numbers, number
from msm_jax.study.study import Study

MOST_DEPARTURE = 0.1
MOST_DRAWS = 200
LEAST_WEIGHT = 0.5
# Of the first draws, this share may have recruits beyond this factor from those of the estimates.
DRAWS_CHECKED, MOST_WILD, WILD_FACTOR = 40, 0.1, 5

Levels = dict[str, dict[str, Any]]


def recruit_levels(result: Result, base_fit: BaseFit, thetas: np.ndarray) -> Levels:
    """For each species that has recruits, their `expected` number beside the `past_mean` of the estimates."""
    estimation, study = base_fit.estimation, result.study
    thetas = thetas[:MOST_DRAWS] if "posterior" in result.groups else base_fit.theta[None]
    by_draw = [last_year(estimation, theta)["recruit_level"] for theta in thetas]
    return levels_of(result, by_draw, [name for name in study.species if follows_spawners(study, name)])


def levels_of(result: Result, by_draw: list[np.ndarray], with_curves: list[str]) -> Levels:
    expected = dict(zip(result.study.species, np.median(by_draw, axis=0).tolist(), strict=True))
    recruits = result.annual[result.annual["quantity"].isin(["recruits", "recruit_biomass"])]
    return {
        str(name): {
            "expected": expected[name],
            "past_mean": float(rows["estimate"].mean()),
            "unit": ANNUAL_UNITS[quantity],
            "curve": name in with_curves,
        }
        for (name, quantity), rows in recruits.groupby(["species", "quantity"], sort=False)
        if not has_given_numbers(result.study, name)
    }


def level_warnings(levels: Levels, subject: str) -> list[str]:
    warnings = []
    for name, level in levels.items():
        expected, past = level["expected"], level["past_mean"]
        if past > 0 and abs(change := expected / past - 1) > MOST_DEPARTURE:
            basis = "a curve that, at its past spawning biomasses, averages" if level["curve"] else "a mean of"
            warnings.append(
                f"In {subject}, the recruits of {name} have {basis} {number(expected)} ({level['unit']}). That is "
                f"{abs(change):.0%} {'above' if change > 0 else 'below'} the mean of the estimates, {number(past)}, "
                f"and long-term catch and biomass move with it. Check species.{name}.recruitment.sigma against the "
                "spread of the estimated recruits."
            )
    return warnings


def wild_draws(result: Result, base_fit: BaseFit, thetas: np.ndarray, basis: Basis, subject: str) -> list[str]:
    """Normal draws fall off the bent ridge of a curve whose parameters the data fix only in combination."""
    if "posterior" in result.groups or len(thetas) < 2:
        return []
    tried = [base_fit.theta, *thetas[:DRAWS_CHECKED]]
    own, *drawn = (last_year(base_fit.estimation, theta, basis)["recruit_level"] for theta in tried)
    tame = (own / WILD_FACTOR <= np.array(drawn)) & (np.array(drawn) <= own * WILD_FACTOR)
    return [
        f"Do not rely on {subject}: the data do not determine the recruitment of {name}, and {share:.0%} of the draws "
        f"of its parameters give under 1/{WILD_FACTOR} or over {WILD_FACTOR} times the recruits that the estimates "
        f"give. Medians and intervals are both affected. Use --recruits mean, or fit again with "
        f'species.{name}.recruitment.form = "mean", or sample the posterior first.'
        for name, level, share in zip(result.study.species, own, 1 - tame.mean(axis=0), strict=True)
        if level > 0 and share > MOST_WILD
    ]


def weight_warnings(study: Study, names: Iterable[str]) -> list[str]:
    """A likelihood that gives recruits little weight is as unsure of their level as if it had seen few years."""
    recruitment = {name: getattr(study.checked.species[name], "recruitment", None) for name in names}
    return [
        f"The intervals of the long-term catch and stock of {name} are wide because species.{name}.recruitment.weight "
        f"is {weight:g}, so that {1 / weight:.3g} years tell the level of recruits only as well as one would. "
        "--recruits mean and --segmented work from the estimates instead."
        for name, own in recruitment.items()
        if (weight := getattr(own, "weight", 1.0)) < LEAST_WEIGHT
    ]
