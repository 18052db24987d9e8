"""No GPU is at hand, so these prove what can be proved: the programs lower for CUDA and never call the host."""

from functools import partial

import jax
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.batches.vectorised import descend_many
from msm_jax.examples import example_folders
from msm_jax.inference import evaluation
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising import lbfgs
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.sampling import nuts, nuts_kernel, sir
from msm_jax.inference.sampling.mode import whitened_posterior
from tests.support.toy import line


def lowered_for_cuda(function, *arguments):
    def leaves(*arguments):
        return jax.tree.leaves(function(*arguments))

    return jax.export.export(jax.jit(leaves), platforms=["cuda"])(*arguments).mlir_module()


def assert_stays_on_device(function, *arguments):
    text = lowered_for_cuda(function, *arguments)
    assert "callback" not in text
    assert "stablehlo.send" not in text


def test_the_check_catches_a_host_callback():
    with pytest.raises((AssertionError, NotImplementedError, ValueError)):
        assert_stays_on_device(lambda x: jax.pure_callback(np.sin, x, x), np.ones(2))


def target_of(name):
    estimation = Estimation.of(msm.load(name))
    layout = estimation.layout
    return Search(estimation).target(estimation.objective, layout.start, layout.free, np.eye(len(layout)))


@pytest.mark.slow
@pytest.mark.parametrize("name", example_folders())
def test_every_models_gradient_and_report_lower_for_cuda(name):
    target = target_of(name)
    assert_stays_on_device(lambda t: (jax.value_and_grad(t)(t.origin), t.objective.evaluate(t.origin)), target)


@pytest.mark.slow
def test_the_optimiser_the_hessian_the_batch_and_the_samplers_lower_for_cuda():
    target = target_of("chilean-hake")
    z, limits = np.zeros((4, len(target.origin))), (np.float64(1e-4), np.float64(100))
    assert_stays_on_device(lbfgs.descend, target, *limits)
    stacked = jax.tree.map(lambda leaf: np.stack([leaf, leaf]), target)
    assert_stays_on_device(descend_many.function, stacked, *np.transpose([limits, limits]))
    assert_stays_on_device(partial(evaluation.linearise_block.function, vectorised=True), target.objective, z[0], z)
    assert_stays_on_device(partial(sir.density_block.function, vectorised=True), target, z)
    chains, keys = nuts_kernel.Chain(z, z[:, 0], z, z[:, :5]), np.zeros((4, 2), np.uint32)
    assert_stays_on_device(nuts_kernel.run_stretch_vectorised, target, chains, keys, np.int64(5), np.True_, limits[0])


def both_ways(monkeypatch, module, run):
    answers = []
    for vectorised in (False, True):
        monkeypatch.setattr(module, "vectorises", lambda vectorised=vectorised: vectorised)
        answers.append(run())
    return answers


@pytest.mark.slow
def test_the_vectorised_hessian_is_the_looped_one(monkeypatch, hake, hake_fit):
    estimation, theta = Estimation.of(hake), hake_fit.optimum["theta"].values
    run = partial(evaluation.curvature_at, estimation.objective, theta, estimation.layout.free)
    looped, vectorised = both_ways(monkeypatch, evaluation, run)
    np.testing.assert_allclose(vectorised.hessian, looped.hessian, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(vectorised.jacobians["ssb"], looped.jacobians["ssb"], rtol=1e-7, atol=1e-4)


def test_the_vectorised_samplers_draw_what_the_threaded_ones_do(monkeypatch):
    estimation = line()
    optimum = Search(estimation).from_cold(estimation.layout.start)
    target = whitened_posterior(estimation, optimum.theta, optimum.curvature.hessian)
    options = nuts.NutsOptions(chains=2, draws=20, warmup=10, target_accept=0.9, seed=0)
    draws = both_ways(monkeypatch, nuts, lambda: nuts.run_nuts(target, options, nuts.Checkpoint(None, None), int)[0])
    np.testing.assert_allclose(*draws, rtol=1e-6)
    resamples = both_ways(
        monkeypatch, sir, lambda: sir.run_sir(target, estimation.layout, "mode", 900, 50, 0, int).thetas
    )
    np.testing.assert_allclose(*resamples)
