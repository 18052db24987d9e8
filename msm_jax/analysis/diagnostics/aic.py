"""Akaike's criterion, for fits that may differ in whether their likelihood is a restricted one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.result import Result


def _statuses(result: Result) -> pd.Series:
    return result.parameters.set_index("name")["status"]


def _under_a_flat_prior(result: Result) -> set[str]:
    names = {name for one in result.study.parameters if one.restricted for name in one.element_names}
    return {name for name, status in _statuses(result).items() if name in names and status == "random effect"}


def _score(result: Result, flat: list[str]) -> float:
    """With those of `flat` that were fixed effects integrated out as well, by the fit's own Hessian."""
    statuses, score = _statuses(result).reindex(flat), result.summary["objective"] + result.summary["parameters"]
    if not statuses.isin(["estimated", "random effect"]).all():
        return np.nan
    if own := statuses.index[statuses == "estimated"].tolist():
        hessian = result.optimum["hessian"]
        score += np.linalg.slogdet(hessian.loc[own, own].values / (2 * np.pi))[1] / 2 - len(own)
    return 2 * score


def aic_of(results: Mapping[str, Result]) -> tuple[np.ndarray, list[str]]:
    """Each fit's AIC, and any note on it. What one integrates out under a flat prior must be so in all."""
    own = {name: _under_a_flat_prior(result) for name, result in results.items()}
    flat = sorted(set[str]().union(*own.values()))
    scores, what = np.array([_score(x, flat) for x in results.values()]), listed({x.split("[")[0]: 0 for x in flat})
    if unfit := [name for name, score in zip(results, scores, strict=True) if np.isnan(score)]:
        cause = f"{what} is integrated out in one result, and is fixed, on a bound or absent in {listed(unfit)}"
        return scores * np.nan, [f"There is no AIC, because {cause}."]
    if others := [name for name in results if len(own[name]) < len(flat)]:
        return scores, [f"For the AIC of {listed(others)}, {what} was integrated out too, as it is in the others."]
    return scores, []
