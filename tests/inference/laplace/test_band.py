"""The banded Hessian, against dense algebra on random matrices."""

import numpy as np
import pytest

from msm_jax.inference.laplace.band import EMPTY, Band


@pytest.mark.parametrize(("years", "reach"), [(1, 0), (5, 0), (2, 1), (9, 1), (8, 2), (11, 3), (12, 3), (3, 5)])
def test_a_few_products_give_the_determinant_and_the_inverse(years, reach):
    rng, states, size = np.random.default_rng(years), 3, 3 * years + 4
    slots = rng.permutation(size)[: years * states].reshape(years, states)
    slots[-1, 0] = slots[years // 3, 1] = EMPTY
    random, year = slots[slots != EMPTY], np.nonzero(slots != EMPTY)[0]
    near = np.abs(year[:, None] - year) <= reach
    hessian = rng.standard_normal((size, size))
    hessian += hessian.T + 4 * size * np.eye(size)
    hessian[np.ix_(random, random)] *= near
    own, band = hessian[np.ix_(random, random)], Band(slots, reach, size)
    factor, inverse, right = band.factor(band.seeds @ hessian), np.linalg.inv(own), rng.standard_normal((2, size))

    assert len(band.seeds) == states * min(reach + 1, years)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(own)[1], rel=1e-12)
    expected = np.zeros((2, size))
    expected[:, random] = right[:, random] @ inverse
    np.testing.assert_allclose(factor.solve(right), expected, atol=1e-14)
    probes = factor.probes[:, random]
    np.testing.assert_allclose((probes.T @ probes)[near], inverse[near], atol=1e-14)
