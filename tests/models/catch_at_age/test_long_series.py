import jax
import numpy as np
import pytest

from benchmarks.parts.scaling import made_up_study
from msm_jax.inference.objective import Estimation
from msm_jax.models.catch_at_age import model
from tests.support.worlds import Seals


def assert_both_sweeps_agree(estimation, theta, monkeypatch):
    objective, answers = estimation.objective, []
    for long_series in (0, 10_000):
        monkeypatch.setattr(model, "LONG_SERIES", long_series)
        both = jax.value_and_grad(lambda x: (objective(x), objective.model.solve(objective.values(x))), has_aux=True)
        answers.append(jax.device_get(jax.jit(both)(theta)))
    ((value, state), gradient), ((expected_value, expected), expected_gradient) = answers
    assert expected["m2"].max() > 0.05
    assert state["sweeps"] != expected["sweeps"]
    np.testing.assert_allclose(state["m2"], expected["m2"], atol=1e-8)
    np.testing.assert_allclose(value, expected_value, rtol=1e-8)
    np.testing.assert_allclose(gradient, expected_gradient, atol=1e-7 * np.abs(expected_gradient).max())


def test_both_sweeps_agree_on_suitability_from_stomachs(hake, hake_fit, monkeypatch):
    assert_both_sweeps_agree(Estimation.of(hake), hake_fit.optimum["theta"].values + 0.01, monkeypatch)


@pytest.mark.slow
def test_both_sweeps_agree_on_a_type_3_response_with_an_outside_predator(monkeypatch):
    estimation = Estimation.of(Seals().study()[0])
    assert_both_sweeps_agree(estimation, estimation.layout.start, monkeypatch)


def test_a_long_series_needs_no_more_sweeps_than_a_short_one():
    def sweeps(years):
        estimation = Estimation.of(made_up_study(years, 10, 1))
        objective = estimation.objective
        state = jax.jit(lambda theta: objective.model.solve(objective.values(theta)))(estimation.layout.start)
        assert state["solved"]
        return state["sweeps"]

    assert sweeps(300) <= sweeps(30)


def test_a_long_series_with_too_few_prey_has_no_solution():
    estimation = Estimation.of(made_up_study(80, 10, 1).replace({"predation.ration_scale": 1000}))
    assert jax.jit(estimation.objective)(estimation.layout.start) == np.inf
