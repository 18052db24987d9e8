from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from msm_jax.results.residuals import chance_of_so_few_runs, runs_tests, sequential_residuals

SHARES = np.array([0.05, 0.4, 0.3, 0.15, 0.1])


def residuals_of(true_shares):
    rng = np.random.default_rng(0)
    samples = rng.multinomial(60, true_shares, 2000).astype(float)
    return np.array([sequential_residuals(counts, SHARES, rng.uniform(size=5)) for counts in samples])


def test_under_the_right_model_they_are_independent_standard_normals():
    residuals = residuals_of(SHARES)
    assert np.isnan(residuals[:, -1]).all()
    assert stats.kstest(residuals[:, :-1].ravel(), "norm").pvalue > 0.01
    np.testing.assert_allclose(np.corrcoef(residuals[:, :-1].T), np.eye(4), atol=0.07)


def test_a_wrong_model_shows():
    assert residuals_of([0.05, 0.55, 0.2, 0.1, 0.1])[:, 1].mean() > 2


def test_one_residual_by_hand():
    found = sequential_residuals(np.array([2.0, 5, 3]), np.array([0.2, 0.4, 0.4]), np.full(3, 0.25))
    assert found[1] == pytest.approx(stats.norm.ppf(stats.binom.cdf(4, 8, 0.5) + 0.25 * stats.binom.pmf(5, 8, 0.5)))


def test_empty_bins_impossible_fish_and_fractions_stay_finite():
    found = sequential_residuals(np.array([0, 0.3, 2.2, 0, 0]), np.array([0.1, 0, 0.5, 0.2, 0.2]), np.full(5, 0.5))
    assert np.isfinite(found).tolist() == [True, True, True, False, False]
    assert found[1] > 5


@pytest.mark.parametrize(("above", "below"), [(1, 4), (5, 5), (7, 4)])
def test_the_chance_of_runs_is_a_count_of_every_order(above, below):
    orders = [np.isin(range(above + below), chosen) for chosen in combinations(range(above + below), above)]
    runs = np.array([1 + (signs[1:] != signs[:-1]).sum() for signs in orders])
    for count in set(runs):
        assert chance_of_so_few_runs(count, above, below) == pytest.approx(np.mean(runs <= count))


def test_a_trend_fails_the_runs_test():
    fits = pd.DataFrame({"year": range(12), "residual": np.linspace(-1, 1, 12), "observed": 1.0, "bin": None})
    found = runs_tests(fits.assign(source="survey", kind="index", species="cod").sample(frac=1, random_state=0))
    assert found[["runs", "expected_runs", "p_value"]].iloc[0].tolist() == pytest.approx([2, 7, 2 / 924])


def test_every_report_has_them(hake_fit):
    assert {"one_step_ahead", "runs_tests"} <= set(hake_fit.plot_names())
