"""The pieces of a step, and stepping past the last year."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from msm_jax.equations.cohorts import cohorts_per_recruit
from msm_jax.equations.functional_response import soft_cap
from msm_jax.equations.known_catch import take_catch
from msm_jax.inference.objective import Estimation
from msm_jax.runtime.programs import Program

SELECTIVITY, BIOMASS = np.array([[0.1, 0.6, 1, 1], [0.9, 1, 0.4, 0]]), np.array([300.0, 500, 200, 100])


def test_soft_cap_leaves_small_values_and_never_passes_the_cap():
    assert_allclose(
        soft_cap(np.array([0, 0.03, 0.054, 0.06, 1e9]), 0.06), [0, 0.03, 0.054, 0.054 + 0.006 / 2**0.5, 0.06]
    )


@pytest.mark.parametrize("steps", [1, 12])
def test_plus_group_per_recruit(steps):
    cohorts = cohorts_per_recruit(np.full(5, 0.2 / steps), steps, (5,))
    assert_allclose(cohorts[:, -1].sum(), np.exp(-0.8) / steps / (1 - np.exp(-0.2 / steps)))


@Program
def fished_with_derivatives(inputs, catch):
    def fished(inputs):
        return take_catch(catch, SELECTIVITY * inputs[0], BIOMASS * inputs[1], inputs[2] * np.ones(4), 3.0, 1e-14)

    def summary(inputs):
        return sum(jnp.log(part).sum() for part in fished(inputs))

    return fished(inputs), summary(inputs), jax.grad(summary)(inputs), jax.hessian(summary)(inputs)


@pytest.mark.parametrize("catch", [(5.0, 8.0), (300.0, 420.0), (40.0, 5000.0)])
def test_catch_equation_and_its_derivatives(catch):
    inputs, catch, step = np.array([1.0, 1.0, 0.3]), np.array(catch), 1e-6
    fished, _, gradient, hessian = fished_with_derivatives(inputs, catch)
    z = 0.3 + fished.f @ SELECTIVITY
    taken = fished.f * (SELECTIVITY @ (BIOMASS * (1 - np.exp(-z)) / z))
    possible = catch < BIOMASS.sum()
    assert_allclose(taken[possible], catch[possible], rtol=1e-12)
    assert_allclose(fished.f[~possible], 3, rtol=1e-3)
    up, down = ([fished_with_derivatives(inputs + sign * step * x, catch) for x in np.eye(3)] for sign in (1, -1))
    for part, derivative in ((1, gradient), (2, hessian)):
        differences = [(a[part] - b[part]) / (2 * step) for a, b in zip(up, down, strict=True)]
        assert_allclose(derivative, differences, rtol=1e-6, atol=1e-7)


@Program
def futures(objective, theta):
    model, values = objective.model, objective.values(theta)
    state = model.solve(values)
    forecast = model.forecast(values, state)
    f = jnp.concatenate([np.array([[0.8], [0.0], [0.2]]) * forecast.f[None], np.zeros((400, 3))])
    settled, years = jax.lax.scan(lambda stock, f: forecast.step(stock, f, np.zeros(2)), forecast.stock, f)
    return years, forecast.f, forecast.spawners_per_recruit(settled, np.zeros(3)), model.unfished(values, state)


def test_forecast_and_unfished_replay(true_cape):
    estimation = Estimation.of(true_cape)
    years, last_f, per_recruit, unfished = jax.device_get(futures(estimation.objective, estimation.layout.start))
    assert last_f.min() > 0
    assert (years["catch"][[0, 2]] > 0).all()
    assert not years["catch"][1].any()
    assert_allclose(years["fleet_catch"] @ [[1, 0], [1, 0], [0, 1]], years["catch"])
    assert_allclose(years["depletion"][-1], 1, rtol=1e-6)
    assert_allclose(per_recruit * years["recruits"][-1], years["ssb"][-1], rtol=1e-6)
    assert not unfished["catch"].any()
    assert_allclose(unfished["depletion"][: 1991 - 1916], 1, rtol=1e-8)
    assert np.abs(unfished["depletion"][-1] - 1).min() > 1e-4
