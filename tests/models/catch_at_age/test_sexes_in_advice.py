"""The simulated system of two sexes, through reference points, the closed loop and sampling."""

import numpy as np
import pytest

import msm_jax as msm
from tests.models.catch_at_age import two_sexes

pytestmark = pytest.mark.long
STOCKS = ["flounder", "herring"]


@pytest.fixture(scope="module")
def fit():
    result = msm.fit(two_sexes.study(), progress=False)
    assert result.converged
    return result


def test_the_current_point_is_where_the_simulation_settles(fit):
    result = msm.reference_points(fit, intervals=False, progress=False)
    levels = result.summary["analyses"]["reference_points"]["recruitment"]
    truth = two_sexes.simulate(range(2017, 2077), {name: levels[name]["expected"] for name in STOCKS})[0]
    last = truth.query("year == 2076")
    found = result.reference_points.query("point == 'current'").set_index("species").loc[STOCKS]
    np.testing.assert_allclose(found["ssb"], two_sexes.ssb(last).droplevel("year")[STOCKS], rtol=0.02)
    catch = last.eval("f * mean * weight").groupby(last["species"]).sum()
    np.testing.assert_allclose(found["catch"], catch[STOCKS], rtol=0.02)


def test_the_closed_loop_refits_both_sexes(fit):
    rule = {"flounder": {"annual_f": 0.15, "trigger": 2.0, "limit": 1.0}}
    result = msm.mse(fit, assessment=["perfect", "same"], rule=rule, years=3, replicates=0, progress=False)
    facts = result.summary["analyses"]["mse"]
    assert facts["refits"] >= 2
    assert facts["failed"] == facts["failed_refits"] == 0
    # Data without error, fitted by the truth's own model, give the advice of perfect knowledge.
    catch = result.mse_years.query("species == 'flounder' and quantity == 'catch'")
    np.testing.assert_allclose(*catch.pivot(index="procedure", columns="year", values="estimate").to_numpy(), rtol=0.05)


def test_a_posterior_keeps_the_sexes_apart(fit, tmp_path):
    msm.sample(fit, chains=1, warmup=30, draws=30, progress=False).save(tmp_path / "out")
    assert "could not be drawn" not in (tmp_path / "out" / "report.html").read_text()
    keys, truth = ["species", "sex", "age", "year"], two_sexes.simulate()[0].query("year < 2014")
    found = msm.open_result(tmp_path / "out").at_age.merge(truth, on=keys)
    assert len(found) == len(truth)
    np.testing.assert_allclose(found["numbers_x"], found["numbers_y"], rtol=0.1)
