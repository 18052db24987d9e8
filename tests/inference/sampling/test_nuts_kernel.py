import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from msm_jax.inference.sampling import nuts_kernel
from msm_jax.inference.sampling.nuts_kernel import STRETCH, Chain, orbit_step


def normal(z):
    return jnp.sum(z**2) / 2


def log_gamma(z):
    """The logarithm of a gamma variable of shape 3: skewed, off centre and narrower than a standard normal."""
    return jnp.sum(jnp.exp(z) - 3 * z)


def sampler(potential):
    """A function from a start and a fixed step size to the records of some stretches."""
    stretch = jax.jit(lambda chain, key: nuts_kernel.run_stretch(potential, chain, key, STRETCH, False, 0.9))

    def run(z, step, stretches):
        chain, records = Chain(z, *jax.value_and_grad(potential)(z), np.full(5, np.log(step)), 0.0), []
        for key in jax.random.split(jax.random.PRNGKey(0), stretches):
            chain, record = stretch(chain, key)
            records.append(record)
        return jax.tree.map(lambda *parts: np.concatenate(parts), *records)

    return run


def moved(potential, angle, point):
    z, momentum = jnp.split(point, 2)
    return jnp.concatenate(orbit_step(potential, angle, None, (z, momentum, None, jax.grad(potential)(z)))[:2])


def test_a_step_follows_a_standard_normal_exactly():
    np.testing.assert_allclose(moved(normal, np.pi / 2, np.array([1.0, 2, 3, 4])), [3, 4, -1, -2], atol=1e-14)


def test_a_step_is_reversible_and_keeps_volume():
    start = np.array([0.3, 1.4, -0.8, 0.5])
    np.testing.assert_allclose(moved(log_gamma, -0.7, moved(log_gamma, 0.7, start)), start, atol=1e-14)
    assert np.linalg.det(jax.jacfwd(lambda point: moved(log_gamma, 0.7, point))(start)) == pytest.approx(1, abs=1e-13)


def test_a_skewed_posterior_is_sampled_without_bias():
    z = sampler(log_gamma)(np.ones(10), 0.3, 100)["z"]
    assert z.mean() == pytest.approx(special.digamma(3), abs=0.015)
    assert z.var() == pytest.approx(special.polygamma(1, 3), rel=0.04)
    for share in (0.01, 0.99):
        assert np.mean(z < stats.loggamma(3).ppf(share)) == pytest.approx(share, abs=0.003)


def test_no_step_size_makes_a_path_run_past_its_u_turn():
    run, start = sampler(normal), np.random.default_rng(0).standard_normal(200)
    # Unshortened, 0.205, 0.425 and 0.92 bring paths of 31, 15 and 7 steps to just over a whole orbit.
    for step, expected in {0.205: 31, 0.3: 15, 0.425: 15, 0.6: 7, 0.92: 7, 50.0: 7}.items():
        assert run(start, step, 1)["n_steps"].max() <= expected, step
