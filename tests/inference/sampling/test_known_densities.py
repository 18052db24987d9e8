"""The whole sampler, warm-up included, on densities whose moments and tails are known."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.sampling import guide, nuts
from msm_jax.inference.sampling.adaptation import rewhitening
from msm_jax.inference.sampling.nested import diagnose_nested, nested_rhat
from msm_jax.inference.sampling.warp import Warp
from msm_jax.inference.target import Box, Target
from msm_jax.runtime.pytree import pytree

FREEDOM, BEND, BOUND = 7, 0.5, -0.5
# The marginals of all but the banana's second element.
MARGINALS = {0: stats.t(FREEDOM), 1: stats.norm(), 3: stats.truncnorm(BOUND, np.inf), 4: stats.loggamma(2)}
LONG = nuts.NutsOptions(chains=4, draws=10_000, warmup=500, target_accept=0.9, seed=0)


@pytree
class Known:
    """A Student t, a banana, a normal and a log-gamma, each counted by its weight. `error` bends the whole."""

    weights: Any
    error: Any = 0.0

    def __call__(self, x):
        student = (FREEDOM + 1) / 2 * jnp.log1p(x[0] ** 2 / FREEDOM)
        banana = x[1] ** 2 / 2 + (x[2] - BEND * (x[1] ** 2 - 1)) ** 2 / 2
        parts = jnp.array([student, banana, x[3] ** 2 / 2, jnp.exp(x[4]) - 2 * x[4]])
        return parts @ self.weights + self.error * jnp.sum(jnp.cos(x))


def target_of(moving):
    moving, lower = np.isin(np.arange(5), moving), np.where(np.arange(5) == 3, BOUND, -np.inf)
    box = Box.around(lower, np.full(5, np.inf), np.full(5, 1 / 3), moving)
    objective = Known(1.0 * moving[[0, 1, 3, 4]], np.float64(0))
    return Target(objective, box, np.zeros(5), np.eye(5)[:, moving], np.zeros(5), np.zeros(5), np.float64(1))


def run(target, options=LONG, candidates=()):
    return nuts.run_nuts(target, options, Checkpoint(None, None), lambda _: None, candidates)


def assert_known(x, elements, slack=1.0):
    for element in set(elements) & set(MARGINALS):
        draws, true = x[..., element], MARGINALS[element]
        assert draws.mean() == pytest.approx(true.mean(), abs=0.03 * slack), element
        assert draws.std() == pytest.approx(true.std(), rel=0.035 * slack), element
        for share in (0.01, 0.05, 0.95, 0.99):
            error = slack * 4 * np.sqrt(share * (1 - share) / 10_000)
            assert np.mean(draws < true.ppf(share)) == pytest.approx(share, abs=error), (element, share)
    if 2 in elements:
        assert x[..., 2].mean() == pytest.approx(0, abs=0.04 * slack)
        assert x[..., 2].var() == pytest.approx(1 + 2 * BEND**2, rel=0.08 * slack)
        grid = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
        above = stats.norm.sf(3.5 - BEND * (grid**2 - 1)).mean()
        assert np.mean(x[..., 2] > 3.5) == pytest.approx(above, abs=0.004 * slack)


def test_a_student_t_a_banana_a_bounded_normal_and_a_skewed_density_are_recovered():
    assert_known(run(target_of(range(5)))[0], range(5))


@pytest.mark.parametrize("short", [False, True])
def test_either_length_of_path_recovers_them(monkeypatch, short):
    monkeypatch.setattr(nuts, "mixes_well", lambda _: short)
    assert_known(run(target_of(range(5)), replace(LONG, seed=1, draws=20_000))[0], range(5))


@pytest.mark.slow
def test_a_wrong_guide_leaves_the_draws_exact(monkeypatch):
    monkeypatch.setattr(guide, "MOST_ERROR", np.inf)
    monkeypatch.setattr(guide, "MOST_FORCE_ERROR", np.inf)
    target = target_of(range(5))
    wrong = replace(target.objective, error=np.float64(-0.4))
    x, statistics = run(target, replace(LONG, draws=30_000), [wrong])
    assert np.mean(np.diff(statistics["lp"]) == 0) > 0.15
    assert_known(x, range(5))
    assert run(replace(target, objective=wrong))[0][..., 1].std() < 0.92


def test_a_guide_that_strays_is_passed_over():
    target = target_of(range(5))
    far, near = (replace(target.objective, error=np.float64(error)) for error in (0.5, 0.01))
    posterior, z = nuts.Warped(target, Warp.none(5)), np.random.default_rng(0).standard_normal((24, 5))
    assert guide.choose_guide(posterior, [far, near], z)[0] == 1
    assert guide.choose_guide(posterior, [far], z) is None


def test_many_short_chains_recover_them_and_agree():
    x = run(target_of(range(5)), nuts.NutsOptions(256, 10, 40, 0.9, 0, superchains=8))[0]
    checks, limit, adrift = diagnose_nested(x, 8)
    assert checks["rhat"].max() < limit < 1.06
    assert not adrift.any()
    assert_known(x, range(5), slack=4)


def test_nested_rhat_by_hand():
    # Superchain means 2 and 7, chain means 2 apart in each, and every chain's variance 2.
    draws = np.array([[0.0, 2], [5, 7], [2, 4], [7, 9]])[..., None]
    assert nested_rhat(draws, 2) == pytest.approx(np.sqrt(1 + 12.5 / (2 + 2)))


@pytest.mark.parametrize(("memory", "agree"), [(0.0, True), (0.4, False)])
def test_nested_rhat_shows_chains_that_remember_their_start(memory, agree):
    rng = np.random.default_rng(0)
    starts = np.tile(rng.standard_normal((8, 1, 200)), (32, 1, 1))
    checks, limit, _ = diagnose_nested(memory * starts + rng.standard_normal((256, 4, 200)), 8)
    assert (checks["rhat"].max() < limit) == agree
    if agree:
        assert np.median(checks["ess_bulk"]) == pytest.approx(1024, rel=0.05)


def test_the_warp_is_undone_exactly_with_its_jacobian():
    warp, u = Warp(np.array([1.0, -2]), np.array([0.5, 3]), np.array([0.9, -0.6])), np.array([-3.0, 7])
    v, nearby = (warp.warped(u + step, 0.0)[0] for step in (0, 1e-6))
    back, log_slope = warp.plain(v)
    np.testing.assert_allclose(back, u, rtol=1e-12)
    assert log_slope == pytest.approx(np.log((nearby - v) / 1e-6).sum(), abs=1e-5)


@pytest.mark.parametrize("idle", [0, 400])
def test_rewhitening_learns_a_covariance_that_the_mode_missed(idle):
    covariance, rng = np.array([[9.0, 2], [2, 1]]), np.random.default_rng(0)
    z = rng.multivariate_normal([0, 0], covariance, 150 if idle else 5000)
    z, gradients = (np.pad(x, ((0, 0), (0, idle))) for x in (z, z @ np.linalg.inv(covariance)))
    change = rewhitening(z, gradients)
    np.testing.assert_allclose((change @ change)[:2, :2], covariance, rtol=0.3 if idle else 0.03)
    np.testing.assert_allclose(change[2:, 2:], np.eye(idle), atol=1e-9)
