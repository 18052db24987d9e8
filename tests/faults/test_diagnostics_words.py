"""Comparisons, tests of residuals and verdicts that mean what they say."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax.analysis.diagnostics.comparability import why_not_comparable
from msm_jax.inference.optimising.verdict import misfits
from msm_jax.report.panels.fits import goodness_of_fit
from msm_jax.results.residuals import one_step_ahead, one_step_ahead_summary, runs_tests
from tests.invariants.systems import seasonal

Q_PRIOR = "parameters.fishery.a50.prior"


def posing_as(result, changes=None, **tables):
    """Whether results can be compared follows from their studies, so these need no fit."""
    return replace(result, study=result.study.replace(changes, tables=tables))


@pytest.mark.slow
def test_a_constant_added_to_compositions_wins_no_aic(hake, hake_fit):
    result = msm.compare([hake_fit, hake.replace({"fleets.fishery.compositions.added": 0.01})])
    assert result.comparison["converged"].all()
    assert result.comparison["aic"].isna().all()
    assert "different data (fleets.fishery.compositions.added)" in result.warnings[-1]


@pytest.mark.parametrize("kind", ["hake_fit", pytest.param("hake_posterior", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("key", "one", "other", "reason"),
    [
        (
            "fleets.fishery.selectivity",
            {"walk_sd": 0.05},
            {"walk_sd": 0.5},
            "penalties (fleets.fishery.selectivity.wal",
        ),
        ("species.hake.recruitment.sigma", 0.6, 1.0, "penalties (species.hake.recruitment.sigma)"),
        (Q_PRIOR, *({"form": "normal", "mean": 3, "sd": sd} for sd in (1, 2)), "priors (fishery.a50)"),
    ],
)
def test_there_is_no_score_across_penalties_or_priors(request, kind, key, one, other, reason):
    base = request.getfixturevalue(kind)
    base = replace(base, summary=base.summary | {"converged": True})
    result = msm.compare([posing_as(base, {key: value}) for value in (one, other)])
    assert result.comparison[["aic", "elpd_loo"]].isna().all(axis=None)
    assert reason in result.warnings[-1]


def test_there_is_no_score_across_data_that_are_taken_as_exact(hake_fit):
    diet = hake_fit.study.tables["diet"]
    other = posing_as(hake_fit, diet=diet.query("prey != 'other'").assign(proportion=0.001))
    assert "different data (diet)" in msm.compare([hake_fit, other]).warnings[-1]


@pytest.mark.parametrize(
    ("key", "kind"),
    [
        ("fleets.trawl.weight", "data"),
        ("predators.cod.weight", "data"),
        ("species.cod.recruitment.weight", "penalties"),
    ],
)
def test_there_is_no_score_across_weights_of_a_likelihood(hake_fit, key, kind):
    """Halving a term of the objective would otherwise win by itself."""
    one = replace(hake_fit, study=seasonal.SYSTEM.draft().study())
    assert f"different {kind} ({key})" in why_not_comparable({"one": one, "other": posing_as(one, {key: 0.5})})


@pytest.mark.slow
def test_another_natural_mortality_is_a_fair_rival(hake, hake_fit):
    assert msm.compare([hake_fit, hake.replace({"species.hake.m1": 0.3})]).comparison["aic"].notna().all()


def sampled_shares(kind, effective, expected, count, rng):
    """Shares that vary as much as a multinomial sample of `effective` fish, from a larger one."""
    if kind == "continuous":
        return rng.dirichlet((effective - 1) * expected, count)
    fish = 1000
    shares = rng.dirichlet(expected * fish * (effective - 1) / (fish - effective), count)
    shares = rng.multinomial(fish, shares) / fish
    # Raising a sample to the catch leaves no whole numbers.
    shares *= rng.uniform(0.97, 1.03, shares.shape) if kind == "raised" else 1
    return shares / shares.sum(axis=1, keepdims=True)


def chances(kind, effective, stated, trials=100, years=5):
    expected = stats.norm.pdf(np.arange(40), 18, 7)
    expected /= expected.sum()
    observed = sampled_shares(kind, effective, expected, trials * years, np.random.default_rng(1))
    fits = pd.MultiIndex.from_product([range(trials), range(years), range(40)], names=["source", "year", "bin"])
    fits = fits.to_frame(index=False).assign(kind="lengths", species="cod", sample_size=stated)
    fits = fits.assign(observed=observed.ravel(), predicted=np.tile(expected, trials * years))
    return one_step_ahead_summary(one_step_ahead(fits))["p_value"]


@pytest.mark.parametrize(
    ("kind", "effective"), [("counted", 20), ("counted", 200), ("raised", 73.5), ("raised", 200), ("continuous", 20)]
)
def test_one_step_residuals_reject_a_true_model_one_time_in_twenty(kind, effective):
    assert (chances(kind, effective, effective) < 0.05).mean() < 0.12


def test_one_step_residuals_still_reject_a_size_that_is_twice_too_large():
    assert (chances("counted", 50, 100, trials=20) < 0.05).mean() > 0.8


def series(residuals, log_sd):
    rows = {"year": 2000 + np.arange(len(residuals)), "residual": residuals, "observed": np.exp(log_sd * residuals)}
    about = {"source": "survey.index", "kind": "index", "species": "cod", "bin": None}
    return pd.DataFrame(rows).assign(predicted=1.0, log_sd=log_sd, **about)


def test_a_series_that_fails_the_runs_test_is_not_called_well_fitted(hake_fit):
    fits = series(np.linspace(-1, 1, 12), 0.2)
    assert runs_tests(fits)["p_value"].item() < 0.05
    verdict = goodness_of_fit(replace(hake_fit, tables={"fits": fits}))["Verdict"].item()
    assert verdict == "TREND MISSED: too few runs"
    assert "misses a trend in survey.index" in misfits(fits)[0].text


@pytest.mark.parametrize(("log_sd", "words"), [(0.005, "by up to 2% in"), (1.25, "by up to a factor of 150 in")])
def test_the_size_of_a_miss_can_be_read(log_sd, words):
    assert words in misfits(series(np.array([4.0, -3, 3, -3, 3, -3]), log_sd))[0].text
