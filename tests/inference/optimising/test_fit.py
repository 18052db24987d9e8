import numpy as np
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax.inference.optimising.fit import result_of
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.priors import declared_priors
from msm_jax.runtime.device_choice import NO_GPU, choose_device
from msm_jax.study import settings
from tests.support.toy import BEST, COVARIANCE, DESIGN, LOG_Y, X, line


def fitted(**changes):
    estimation = line(**changes)
    result = result_of(estimation, Search(estimation).from_cold(estimation.layout.start))
    return result, result.parameters.set_index("name")


def test_estimates_and_standard_errors_are_those_of_least_squares():
    result, parameters = fitted(a={"lower": -1e3, "upper": 1e3})
    assert result.converged
    assert not result.warnings
    np.testing.assert_allclose(parameters.loc[["a", "b"], "estimate"], BEST)
    np.testing.assert_allclose(parameters.loc[["a", "b"], "se"], np.sqrt(np.diag(COVARIANCE)))
    log_se = np.sqrt(np.diag(DESIGN @ COVARIANCE @ DESIGN.T))
    np.testing.assert_allclose(result.line["upper"], np.exp(DESIGN @ BEST + 1.959964 * log_se))


def test_an_estimate_on_a_bound_is_named():
    result, parameters = fitted(b={"lower": -5, "upper": 0.1})
    assert result.converged
    assert parameters["status"].to_dict() == {"a": "estimated", "twin": "fixed", "b": "on bound"}
    assert parameters.loc["b", "estimate"] == 0.1
    assert parameters.loc["a", "estimate"] == pytest.approx(np.mean(LOG_Y - 0.1 * X))
    assert result.warnings[0].startswith("b ended on the upper bound")


def test_parameters_that_enter_only_as_a_sum_are_both_named():
    result, parameters = fitted(twin={})
    assert not result.converged
    assert "cannot tell apart a, twin," in result.summary["verdict"]
    assert parameters.loc[["a", "twin"], "se"].isna().all()
    assert parameters.loc["b", "se"] == pytest.approx(np.sqrt(COVARIANCE[1, 1]))
    assert result.line["se"].notna().all()
    assert result.part["se"].isna().all()


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (settings.NormalPrior(form="normal", mean=1, sd=2), stats.norm(1, 2)),
        (settings.LognormalPrior(form="lognormal", median=0.5, sigma=0.3), stats.lognorm(0.3, scale=0.5)),
        (settings.GammaPrior(form="gamma", shape=3, rate=2), stats.gamma(3, scale=0.5)),
        (settings.BetaPrior(form="beta", a=2, b=5), stats.beta(2, 5)),
    ],
)
@pytest.mark.parametrize("log", [False, True])
def test_declared_priors_match_scipy(prior, reference, log):
    layout = line(b={"start": 0.4, "log": log, "priors": {0: prior}}).layout
    assert declared_priors(layout)[0].nll(layout.start) == pytest.approx(-reference.logpdf(0.4) - log * np.log(0.4))


def test_a_search_cut_short_does_not_look_converged(hake):
    result = msm.fit(hake, max_steps=30)
    assert not result.converged
    assert result.summary["verdict"].startswith("NOT CONVERGED")
    assert "used all its 30 steps" in result.summary["verdict"]


def test_a_study_can_fix_and_bound_parameters(hake, hake_fit):
    changes = {"parameters.fishery.f[1995].fixed": 0.2, "parameters.acoustic.slope.bounds": [0.1, 0.5]}
    parameters = msm.fit(hake.replace(changes), start=hake_fit).parameters.set_index("name")
    assert parameters.loc[["fishery.f[1995]", "acoustic.slope"], "status"].tolist() == ["fixed", "on bound"]
    np.testing.assert_allclose(parameters.loc[["fishery.f[1995]", "acoustic.slope"], "estimate"], [0.2, 0.5])


def test_asking_for_an_absent_gpu_says_how_to_get_one(hake):
    if choose_device("auto").reason != NO_GPU:
        pytest.skip("this machine has a GPU")
    with pytest.raises(msm.InputError, match=r"\[cuda\]"):
        msm.fit(hake, device="gpu")
