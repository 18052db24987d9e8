"""The densities of deviations, against SciPy's multivariate normal."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.inputs.deviations import Deviations
from msm_jax.study.settings import Settings

DEVIATIONS = np.random.default_rng(1).normal(size=(6, 2))
ESTIMATES = {"survey.q_sd": 0.7, "survey.q_correlation": -0.4}


def process(random_effects=False, **keys):
    settings = Settings(model="any", years=(2000, 2005), random_effects=random_effects)
    return Deviations(**keys).process(settings, "survey.q")


@pytest.mark.parametrize(("form", "rho"), [("independent", 0.0), ("ar1", -0.4)])
def test_stationary_deviations_are_multivariate_normal(form, rho):
    covariance = 0.7**2 * rho ** np.abs(np.subtract.outer(range(6), range(6)))
    nll = Density.of(process(True, form=form)).nll(ESTIMATES, DEVIATIONS)
    assert nll == pytest.approx(-multivariate_normal(cov=covariance).logpdf(DEVIATIONS.T).sum())


def test_a_walk_is_normal_in_its_steps_and_a_penalty_may_drop_its_constant():
    steps = np.diff(DEVIATIONS, axis=0)
    penalty = Density.of(process(form="walk", sd=0.3), constant=False)
    assert penalty.nll({}, DEVIATIONS) == pytest.approx(np.sum(steps**2) / 0.18)
    random = Density.of(process(True, form="walk", sd=0.3), constant=False)
    expected = -norm(0, [0.3, 1.2]).logpdf(steps[:3]).sum()
    assert random.nll({}, DEVIATIONS, counted=np.arange(6) < 4, scale=np.array([1, 4])[None]) == pytest.approx(expected)


def test_a_peels_later_years_say_nothing_of_penalised_variances():
    density, with_data = Density.of(process(form="ar1", sd="estimate")), np.arange(6) < 4

    def later(sd, rho):
        values = {"survey.q_sd": sd, "survey.q_correlation": rho}
        settled = np.concatenate([DEVIATIONS[:4, 0], DEVIATIONS[3, 0] * rho ** np.arange(1, 3)])
        return density.nll(values, settled, with_data=with_data) - density.nll(values, settled[:4])

    assert later(0.2, 0.1) == pytest.approx(later(0.9, -0.7))


@pytest.mark.parametrize(
    ("random_effects", "keys", "estimated"),
    [
        (False, {}, []),
        (True, {}, ["survey.q_sd"]),
        (True, {"sd": 0.1}, []),
        (["q"], {"form": "ar1"}, ["survey.q_sd", "survey.q_correlation"]),
        (["Survey.q"], {"form": "ar1", "correlation": 0.5}, ["survey.q_sd"]),
        (["trawl.q"], {}, []),
    ],
)
def test_a_variance_is_estimated_unless_it_is_given(random_effects, keys, estimated):
    assert [one.name for one in process(random_effects, **keys).variances()] == estimated
