"""What the user should hear about a fit of this model."""

import numpy as np

from msm_jax.errors import listed
from msm_jax.models.base import Finding, HostArrays
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.plausibility import Plausibility
from msm_jax.study.study import Study

# Shares of a year's catch that go untaken: the first draws a warning, and the second voids the fit.
NOTICED_SHORTFALL, FATAL_SHORTFALL = 1e-4, 0.05
NOTICED_CAP = 0.05


def _shortfalls(study: Study, taken: np.ndarray) -> list[Finding]:
    fisheries = [name for name, fleet in study.checked.fleets.items() if fleet.kind == "fishery"]
    years, findings = np.array(study.years), []
    for name, missing in zip(fisheries, (1 - taken.T) * (years <= study.last_data_year), strict=True):
        if missing.max() > NOTICED_SHORTFALL:
            text = (
                f"The stock cannot give the catch of {name} in {listed(years[missing > NOTICED_SHORTFALL])}: up to "
                f"{100 * missing.max():.2g}% is left untaken with F near max_f = {study.checked.max_f:g}. Check "
                "those catches and their unit, the fleet's selectivity, and any fixed unfished_ssb or depletion."
            )
            findings.append(Finding(text, fatal=bool(missing.max() > FATAL_SHORTFALL)))
    return findings


def _competition(study: Study, groups: Groups, kept: np.ndarray) -> list[Finding]:
    capped = [
        f"{name} {age}"
        for (name, age), least in zip(groups.labels, kept.min(axis=0), strict=True)
        if least < 1 - NOTICED_CAP
    ]
    text = (
        f"predation.max_m2 = {study.checked.predation.max_m2:g} cuts predation by up to {1 - kept.min():.0%} on "
        f"{listed(capped)}. M2 at these ages follows from the cap more than from the data. Try other caps, and "
        "lower starts for the attack rates: a search that reaches the cap can stall there, at a worse optimum."
    )
    return [Finding(text)] if capped else []


def review(
    study: Study, groups: Groups, plausibility: Plausibility, values: HostArrays, report: HostArrays
) -> list[Finding]:
    if not report["solved"]:
        text = (
            "The unfished state with predation, or the F that takes a catch, does not settle. Check the attack rates "
            "and the catches; then lower predation.max_m2 or max_f, or raise steps_per_year or predation.max_sweeps."
        )
        return [Finding(text, fatal=True)]
    capped = _competition(study, groups, report["under_cap"]) if "under_cap" in report else []
    return _shortfalls(study, report["taken"]) + capped + plausibility.findings(values, report)
