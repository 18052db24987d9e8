"""Second derivatives through a fixed point, beside a closed form and beside those that are found by iterating."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.inference import lagrangian
from msm_jax.inference.curvature import by_lagrangian, curvature_at
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation, Objective
from msm_jax.models.base import CoupledModel
from msm_jax.models.catch_at_age import model as catch_at_age
from msm_jax.runtime.pytree import pytree
from msm_jax.study.parameters import Parameter

ALL = np.ones(3, bool)


def misfit(x, c):
    return jnp.sin(c * x[0]) + x[0] * x[1] ** 2


@pytree
class Roots(CoupledModel):
    """x0 = sqrt(a + x0) and x1 = b x1 + x0, which has no solution for b = 1."""

    observations: Any
    unknowns = 2

    def solve_by(self, solver, values):
        root = solver(lambda x: jnp.array([jnp.sqrt(values["a"] + x[0]), values["b"] * x[1] + x[0]]), jnp.ones(2))
        return {"x": root.value, "solved": root.solved}

    def predict(self, values, state):
        return {}

    def penalties(self, values, state):
        return {"misfit": misfit(state["x"], values["c"])}

    def report(self, values, state):
        return {"x": state["x"]}


ROOTS = Objective(Layout([Parameter(name, 0.0) for name in "abc"]).blocks, Roots({}), ())


def closed_form(theta):
    first = (1 + jnp.sqrt(1 + 4 * theta[0])) / 2
    return jnp.array([first, first / (1 - theta[1])])


@pytest.mark.parametrize("moving", [ALL, np.array([True, False, True])])
def test_they_are_those_of_the_closed_form(moving):
    def whole(theta):
        return misfit(closed_form(theta), theta[2])

    theta = np.array([1.7, 0.4, 0.9])
    found = curvature_at(ROOTS, theta, moving)
    assert by_lagrangian(ROOTS)
    np.testing.assert_allclose(found.gradient, jax.grad(whole)(theta) * moving, rtol=1e-7)
    np.testing.assert_allclose(
        found.hessian, jax.hessian(whole)(theta) * np.outer(moving, moving), rtol=1e-7, atol=1e-12
    )
    np.testing.assert_allclose(found.jacobians["x"], jax.jacobian(closed_form)(theta).T[moving], rtol=1e-7, atol=1e-12)


def test_where_there_is_no_solution_the_objective_is_infinite_and_nothing_is_raised():
    assert curvature_at(ROOTS, np.array([1.7, 1.0, 0.9]), ALL).evaluation.value == np.inf


def assert_same_as_by_iterating(study, theta, monkeypatch):
    estimation = Estimation.of(study)
    assert by_lagrangian(estimation.objective)
    found = curvature_at(estimation.objective, theta, estimation.layout.free)
    monkeypatch.setattr(lagrangian, "MOST_UNKNOWNS", 0)
    iterated = curvature_at(estimation.objective, theta, estimation.layout.free)
    np.testing.assert_allclose(found.evaluation.value, iterated.evaluation.value, rtol=1e-9)
    pairs = [(found.gradient, iterated.gradient), (found.hessian, iterated.hessian)]
    for ours, theirs in pairs + [(found.jacobians[name], x) for name, x in iterated.jacobians.items()]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.slow
def test_the_hakes_are_those_found_by_iterating(hake, hake_fit, monkeypatch):
    monkeypatch.setattr(lagrangian, "MOST_COLUMNS", 50)
    assert_same_as_by_iterating(hake, hake_fit.optimum["theta"].values + 0.01, monkeypatch)


@pytest.mark.long
def test_so_are_those_of_a_series_that_is_swept_year_by_year(hake, hake_fit, monkeypatch):
    monkeypatch.setattr(catch_at_age, "LONG_SERIES", 0)
    monkeypatch.setenv("MSM_JAX_CACHE", "off")
    for program in (lagrangian.sweep_slopes, lagrangian.lagrangian_block):
        monkeypatch.setattr(program, "_executables", {})
    assert_same_as_by_iterating(hake, hake_fit.optimum["theta"].values + 0.01, monkeypatch)


def test_a_fit_with_predation_solved_loosely_still_converges(hake, hake_fit):
    loose = msm.fit(hake.replace({"predation.tolerance": 1e-6}), progress=False)
    assert loose.converged
    np.testing.assert_allclose(loose.parameters["se"], hake_fit.parameters["se"], rtol=1e-3)
