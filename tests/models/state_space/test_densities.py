"""The model's densities against SciPy's multivariate normal, and the residuals against exact conditionals."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from msm_jax.inference.laplace.one_step import standardised
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.models.state_space.errors_at_age import LognormalAtAge
from msm_jax.models.state_space.fishing import Fishery

SD, LINKS = np.array([0.2, 0.5, 0.3, 0.4]), np.array([0.8, 0.3, 0.6])
APART = np.abs(np.subtract.outer(range(4), range(4)))
ALONG = np.cumsum(np.log(np.r_[1, LINKS]))
ERRORS = np.outer(SD, SD) * np.exp(-np.abs(np.subtract.outer(ALONG, ALONG)))


def each(name, count):
    return ByAge((name,), (np.eye(count),), np.zeros(count))


@pytest.mark.parametrize(
    ("steps", "correlation"),
    [("ar1", 0.7**APART), ("equal_correlation", np.where(APART, 0.7, 1)), ("independent", np.eye(4))],
)
def test_steps_in_f_are_multivariate_normal(steps, correlation):
    fishery = Fishery("nets", "cod", (0, 1, 2, 3), (0, 1, 2, 3), steps, each("sd", 4), np.ones(5))
    log_f, covariance = np.random.default_rng(0).normal(size=(5, 4)), np.outer(SD, SD) * correlation
    values = {"nets.log_f": log_f, "sd": SD, "nets.f_correlation": 0.7}
    expected = -multivariate_normal(cov=covariance).logpdf(np.diff(log_f, axis=0)).sum()
    assert fishery.nll(values) == pytest.approx(expected)
    root = np.transpose([fishery.step(values, unit) for unit in np.eye(4)])
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-12)


def test_correlated_errors_skip_the_ages_that_were_not_seen():
    observed = np.array([[1.2, 0.7, 1.5, 0.9], [0.8, np.nan, 0, 1.4], [np.nan, 1.1, 0.6, np.nan]])
    data, seen = LognormalAtAge.of(observed, each("sd", 4), each("link", 3)), observed > 0
    nll = data.nll(np.ones(12), {"sd": SD, "link": LINKS}).reshape(3, 4).sum(axis=1)
    expected = [
        -multivariate_normal(cov=ERRORS[at][:, at]).logpdf(np.log(x[at])) for x, at in zip(observed, seen, strict=True)
    ]
    np.testing.assert_allclose(nll, expected)


def test_simulated_errors_have_the_stated_covariance():
    data = LognormalAtAge.of(np.ones((1, 4)), each("sd", 4), each("link", 3))
    draws = data.draw(np.ones((40_000, 4)), {"sd": SD, "link": LINKS}, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(np.log(draws).T), ERRORS, atol=0.005)


def test_a_normal_prediction_gives_the_usual_standardised_error():
    z, sd = np.array([-40, -2, 0, 0.01, 3]), 0.3
    np.testing.assert_allclose(standardised(-norm(0, sd).logpdf(z * sd), z / sd), z)
