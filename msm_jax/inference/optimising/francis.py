"""Francis's weights for compositions (Francis 2011, method TA1.8), found by refitting."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.result import Result
from msm_jax.study.study import Study

MOST_ROUNDS = 10
SETTLED = 0.02
FEWEST_SAMPLES = 3


def fleets_to_reweight(study: Study) -> list[str]:
    fleets: dict[str, Any] = getattr(study.checked, "fleets", {})
    return [name for name, x in fleets.items() if hasattr(x, "compositions") and x.compositions.weight == "francis"]


def _mean_residual(sample: pd.DataFrame) -> float:
    """The error in a sample's mean age or length, in standard errors."""
    bins, expected = sample["bin"].astype(float), sample["predicted"]
    mean = bins @ expected
    return (bins @ sample["observed"] - mean) / np.sqrt((bins - mean) ** 2 @ expected / sample["sample_size"].iloc[0])


def francis_factor(fits: pd.DataFrame, fleet: str) -> float:
    """What the fleet's sample sizes must be multiplied by for those errors to have a variance of 1. NaN if too few."""
    rows = fits[(fits["fleet"] == fleet) & fits["kind"].isin(["ages", "lengths"])]
    residuals = [
        _mean_residual(sample) for _, sample in rows.groupby(["source" if "source" in rows else "kind", "year"])
    ]
    variance = np.var(residuals, ddof=1) if len(residuals) >= FEWEST_SAMPLES else np.nan
    return float(1 / variance) if variance > 0 else np.nan


def reweight(study: Study, fit: Callable[[Study, Result | None], Result], start: Result | None = None) -> Result:
    """Refit until the weights settle. The result's study holds them as numbers, so whatever follows uses them."""
    weights, result = dict.fromkeys(fleets_to_reweight(study), 1.0), start
    for rounds_left in range(MOST_ROUNDS - 1, -1, -1):
        result = fit(study.replace({f"fleets.{x}.compositions.weight": w for x, w in weights.items()}), result)
        if not result.converged:
            result.summary["warnings"].append("Francis's reweighting stopped at this fit, which did not converge.")
            return result
        factors = {name: francis_factor(result.fits, name) for name in weights}
        moving = {name: factor for name, factor in factors.items() if abs(np.log(factor)) > SETTLED}
        if not (moving and rounds_left):
            break
        weights |= {name: weights[name] * factor for name, factor in moving.items()}
    assert result is not None
    result.summary["francis_weights"] = weights
    if few := [name for name, factor in factors.items() if np.isnan(factor)]:
        result.summary["warnings"].append(f"{listed(few)}: too few compositions for Francis's method; the weight is 1.")
    if moving:
        result.summary["warnings"].append(
            f"Francis's weights of {listed(moving)} had not settled after {MOST_ROUNDS} fits; give them as numbers."
        )
    return result
