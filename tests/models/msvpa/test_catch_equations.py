"""The catch equation's inverses, against the forward equation and finite differences."""

import jax
import numpy as np
import pytest

from msm_jax.equations import vpa

F, M = (x.ravel() for x in np.meshgrid([0, 1e-9, 1e-3, 0.3, 2, 8], [0, 1e-4, 0.2, 3, 20]))
Z = F + M
CATCH = np.divide(F * -np.expm1(-Z), Z, out=np.zeros_like(Z), where=Z > 0)


def test_f_comes_back_from_either_end_of_the_step():
    np.testing.assert_allclose(vpa.f_from_survivors(CATCH, np.exp(-Z), M), F, rtol=1e-11)
    np.testing.assert_allclose(vpa.f_from_numbers(CATCH, 1.0, M), F, rtol=1e-9)
    np.testing.assert_allclose(vpa.numbers_from_catch(CATCH, F, M)[F > 0], 1, rtol=1e-11)


def test_a_catch_of_nearly_the_whole_stock():
    f = vpa.f_from_numbers(1 - 1e-6, 1.0, 0.8)
    assert f / (f + 0.8) == pytest.approx(1 - 1e-6, abs=1e-12)


@pytest.mark.parametrize("inverse", [vpa.f_from_survivors, vpa.f_from_numbers])
@pytest.mark.parametrize("point", [(0.4, 1.0, 0.3), (0.0, 1.0, 0.0)])
def test_first_and_second_derivatives(inverse, point):
    gradient, steps = jax.jit(jax.grad(lambda x: inverse(*x))), 1e-5 * np.eye(3)
    point = np.array(point)
    slope = [(inverse(*(point + step)) - inverse(*(point - step))) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient(point), slope, atol=1e-7)
    bend = [(gradient(point + step) - gradient(point - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(jax.jit(jax.jacfwd(gradient))(point), bend, atol=1e-6)
