"""The marginal fit, the user's marginal objective and the sampler, where each is known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy.optimize import minimize

from msm_jax.errors import InputError
from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.flat_objective import MarginalObjective
from msm_jax.inference.laplace.normal import with_random_effects
from msm_jax.inference.optimising.fit import result_of
from msm_jax.inference.optimising.marginal_search import search_for
from msm_jax.inference.sampling.nuts import NutsOptions, run_nuts
from msm_jax.inference.sampling.variances import marginal_mode, straightened_posterior
from msm_jax.results.arviz_bridge import diagnose
from tests.support.schools import EFFECTS, ERRORS, schools

PRECISE = ERRORS / 3


def exact(x, errors=PRECISE):
    return -norm.logpdf(EFFECTS, x[0], jnp.sqrt(jnp.exp(2 * x[1]) + errors**2)).sum()


def shrunk(x):
    share = 1 / (1 + PRECISE**2 * jnp.exp(-2 * x[1]))
    return x[0] + share * (EFFECTS - x[0])


def fitted(estimation):
    optimum = search_for(estimation).from_cold(estimation.layout.start)
    return optimum, result_of(estimation, optimum)


@pytest.fixture(scope="module")
def precise():
    estimation = schools(PRECISE)
    return estimation, *fitted(estimation)


def test_the_fit_and_both_kinds_of_uncertainty(precise):
    estimation, optimum, result = precise
    best = minimize(jax.jit(jax.value_and_grad(exact)), np.zeros(2), jac=True, tol=1e-10)
    assert result.converged
    assert result.summary["objective"] == pytest.approx(best.fun, abs=1e-8)
    assert (result.summary["parameters"], result.summary["random_effects"]) == (2, 8)
    covariance, slopes = np.linalg.inv(jax.jit(jax.hessian(exact))(best.x)), jax.jit(jax.jacfwd(shrunk))(best.x)
    given = 1 / (PRECISE**-2 + np.exp(-2 * best.x[1]))
    se = np.sqrt(given + np.diag(slopes @ covariance @ slopes.T))
    assert result.tables["effects"]["se"].to_numpy() == pytest.approx(se, rel=5e-3)
    rng = np.random.default_rng(0)
    draws = with_random_effects(estimation, optimum.theta, rng.multivariate_normal([0, 0], covariance, 20_000), rng)
    assert draws[:, 2:].std(axis=0) == pytest.approx(se, rel=0.02)


def test_the_marginal_objective_under_jax(precise):
    objective, x = MarginalObjective(precise[0], precise[1].theta), np.array([0.2, -1.0])
    points = np.stack([x, -x])
    assert objective.names == ["mean", "school.effects_sd"]
    np.testing.assert_allclose(
        jax.jit(jax.vmap(objective))(points), jax.jit(jax.vmap(exact))(points), rtol=0, atol=1e-8
    )
    np.testing.assert_allclose(jax.grad(objective)(x), jax.jit(jax.grad(exact))(x), rtol=0, atol=1e-5)
    np.testing.assert_allclose(jax.jit(jax.hessian(objective))(x), jax.jit(jax.hessian(exact))(x), rtol=0, atol=2e-3)
    slopes = jax.jit(jax.jacrev(lambda x: objective.quantities(x)["effect"]))(x)
    np.testing.assert_allclose(slopes, jax.jit(jax.jacfwd(shrunk))(x), rtol=0, atol=1e-7)
    assert sum(objective.components(x).values()) == pytest.approx(float(exact(x)))
    assert not objective.result(x).converged
    assert objective.result(x, finish=True).converged
    with pytest.raises(InputError, match="no third"):
        jax.jacfwd(jax.hessian(objective))(x)


def test_a_variance_that_runs_to_zero_is_named():
    result = fitted(schools())[1]
    pooled = np.average(EFFECTS, weights=ERRORS**-2)
    np.testing.assert_allclose(
        result.summary["objective"], exact(np.array([pooled, -np.inf]), ERRORS), rtol=0, atol=1e-5
    )
    assert any(warning.startswith("school.effects_sd ran to zero") for warning in result.warnings)


@pytest.mark.slow
def test_the_sampler_reaches_down_the_funnel():
    estimation = schools(default_prior=(0.3, 1.5))
    optimum = fitted(estimation)[0]
    target = straightened_posterior(estimation, marginal_mode(estimation, optimum.theta, optimum.curvature.hessian))
    thetas, statistics = run_nuts(target, NutsOptions(4, 1000, 500, 0.9, 0), Checkpoint(None, ()), lambda _: None)
    # The mean has a flat prior and integrates in closed form, which leaves a quadrature over the log sd.
    log_sd = np.linspace(np.log(1e-4), np.log(5), 4000)
    weights = 1 / (np.exp(2 * log_sd)[:, None] + ERRORS**2)
    misfit = np.sum(weights * (EFFECTS - (weights @ EFFECTS / weights.sum(axis=1))[:, None]) ** 2, axis=1)
    prior = ((log_sd - np.log(0.3)) / 1.5) ** 2
    passed = np.cumsum(np.sqrt(weights.prod(axis=1) / weights.sum(axis=1)) * np.exp(-(misfit + prior) / 2))
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    below = (thetas[..., 1].ravel()[:, None] < np.interp(levels, passed / passed[-1], log_sd)).mean(axis=0)
    assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / 1000)).all()
    assert not statistics["diverging"].any()
    assert diagnose(thetas)["ess_tail"].min() > 1000
