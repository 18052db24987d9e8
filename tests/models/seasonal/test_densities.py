"""The two likelihoods, against SciPy's."""

import jax
import numpy as np
from scipy import special, stats

from msm_jax.models.parts import dirichlet, grouped_lognormal


def test_log_gamma():
    x = np.geomspace(1e-9, 1e6, 200)
    np.testing.assert_allclose(jax.jit(dirichlet.log_gamma)(x), special.gammaln(x), rtol=1e-11, atol=1e-11)


def test_a_dirichlet_covers_only_the_bins_present():
    observed, predicted = np.array([[0.2, 0.3, 0.5], [0.9, 0, 0.1]]), np.array([[0.1, 0.3, 0.6], [0.7, 0, 0.3]])
    given, effort = np.array([12.0, 0]), np.array([1.0, 10])
    data = dirichlet.Dirichlet.of(observed, observed > 0, observed > 0, given, effort, 2.0, "p")
    expected = [
        stats.dirichlet.logpdf([0.2, 0.3, 0.5], [1.2, 3.6, 7.2]),
        stats.dirichlet.logpdf([0.9, 0.1], [2.8, 1.2]),
    ]
    np.testing.assert_allclose(jax.jit(data.nll)(predicted, {"p": np.array(0.5)}), -2 * np.array(expected))


def test_sources_of_different_lengths_keep_their_own_errors():
    long = grouped_lognormal.GroupedLognormal.of(np.array([[2, np.nan, 4.0], [1, 1, 1]]), np.array([1, 0]), "a")
    short = grouped_lognormal.GroupedLognormal.of(np.array([[5.0, 6]]), np.array([0]), "b", weight=3)
    values = {"a": np.array([0.1, 0.2]), "b": np.array([0.5])}
    found = jax.jit(grouped_lognormal.nll_together)([long, short], np.full((3, 3), 2.0), values)
    density = stats.norm.logpdf(np.log([[2, 1, 4], [1, 1, 1], [5, 6, 1]]), np.log(2), [[0.2], [0.1], [0.5]])
    np.testing.assert_allclose(found, -density * [[1, 0, 1], [1, 1, 1], [3, 3, 0]])
