from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.diagnostics.selftest import Replicates
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.target import corrected
from msm_jax.runtime.device_choice import using_device
from msm_jax.runtime.pytree import pytree
from msm_jax.study.parameters import Parameter


def test_a_corrected_basis_gives_the_inverse_hessian_of_bfgs():
    rng = np.random.default_rng(0)
    basis, step = rng.standard_normal((4, 4)), rng.standard_normal(4)
    change = step + 0.3 * rng.standard_normal(4)
    s, y = basis @ step, np.linalg.solve(basis.T, change)
    # Nocedal and Wright (2006), Eq. 6.17.
    v = np.eye(4) - np.outer(s, y) / (s @ y)
    new = corrected(basis, step, change)
    np.testing.assert_allclose(new @ new.T, v @ basis @ basis.T @ v.T + np.outer(s, s) / (s @ y))


@pytest.mark.parametrize("curvature", [-1, 0, 1e-6, 1e6, np.nan])
def test_a_step_that_met_no_believable_curvature_teaches_nothing(curvature):
    np.testing.assert_array_equal(corrected(np.eye(2), np.ones(2), curvature * np.ones(2)), np.eye(2))


def test_a_refit_takes_one_exact_hessian_and_ends_where_a_cold_search_does(hake_fit, monkeypatch):
    job, taken, original = Replicates(BaseFit.of(hake_fit), 0), [], Search.curvature
    refits = [job.refit(number) for number in range(3)]
    cold = replace(refits[0], theta=refits[0].estimation.layout.start, hessian=None).solve()
    monkeypatch.setattr(Search, "curvature", lambda *given: taken.append(given[2]) or original(*given))
    solutions = [refit.solve() for refit in refits]
    np.testing.assert_array_equal(taken, [x.optimum.theta for x in solutions])
    assert all(x.optimum.max_gradient < 1e-7 and not x.failure for x in solutions)
    np.testing.assert_allclose(solutions[0].optimum.theta, cold.optimum.theta, atol=1e-6)
    np.testing.assert_allclose(solutions[0].uncertainty.parameter_errors, cold.uncertainty.parameter_errors, rtol=1e-6)


@pytree
class WellAndPlateau:
    """-1 on a plateau that reaches x's upper bound of 10, and -`depth` in a well at 3.5. y follows x."""

    depth: float

    def __call__(self, theta):
        x, y = theta
        return (y - x / 10) ** 2 - self.depth * jnp.exp(-((x - 3.5) ** 2)) - jax.nn.sigmoid(10 * (x - 7))


@pytest.mark.parametrize(("depth", "before", "after"), [(3.0, 10.0, 3.5), (0.5, 10.0, 10.0), (3.0, 9.0, 9.0)])
def test_a_parameter_on_a_plateau_at_its_bound_is_started_again_and_the_better_end_is_kept(depth, before, after):
    layout = Layout([Parameter("x", 3.0, 0.0, 10.0), Parameter("y", 0.0)])
    search = Search(Estimation(None, layout, WellAndPlateau(np.float64(depth))))
    with using_device("cpu"):
        found = search._off_plateaus(np.array([before, before / 10]), np.diag([1.0, 2.0]))
    np.testing.assert_allclose(found, [after, after / 10], atol=0.05)
