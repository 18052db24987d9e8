"""A curve whose two parameters the data fix only as a ratio."""

import numpy as np
import pytest

import msm_jax as msm
from tests.invariants.systems import seasonal

pytestmark = pytest.mark.slow
WARNING = "Do not rely on the projections: the data do not determine the recruitment of sprat"


def test_draws_that_fall_off_a_curves_ridge_are_named():
    draft = seasonal.SYSTEM.draft().set(seasonal.NO_PREDATION | seasonal.curves("ricker", "beverton_holt"))
    result = msm.fit(draft.study(free=["sprat.recruits_per_tonne"]), progress=False)
    at = list(result.optimum["parameter"].values).index("sprat.recruits_per_tonne")

    def warnings(log_se, **options):
        result.optimum["covariance"].values[at, at] = log_se**2
        return [x for x in msm.project(result, years=1, draws=40, progress=False, **options).warnings if "rely" in x]

    # A factor of 5 is 8 standard errors away in the first, and half of one in the second.
    assert warnings(np.log(5) / 8) == []
    assert [text[: len(WARNING)] for text in warnings(2 * np.log(5))] == [WARNING]
    assert warnings(2 * np.log(5), recruits="mean") == []
