"""The fixed-point solver, on systems whose roots are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import lambertw

from msm_jax.equations import fixed_point


@jax.jit
def root_and_slopes(a, sign):
    """x = a exp(sign x) has the root -sign W(-sign a), and none if sign a is above 1 / e."""

    def root(a):
        found = fixed_point(lambda x: a * jnp.exp(sign * x), jnp.zeros(1))
        return found.value[0], found

    slope, found = jax.grad(root, has_aux=True)(a)
    return found, slope, jax.jacfwd(jax.grad(lambda a: root(a)[0]))(a)


@pytest.mark.parametrize("a", [1.0, 2.7, 10.0, 500.0])
def test_sweeps_that_crawl_or_oscillate_reach_the_root_and_its_derivatives(a):
    found, slope, bend = root_and_slopes(a, -1.0)
    w = lambertw(a).real
    assert found.solved
    expected = w, w / (a * (1 + w)), -(w**2) * (w + 2) / (a**2 * (1 + w) ** 3)
    np.testing.assert_allclose([found.value[0], slope, bend], expected, rtol=1e-7)


def test_next_to_a_fold_the_root_is_the_lower_one():
    found, _, _ = root_and_slopes(0.3678, 1.0)
    assert found.solved
    assert found.value[0] == pytest.approx(-lambertw(-0.3678).real, rel=1e-6)


@pytest.mark.parametrize("a", [0.3679, 0.5, 50.0])
def test_past_the_fold_there_is_no_solution(a):
    found, _, _ = root_and_slopes(a, 1.0)
    assert not found.solved
    assert found.value[0] == 0


def test_a_spiral_that_damping_alone_cannot_settle():
    matrix, target = np.array([[1.2, -1.5], [1.5, 1.2]]), np.array([0.03, 0.01])
    found = fixed_point(lambda x: matrix @ x + target, jnp.zeros(2))
    assert found.solved
    np.testing.assert_allclose(found.value, np.linalg.solve(np.eye(2) - matrix, target), atol=1e-8)
