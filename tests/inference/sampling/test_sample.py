import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.sampling import nuts
from msm_jax.inference.sampling.mode import whitened_posterior
from msm_jax.inference.sampling.posterior import stored_draws
from msm_jax.inference.sampling.sample import _judge_nuts
from msm_jax.inference.sampling.sir import run_sir
from tests.support.evaluate import evaluate
from tests.support.toy import BEST, COVARIANCE, line

SLOPE_SD = np.sqrt(COVARIANCE[1, 1])
# A bound just above the best slope makes its posterior a truncated normal.
TRUNCATED = stats.truncnorm(-np.inf, 0.5, BEST[1], SLOPE_SD)
OPTIONS = nuts.NutsOptions(chains=4, draws=1500, warmup=300, target_accept=0.9, seed=0)


@pytest.fixture(scope="module")
def bounded_line():
    estimation = line(b={"upper": BEST[1] + 0.5 * SLOPE_SD})
    optimum = Search(estimation).from_cold(estimation.layout.start)
    return whitened_posterior(estimation, optimum.theta, optimum.curvature.hessian), estimation.layout


def assert_truncated_normal(slopes):
    assert slopes.mean() == pytest.approx(TRUNCATED.mean(), abs=0.06 * SLOPE_SD)
    assert slopes.std() == pytest.approx(TRUNCATED.std(), rel=0.06)


@pytest.mark.parametrize("vectorised", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_nuts_finds_a_known_posterior(bounded_line, monkeypatch, vectorised):
    monkeypatch.setattr(nuts, "vectorises", lambda: vectorised)
    thetas, statistics = nuts.run_nuts(bounded_line[0], OPTIONS, Checkpoint(None, None), lambda _: None)
    assert_truncated_normal(thetas[..., 2])
    assert not statistics["diverging"].any()
    assert not np.array_equal(thetas[0], thetas[1])


@pytest.mark.parametrize("proposal", ["mode", "uniform"])
def test_sir_finds_a_known_posterior(bounded_line, proposal):
    resample = run_sir(*bounded_line, proposal, 50_000, 5000, 0, lambda _: None)
    assert resample.effective_size > 2000
    assert_truncated_normal(resample.thetas[:, 2])


def test_an_interrupted_run_resumes_to_the_same_draws(bounded_line, tmp_path):
    checkpoint, before, after = Checkpoint(tmp_path / "state.npz", "run"), [], []

    def interrupt(count):
        before.append(count)
        if sum(before) > 600:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nuts.run_nuts(bounded_line[0], OPTIONS, checkpoint, interrupt)
    assert Checkpoint(tmp_path / "state.npz", "another run").load() is None
    resumed = nuts.run_nuts(bounded_line[0], OPTIONS, checkpoint, after.append)[0]
    assert after[0] == sum(before)
    np.testing.assert_array_equal(resumed, nuts.run_nuts(bounded_line[0], OPTIONS, Checkpoint(None, None), int)[0])


def test_the_sampler_targets_the_optimisers_objective(hake, hake_fit, hake_posterior):
    estimation = Estimation.of(hake)
    layout = estimation.layout
    box = whitened_posterior(estimation, hake_fit.optimum["theta"].values, hake_fit.optimum["hessian"].values).box
    theta = stored_draws(hake_posterior, layout)[7]
    u = box.stretch(theta)
    jacobian = np.log(np.diag(jax.jacfwd(lambda u: box.squeeze(u)[0])(u))).sum()
    constant = np.log(-np.expm1((box.lower - box.upper) / box.width)).sum()
    default_prior = 0.5 * np.sum(layout.prior_precision * (theta - layout.prior_centre) ** 2)
    expected = evaluate(hake, layout.values(theta)).value + default_prior - (jacobian - constant)
    assert -hake_posterior.sample_stats["lp"].values[0, 7] == pytest.approx(expected, abs=1e-8)


@pytest.mark.filterwarnings("ignore")
def test_arviz_reads_the_posterior(hake_posterior, hake_fit):
    import arviz

    data = hake_posterior.to_arviz()
    table = arviz.summary(data, var_names=["fishery.a50", "ssb", "m2_at_age"])
    assert len(table) == 1 + 12 + 3 * 12
    best = hake_fit.parameters.set_index("name").loc["fishery.a50"]
    assert float(table.loc["fishery.a50", "mean"]) == pytest.approx(best["estimate"], abs=best["se"] + 0.01)
    assert len(arviz.loo(data, pointwise=True).pareto_k) == 12 + 7 + 12 + 7
    assert arviz.plot_trace(data, var_names=["fishery.a50"]) is not None
    simulated, seen = (data[group]["acoustic.index"] for group in ("posterior_predictive", "observed_data"))
    assert 0.2 < (simulated > seen).mean() < 0.8


def test_a_short_run_says_what_to_try(hake_fit):
    result = msm.sample(hake_fit, chains=2, draws=20, warmup=20)
    assert not result.converged
    assert "--draws 40" in result.summary["verdict"]


def test_draws_that_mix_in_the_bulk_and_not_in_the_tails_draw_a_warning(bounded_line):
    layout, rng = bounded_line[1], np.random.default_rng(0)
    thetas = rng.standard_normal((4, 1000, len(layout)))
    # Each distance from the mean lasts for 40 draws, on alternate sides.
    thetas[..., 2] = np.repeat(thetas[:, :25, 2], 40, axis=1) * (-1) ** np.arange(1000)
    statistics = {"diverging": np.zeros((4, 1000), bool), "n_steps": np.full((4, 1000), 7)}
    judged = _judge_nuts(thetas, statistics, layout, OPTIONS)
    assert judged.summary["min_ess_tail"] < 400 < 3000 < judged.summary["min_ess_bulk"]
    assert any(f"under 400, for {layout.names[2]}." in finding.text for finding in judged.findings)


def test_sir_from_uniform_priors_says_that_it_is_too_poor_to_use(hake_fit):
    result = msm.sample(hake_fit, method="sir", proposal="uniform", proposals=5000, draws=50)
    assert not result.converged
    assert result.summary["min_ess_bulk"] < 5
    assert "too small to use" in result.summary["verdict"]


def test_the_same_seed_gives_the_same_draws_in_another_process(hake_posterior, tmp_path):
    options = [
        "--chains",
        "2",
        "--draws",
        "300",
        "--warmup",
        "200",
        "--seed",
        "1",
        "--no-report",
        "--out",
        tmp_path / "out",
    ]
    command = [sys.executable, "-m", "msm_jax", "sample", "chilean-hake", *options]
    subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "123"})
    again = msm.open_result(tmp_path / "out")
    assert again.posterior.equals(hake_posterior.posterior)
    assert again.posterior_predictive.equals(hake_posterior.posterior_predictive)
    assert not list(tmp_path.rglob("*.npz"))


