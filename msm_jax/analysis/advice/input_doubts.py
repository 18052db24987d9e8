"""Inputs that a fit can live with, but that would mislead advice."""

from msm_jax.errors import listed
from msm_jax.models.base import Setup
from msm_jax.result import Result
from msm_jax.results.text import has_given_numbers
from msm_jax.study.study import Study

ROUNDING = 1.001


def given_stocks(study: Study) -> list[str]:
    """The species whose numbers are data. A forecast holds them at those of the last year."""
    return [name for name in study.species if has_given_numbers(study, name)]


def input_doubts(result: Result, setup: Setup) -> list[str]:
    fished, annual = {species for _, species in setup.fisheries}, result.annual
    doubts = [
        f"The numbers of {name} are given, and stay as in {setup.study.years[-1]} however it is fished. Its stock and "
        "its risk therefore say nothing of what catch it can bear."
        for name in given_stocks(setup.study)
        if name in fished
    ]
    tonnes = annual.pivot(index=["species", "year"], columns="quantity", values="estimate")
    if {"landings", "catch"} <= set(tonnes):
        for name, rows in tonnes[tonnes["landings"] > ROUNDING * tonnes["catch"]].reset_index().groupby("species"):
            doubts.append(
                f"The landings of {name} weigh more than its whole catch in {listed(rows['year'], 5)}, so its yield is "
                "too high and its discards may fall below 0. Check the weights of the landed fish."
            )
    return doubts
