import jax
import numpy as np
import pytest
from scipy import stats

from msm_jax import equations as eq


@pytest.fixture(autouse=True)
def no_rank_promotion():
    with jax.numpy_rank_promotion("raise"):
        yield


def test_plus_group_at_the_start_and_after_200_years():
    start = eq.equilibrium_numbers(1.0, np.full(5, 0.2))
    from_nothing = eq.numbers_at_age(np.zeros(5), np.ones(201), np.full((201, 5), 0.2))
    assert start[-1] == pytest.approx(2.4788, abs=5e-5)
    np.testing.assert_allclose(from_nothing[-1], start, rtol=1e-12)


def test_equilibrium_is_finite_when_nothing_kills_the_oldest_age():
    assert np.isfinite(eq.equilibrium_numbers(1.0, np.array([0.3, 0.3, 0.0]))).all()


def test_half_a_year_of_survival():
    assert eq.survivors(1000.0, 0.6, 0.5) == pytest.approx(740.82, abs=5e-3)


def test_baranov_by_hand():
    assert eq.baranov_catch(1000.0, 0.3, 0.5) == pytest.approx(236.0816, abs=1e-4)


@pytest.mark.parametrize("z", [1e-9, 0.9e-3, 1.1e-3, 2.0])
def test_mean_numbers_keep_their_digits(z):
    assert eq.mean_numbers(1.0, z) == pytest.approx(-np.expm1(-z) / z, rel=1e-12)


def test_mean_numbers_have_the_right_derivatives_at_zero():
    assert jax.grad(eq.mean_numbers, 1)(1.0, 0.0) == pytest.approx(-1 / 2)
    assert jax.hessian(eq.mean_numbers, 1)(1.0, 0.0) == pytest.approx(1 / 3)


def test_species_age_separately():
    numbers, z = np.array([8.0, 4, 2, 100, 10]), np.full(5, np.log(2))
    layout = {"age_counts": (3, 2), "plus_group": (True, False)}
    np.testing.assert_allclose(eq.advance(numbers, z, np.array([7.0, 70]), **layout), [7, 4, 3, 70, 50])
    history = eq.numbers_at_age(numbers, np.array([[8.0, 100], [7, 70]]), np.stack([z, z]), **layout)
    np.testing.assert_allclose(history, [numbers, [7, 4, 3, 70, 50]])


def test_age_length_matrix_integrates_the_normal_and_takes_in_the_tails():
    mean = eq.von_bertalanffy(np.array([1.0, 4.0]), 80.0, 0.2, -1.0)
    np.testing.assert_allclose(mean, [26.3744, 50.5696], atol=1e-4)
    matrix = eq.age_length_matrix(mean, 0.2 * mean, np.array([20.0, 30, 40]))
    for row, length in zip(matrix, np.asarray(mean), strict=True):
        normal = stats.norm(length, 0.2 * length)
        np.testing.assert_allclose(row, [normal.cdf(30), normal.cdf(40) - normal.cdf(30), normal.sf(40)])


def test_likelihoods_match_scipy():
    shares, counts = np.array([0.2, 0.5, 0.3]), np.array([3, 7, 0])
    assert eq.multinomial_nll(counts / 10, shares, 10.0) == pytest.approx(-stats.multinomial.logpmf(counts, 10, shares))
    assert eq.lognormal_nll(3.0, 2.0, 0.4) == pytest.approx(-stats.norm.logpdf(np.log(3), np.log(2), 0.4))


def test_empty_and_impossible_bins_are_finite():
    value, gradient = jax.value_and_grad(eq.multinomial_nll, 1)(np.array([0, 0.9, 0.1]), np.array([0.0, 1, 0]), 12.5)
    assert np.isfinite([value, *gradient]).all()