def test_many_short_chains_are_judged_by_nested_rhat(hake_fit, tmp_path):
    result = msm.sample(hake_fit, chains=64, draws=20, warmup=40)
    assert result.converged
    assert result.summary["superchains"] == 4
    assert "Largest nested R-hat" in (result.save(tmp_path) / "report.html").read_text()
    unwarmed = msm.sample(hake_fit, chains=64, draws=1, warmup=0, superchains=8)
    assert "nested R-hat reaches" in unwarmed.summary["verdict"]
    with pytest.raises(msm.InputError, match="4 or more chains in each"):
        msm.sample(hake_fit, chains=8, superchains=4)


@pytest.mark.parametrize("walks", [False, True])
def test_short_chains_that_agree_but_still_spread_have_not_converged(bounded_line, walks):
    layout, rng = bounded_line[1], np.random.default_rng(0)
    thetas = rng.standard_normal((1024, 8, len(layout)))
    # A random walk from one point: no superchain differs from another, and no variance has been reached.
    thetas[..., 2] += walks * 3 * rng.standard_normal((1024, 8)).cumsum(axis=1)
    statistics = {"diverging": np.zeros((1024, 8), bool), "n_steps": np.full((1024, 8), 7)}
    judged = _judge_nuts(thetas, statistics, layout, nuts.NutsOptions(1024, 8, 0, 0.9, 0, superchains=16))
    expected = [f"The chains are still drifting, for {layout.names[2]}. Try a longer warm-up (--warmup 100)."]
    assert [(x.text, x.fatal) for x in judged.findings] == [(text, True) for text in expected[:walks]]
