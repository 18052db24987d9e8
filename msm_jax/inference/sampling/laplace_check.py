"""Laplace's approximation beside the posterior, which makes no approximation. Both have the same priors."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.fit import derived_estimates
from msm_jax.inference.optimising.search import Optimum
from msm_jax.inference.optimising.uncertainty import Uncertainty
from msm_jax.models.base import Finding
from msm_jax.results.tables import build_tables

# The gap between the two in posterior sds, and the factor between their sds, that draw a warning.
NOTABLE_SHIFT, NOTABLE_RATIO = 0.75, 1.5


def laplace_check(estimation: Estimation, mode: Optimum, thetas: np.ndarray, annual: pd.DataFrame) -> pd.DataFrame:
    """A row for each fixed effect, compared on its scale of estimation, and for each quantity in the last year."""
    layout, uncertainty, outputs = estimation.layout, Uncertainty.at(mode), estimation.setup.outputs
    median, sd = np.median(thetas, axis=0), thetas.std(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "name": layout.names,
            "kind": np.where(layout.variance, "variance", "parameter"),
            "laplace": layout.to_natural(mode.theta),
            "posterior": layout.to_natural(median),
            "shift": (mode.theta - median) / sd,
            "sd_ratio": uncertainty.parameter_errors / sd,
        }
    parameters = pd.DataFrame(columns)[layout.free & ~layout.random]
    if annual.empty:
        return parameters
    own = build_tables(outputs, derived_estimates(estimation, mode, uncertainty))["annual"]
    both = own.merge(annual, on=["species", "year", "quantity"], suffixes=("_laplace", ""))
    both = both[(both["year"] == both["year"].max()) & (both["se"] > 1e-9 * both["estimate"].abs())]
    quantities = {
        "name": [f"{row.quantity}[{row.species},{row.year}]" for row in both.itertuples()],
        "kind": "quantity",
        "laplace": both["estimate_laplace"],
        "posterior": both["estimate"],
        "shift": (both["estimate_laplace"] - both["estimate"]) / both["se"],
        "sd_ratio": (both["se_laplace"] / both["estimate_laplace"].abs()) / (both["se"] / both["estimate"].abs()),
    }
    return pd.concat([parameters, pd.DataFrame(quantities)], ignore_index=True)


def disagreements(check: pd.DataFrame) -> list[Finding]:
    apart = (check["shift"].abs() > NOTABLE_SHIFT) | (np.abs(np.log(check["sd_ratio"])) > np.log(NOTABLE_RATIO))
    if not apart.any():
        return []
    text = f"Laplace's approximation and the posterior disagree on {listed(check.loc[apart, 'name'], 5)}"
    return [Finding(f"{text}; see laplace_check.csv. Take their intervals from this posterior, and not from the fit.")]
