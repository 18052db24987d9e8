"""The shared quantities, by hand."""

import numpy as np
import pytest

from msm_jax.models.parts.quantities import last_where, mean_one


@pytest.mark.parametrize("sd", [0.3, 1.0])
def test_corrected_deviations_leave_the_mean_of_recruits_alone(sd):
    normal, weights = np.polynomial.hermite_e.hermegauss(40)
    assert np.average(np.exp(mean_one(sd * normal, sd)), weights=weights) == pytest.approx(1)


def test_each_column_takes_its_own_last_fished_year():
    fished = np.array([[1.0, 1, 0], [1, 1, 0], [0, 1, 0]])
    assert last_where(fished, np.arange(9.0).reshape(3, 3)).tolist() == [3, 7, 8]
