"""The sets of parameters over which advice is repeated, to show its uncertainty."""

import numpy as np

from msm_jax.analysis.base_fit import BaseFit
from msm_jax.inference.laplace.normal import with_random_effects
from msm_jax.inference.sampling.posterior import stored_draws
from msm_jax.models.base import Setup
from msm_jax.result import Result


def parameter_draws(result: Result, base_fit: BaseFit, draws: int, seed: int) -> tuple[np.ndarray, str]:
    """Draws of theta, and the words for where they came from: none if they are all the optimum, as with 0 draws."""
    layout, rng = base_fit.estimation.layout, np.random.default_rng([seed, 0])
    if not draws or not layout.free.any():
        return np.tile(base_fit.theta, (max(draws, 1), 1)), ""
    if "posterior" in result.groups:
        stored = stored_draws(result, layout)
        return stored[rng.permutation(len(stored))[np.arange(draws) % len(stored)]], "the posterior"
    covariance = np.nan_to_num(result.optimum["covariance"].values)
    variances, directions = np.linalg.eigh(covariance)
    # The symmetric root is unique, so that a seed gives the same draws whatever signs the eigenvectors take.
    root = (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T * (np.diag(covariance) > 0)
    fixed_effects = rng.standard_normal((draws, len(root))) @ root
    thetas = base_fit.theta + with_random_effects(base_fit.estimation, base_fit.theta, fixed_effects, rng)
    return np.clip(thetas, layout.lower, layout.upper), "the errors of the estimates"


def future_noise(setup: Setup, years: int, draws: int, seed: int) -> np.ndarray:
    """Standard normal numbers as [draw, year, ...]: one for each species' recruits, then the model's process noise.

    With 0 draws there is one row of NaN, for no noise. More years leave the numbers of the earlier ones as they were.
    """
    counts = (len(setup.study.species), setup.model.process_noise)
    if not draws:
        return np.full((1, years, sum(counts)), np.nan)
    parts = [np.random.default_rng([seed, i]).standard_normal((years, draws, n)) for i, n in enumerate(counts, 1)]
    return np.concatenate(parts, axis=2).swapaxes(0, 1)


def mode_warnings(result: Result, draws: int, subject: str) -> list[str]:
    if draws or "posterior" not in result.groups:
        return []
    return [
        f"With 0 draws, {subject} use the posterior's mode. The other tables give its medians, so the two need not "
        "join up. Give draws to use the posterior itself."
    ]
