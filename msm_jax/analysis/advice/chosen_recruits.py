"""The recruits that a forecast was told to assume, beside those of the past."""

import numpy as np

from msm_jax.analysis.advice.assumptions import Assumptions
from msm_jax.analysis.advice.recruit_level import MOST_DRAWS, Levels, level_warnings, levels_of, wild_draws
from msm_jax.analysis.advice.settling import last_year
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.result import Result
from msm_jax.results.text import follows_spawners, number

RECENT_YEARS = 10
MOST_FACTOR = 1.5


def chosen_recruits(
    result: Result, base_fit: BaseFit, thetas: np.ndarray, assumptions: Assumptions, subject: str
) -> tuple[Levels, list[str]]:
    """Each species' level. A warning is for one that the user did not choose, and that lies far from the estimates."""
    study, sources = result.study, assumptions.recruits
    wild = wild_draws(result, base_fit, thetas, assumptions.basis(), subject)
    thetas = thetas[:MOST_DRAWS] if "posterior" in result.groups else base_fit.theta[None]
    by_draw = [last_year(base_fit.estimation, theta, assumptions.basis())["recruit_level"] for theta in thetas]
    own = [name for name, (source, _, _) in sources.items() if source == "curve"]
    levels = levels_of(result, by_draw, [name for name in own if follows_spawners(study, name)])
    warnings = wild + level_warnings({name: level for name, level in levels.items() if name in own}, subject)
    recruits, recent = result.annual[result.annual["quantity"].str.startswith("recruit")], study.years[-RECENT_YEARS:]
    for name, level in levels.items():
        lately = recruits.loc[(recruits["species"] == name) & (recruits["year"] >= recent[0]), "estimate"].mean()
        every_year, expected = sources[name][1:] == (study.years[0], study.years[-1]), level["expected"]
        if (
            every_year
            and len(study.years) > RECENT_YEARS
            and not 1 / MOST_FACTOR * lately <= expected <= MOST_FACTOR * lately
        ):
            warnings.append(
                f"In {subject}, {name} has {number(expected)} recruits a year ({level['unit']}), but "
                f"{recent[0]}-{recent[-1]} averaged {number(lately)}. If recent years are the better guide, give "
                f"--recruit-years {RECENT_YEARS}."
            )
    return levels, warnings
