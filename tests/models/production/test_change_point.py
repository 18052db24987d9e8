import numpy as np
import pytest
from scipy.stats import norm

import msm_jax as msm
from msm_jax.models.production.change_point import ChangePoint, likelihood_ratios
from msm_jax.models.production.periods import Periods

YEARS = np.arange(2000, 2020)


def test_the_ratio_is_that_of_two_normal_likelihoods():
    series = np.random.default_rng(0).normal(5, 2, 20)

    def log_likelihood(*parts):
        residuals = np.concatenate([part - part.mean() for part in parts])
        return norm.logpdf(residuals, 0, residuals.std()).sum()

    expected = [2 * (log_likelihood(series[:at], series[at:]) - log_likelihood(series)) for at in range(2, 19)]
    np.testing.assert_allclose(likelihood_ratios(series), expected)


def test_gaps_are_skipped():
    change = ChangePoint.of(YEARS[:7], np.array([10, 11, 9, np.nan, 2, 3, 1]))
    assert (change.year, change.mean_before, change.mean_after) == (2004, 10, 2)


@pytest.mark.parametrize("series", [[1.0, 2.0, 3.0], [4.0] * 6])
def test_a_short_or_flat_series_has_none(series):
    assert ChangePoint.of(YEARS[: len(series)], np.array(series)) is None


def test_series_without_a_change_have_uniform_p_values():
    rng = np.random.default_rng(1)
    p = np.array([ChangePoint.of(YEARS, rng.normal(100, 7, 20)).p_value() for _ in range(100)])
    assert (p < 0.05).sum() <= 10
    assert 0.4 < p.mean() < 0.6


def test_a_chosen_year_splits_the_periods():
    periods = Periods.of(msm.load("central-chile", {"predation.change_year": 2000}))
    assert periods.axis.labels["last_year"].tolist() == [1999, 2012, 2012]
    assert periods.change.year == 2004


def test_an_insignificant_change_is_called_so():
    study = msm.load("central-chile")
    biomass = study.tables["biomass"]
    steady = biomass.assign(biomass=1e5 + 1e4 * (biomass["year"] % 2))
    assert "no significant change" in Periods.of(study.replace(tables={"biomass": steady})).findings()[0].text
    assert not Periods.of(study).findings()
