"""No GPU is at hand, so these prove what can be proved: the programs lower for CUDA and never call the host."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.closed_loop import truth
from msm_jax.analysis.advice.harvest import membership
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.batches import stacks
from msm_jax.examples import example_folders
from msm_jax.inference import curvature
from msm_jax.inference.laplace import derivatives
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising import lbfgs
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.sampling import nuts, nuts_kernel, sir
from msm_jax.inference.sampling.mode import whitened_posterior
from msm_jax.models.basis import AS_LAST_YEAR
from msm_jax.models.seasonal.details import in_detail
from tests.support.toy import line


def assert_stays_on_device(function, *arguments):
    """Returns zeros in the shape of what the function does, which is never run."""
    lowered = jax.jit(function).trace(*arguments).lower(lowering_platforms=("cuda",))
    text = lowered.as_text()
    assert "callback" not in text
    assert "stablehlo.send" not in text
    return jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), lowered.out_info)


def as_on_a_gpu(program):
    return partial(program.function, vectorised=True)


def test_the_check_lowers_for_cuda_and_not_for_this_machine():
    def only_on_a_cpu(x):
        return jax.lax.platform_dependent(x, cpu=jax.numpy.sin)

    with pytest.raises(NotImplementedError, match="cuda"):
        assert_stays_on_device(only_on_a_cpu, np.ones(2))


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
    two = jax.tree.map(lambda leaf: np.stack([leaf, leaf]), target)
    stack = two.objective, np.arange(2)
    assert_stays_on_device(stacks.gradient_many.function, *stack, z[:2])
    assert_stays_on_device(stacks.descend_many.function, *stack, replace(two, objective=None), *np.c_[limits, limits])
    # This holds the whole of one fit's Hessian program.
    assert_stays_on_device(stacks.linearise_many.function, *stack, z[:2], np.stack([z, z]))
    assert_stays_on_device(as_on_a_gpu(sir.density_block), target, z)
    chains, keys = nuts_kernel.Chain(z, z[:, 0], z, z[:, :5], z[:, 0]), np.zeros((4, 2), np.uint32)
    assert_stays_on_device(nuts_kernel.run_stretch_vectorised, target, chains, keys, np.int64(5), np.True_, limits[0])


@pytest.mark.slow
def test_the_laplace_approximations_programs_lower_for_cuda_in_the_state_space_model():
    """The search for the mode is the host's own, and calls these."""
    estimation = Estimation.of(msm.load("cod-and-sprat"))
    assert estimation.layout.random.any()
    objective, theta = estimation.objective, estimation.layout.start
    rows, count = np.stack([theta, theta]), np.int64(2)
    assert_stays_on_device(as_on_a_gpu(derivatives.gradient_block), objective, rows, count)
    assert_stays_on_device(as_on_a_gpu(derivatives.product_block), objective, theta, rows, count)
    assert_stays_on_device(as_on_a_gpu(derivatives.report_block), objective, theta, rows)


@pytest.mark.slow
def test_the_seasonal_models_hessian_and_tables_lower_for_cuda():
    estimation = Estimation.of(msm.load("three-species"))
    objective, theta = estimation.objective, estimation.layout.start
    assert_stays_on_device(as_on_a_gpu(curvature.linearise_block), objective, theta, np.stack([theta, theta]))
    assert_stays_on_device(in_detail.function, objective.model, estimation.layout.values(theta))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chilean-hake", "cod-and-sprat", "three-species"])
def test_the_closed_loops_programs_lower_for_cuda(name):
    """Its refits are those of any batch."""
    estimation = Estimation.of(msm.load(name))
    setup, system = estimation.setup, (estimation.objective, estimation.layout.start, AS_LAST_YEAR)
    fishes, plan, noise = 1.0 * membership(setup), truth.under_rules(setup, []), future_noise(setup, 2, 0, 0)[0]
    stock = assert_stays_on_device(truth.begin.function, *system, fishes, noise)[0]
    assert_stays_on_device(truth.fish.function, *system, stock, plan, fishes, noise[0])
    assert_stays_on_device(truth.advise.function, *system[:2], plan, fishes, np.int64(len(setup.study.years) - 3))


def both_ways(monkeypatch, module, run):
    answers = []
    for vectorised in (False, True):
        monkeypatch.setattr(module, "vectorises", lambda vectorised=vectorised: vectorised)
        answers.append(run())
    return answers


@pytest.mark.slow
def test_the_vectorised_hessian_is_the_looped_one(monkeypatch, hake, hake_fit):
    estimation, theta = Estimation.of(hake), hake_fit.optimum["theta"].values
    run = partial(curvature.curvature_at, estimation.objective, theta, estimation.layout.free)
    looped, vectorised = both_ways(monkeypatch, curvature, run)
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
