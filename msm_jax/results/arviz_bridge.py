"""The one module that imports ArviZ, whose versions 0.23 and 1.x differ."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from msm_jax.errors import InputError

GROUPS = ("posterior", "sample_stats", "log_likelihood", "posterior_predictive", "observed_data")


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def to_arviz(groups: Mapping[str, xr.Dataset]) -> Any:
    if "posterior" not in groups:
        raise InputError("This result is a fit and holds no draws. Get a posterior with msm_jax.sample.")
    arviz, chosen = _arviz(), {name: groups[name] for name in GROUPS if name in groups}
    return arviz.InferenceData(**chosen) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(chosen)


def diagnose(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat and bulk and tail ESS for draws shaped [chain, draw, parameter]."""
    arviz, dataset = _arviz(), xr.Dataset({"x": (("chain", "draw", "parameter"), draws)})
    # R-hat needs two chains; the halves of a single one serve.
    half = draws.shape[1] // 2
    several = (
        dataset if len(draws) > 1 else xr.Dataset({"x": (dataset.x.dims, draws[0, : 2 * half].reshape(2, half, -1))})
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {
            "rhat": arviz.rhat(several)["x"].values,
            "ess_bulk": arviz.ess(dataset, method="bulk")["x"].values,
            "ess_tail": arviz.ess(dataset, method="tail", prob=(0.05, 0.95))["x"].values,
        }


def leave_one_out(groups: Mapping[str, xr.Dataset]) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's expected log predictive density, and its Pareto k."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loo = _arviz().loo(to_arviz(groups), pointwise=True)
    return np.asarray(loo.loo_i if hasattr(loo, "loo_i") else loo.elpd_i), np.asarray(loo.pareto_k)
