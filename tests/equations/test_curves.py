import numpy as np
import pytest
from scipy import stats

from msm_jax import equations as eq
from msm_jax.models.parts.inputs.ration import ration_from_growth


@pytest.mark.parametrize("curve", [eq.beverton_holt, eq.ricker, lambda *given: eq.ricker(*given, shape=0.6)])
def test_steepness_is_recruitment_at_a_fifth_of_unfished_biomass(curve):
    np.testing.assert_allclose(curve(np.array([0.0, 100, 500]), 40.0, 500.0, 0.7), [0, 28, 40])


def test_preference_curves_are_scaled_densities():
    ratio = np.array([0.5, 2.0, 9.0])
    normal, gamma = stats.norm(1.0, 0.7), stats.gamma(4, scale=2 / 3)
    np.testing.assert_allclose(eq.lognormal_preference(ratio, 1.0, 0.7), normal.pdf(np.log(ratio)) / normal.pdf(1))
    np.testing.assert_allclose(eq.gamma_preference(ratio, 2.0, 4.0), gamma.pdf(ratio) / gamma.pdf(2))


def test_ration_from_growth_by_hand():
    np.testing.assert_allclose(ration_from_growth(np.array([1.0, 2]), np.array([1.5, 1.9]), 0.2), [2.5, 0])
