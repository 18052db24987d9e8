"""The objective, the optimiser and the numpyro model in a user's own hands."""

import jax
import numpy as np
import numpyro
import optax
import pytest
from numpyro.infer import MCMC, NUTS
from numpyro.infer.util import initialize_model, log_density

import msm_jax as msm
from msm_jax.inference import objective as objective_module
from msm_jax.inference.objective import Estimation
from msm_jax.inference.sampling.mode import whitened_posterior
from tests.support.toy import BEST, COVARIANCE, DESIGN, LOG_Y, SD, line


@pytest.fixture
def as_line(monkeypatch, hake):
    """A study whose model is the straight line, with these changes to its parameters."""

    def study(**changes):
        setup = line(**changes).setup
        monkeypatch.setattr(objective_module, "build", lambda study: setup)
        return hake

    return study


def test_jit_grad_vmap_and_hessian_against_least_squares(as_line):
    objective, points = msm.objective(as_line()), np.array([[0.5, 0.2], [1.0, 1.0], BEST])
    assert objective.names == ["a", "b"]
    squares = ((LOG_Y - points @ DESIGN.T) ** 2).sum(axis=1) / (2 * SD**2)
    values = jax.jit(jax.vmap(objective))(points)
    np.testing.assert_allclose(values - values[2], squares - squares[2], atol=1e-9)
    np.testing.assert_allclose(jax.grad(objective)(points[0]), np.linalg.solve(COVARIANCE, points[0] - BEST))
    np.testing.assert_allclose(jax.hessian(objective)(BEST), np.linalg.inv(COVARIANCE))
    np.testing.assert_allclose(
        jax.jacobian(lambda x: objective.quantities(x)["y"])(BEST), np.exp(DESIGN @ BEST)[:, None] * DESIGN
    )
    assert objective.parameters(BEST) == {"a": BEST[0], "twin": 0, "b": BEST[1]}
    assert sum(objective.components(BEST).values()) == pytest.approx(values[2])


def test_only_an_optimum_comes_back_as_converged(as_line):
    objective = msm.objective(as_line(b={"lower": -5, "upper": 5}))
    at_best = objective.result(BEST)
    assert at_best.converged
    np.testing.assert_allclose(at_best.parameters["se"].dropna(), np.sqrt(np.diag(COVARIANCE)))
    assert "stopped short" in objective.result(BEST + 0.01).summary["verdict"]
    np.testing.assert_allclose(objective.result(BEST + 0.01, finish=True).optimum["theta"][[0, 2]], BEST)
    with pytest.raises(msm.InputError, match="`upper` for b"):
        objective.result([1.0, 6.0])
    with pytest.raises(msm.InputError, match=r"shape \(2,\), not \(3,\)"):
        objective(np.ones(3))


def test_a_results_objective_starts_at_its_estimates_and_gives_it_back(hake_fit):
    objective, table = msm.objective(hake_fit), hake_fit.parameters.query("status != 'fixed'")
    assert objective.names == table["name"].tolist()
    np.testing.assert_allclose(np.where(objective.is_log, np.exp(objective.start), objective.start), table["estimate"])
    assert objective(objective.start) == pytest.approx(hake_fit.summary["objective"], abs=1e-8)
    assert objective.result(objective.start).annual.equals(hake_fit.annual)


def test_the_start_is_finite_even_where_the_studys_own_is_not(hake):
    study = hake.replace(
        {"parameters.hake.recruits.start": 1e3, "parameters.hake.mean_recruits.start": 1e3, "predation.ration_scale": 2}
    )
    objective, layout = msm.objective(study), Estimation.of(study).layout
    assert np.isinf(objective(layout.start[layout.free]))
    assert np.isnan(objective.quantities(layout.start[layout.free])["ssb"]).all()
    assert np.isfinite(objective(objective.start))


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), optax.lbfgs(), optax.sgd(1e3)], ids=["adam", "lbfgs", "wild"])
def test_any_optax_optimiser_ends_at_the_optimum(as_line, optimizer):
    fit = msm.fit(as_line(), optimizer=optimizer)
    assert fit.converged
    np.testing.assert_allclose(fit.optimum["theta"][[0, 2]], BEST)


def test_the_optimiser_given_is_the_one_that_moves(as_line):
    """Three of Adam's steps are each its learning rate long, while the gradient hardly changes."""
    fit = msm.fit(as_line(), optimizer=optax.adam(1e-4), max_steps=3)
    assert not fit.converged
    np.testing.assert_allclose(fit.optimum["theta"][[0, 2]], 3e-4, rtol=1e-3)
    with pytest.raises(msm.InputError, match=r"optax\.adam"):
        msm.fit(as_line(), optimizer="adam")


@pytest.mark.slow
def test_adam_fits_a_study_with_predation(hake, hake_fit):
    fit = msm.fit(hake, optimizer=optax.adam(0.05))
    assert fit.converged
    assert fit.summary["objective"] == pytest.approx(hake_fit.summary["objective"], abs=1e-6)


def test_the_numpyro_model_has_the_samplers_density(hake):
    fit = msm.fit(hake.replace({'parameters."fishery.f[1995]".fixed': 0.2}))
    estimation, model = Estimation.of(fit.study), msm.numpyro_model(fit)
    layout, target = (
        estimation.layout,
        whitened_posterior(estimation, fit.optimum["theta"].values, fit.optimum["hessian"].values),
    )
    gaps = []
    for z in np.random.default_rng(0).standard_normal((3, layout.free.sum())):
        theta = target.theta(z)
        sites = layout.values(theta)
        sites["fishery.f.free"] = np.delete(sites.pop("fishery.f"), 3)
        density, trace = log_density(model, (), {}, sites)
        # Both as densities of theta: numpyro's is of natural values, and the sampler's of z.
        steps = [(target.box.theta(target.origin + target.basis @ z + h)) for h in (-1e-6, 1e-6)]
        slope = np.log((steps[1] - steps[0])[layout.free]).sum()
        gaps.append(density + theta[layout.log & layout.free].sum() + target(z) + slope)
    assert np.ptp(gaps) < 1e-6
    assert trace["ssb"]["value"].shape == (12, 1)
    assert trace["fishery.f"]["value"][3] == pytest.approx(0.2)


def test_numpyros_own_nuts_finds_a_truncated_normal_inside_a_larger_model(as_line):
    from scipy import stats

    inner = msm.numpyro_model(
        as_line(a={"start": BEST[0], "fixed": True}, b={"start": 1.0, "lower": BEST[1], "log": True, "upper": 3})
    )

    def larger():
        numpyro.deterministic("double", 2 * inner()["b"])

    assert np.isfinite(initialize_model(jax.random.key(0), larger).param_info.potential_energy)
    mcmc = MCMC(NUTS(larger), num_warmup=300, num_samples=4000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    # Flat on the log scale, so the half normal is weighted by 1 / b.
    b = np.linspace(BEST[1], 3, 100_000)
    weights = stats.norm.pdf(b, BEST[1], SD / np.linalg.norm(DESIGN[:, 1])) / b
    mean = np.average(b, weights=weights)
    draws = mcmc.get_samples()["double"] / 2
    assert draws.mean() == pytest.approx(mean, abs=0.003)
    assert draws.std() == pytest.approx(np.sqrt(np.average((b - mean) ** 2, weights=weights)), rel=0.1)
