"""Jitter and profiles."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.diagnostics.profile_interval import interval
from msm_jax.results.tables import Z95
from tests.support.toy import BEST, COVARIANCE, DESIGN


@pytest.fixture(scope="module")
def two_stories(single_fit):
    """Two surveys of known catchability that disagree. Each has its own estimated error, so either can be believed."""
    study, rng = single_fit.study, np.random.default_rng(1)
    ssb = single_fit.annual.query("quantity == 'ssb'")
    indices, settings = [], {}
    for name, bias in (("low", 0.8), ("high", 1.3)):
        values = bias * ssb["estimate"] * np.exp(0.04 * rng.standard_normal(len(ssb)))
        indices.append(pd.DataFrame({"fleet": name, "year": ssb["year"], "value": values, "cv": 0.1}))
        survey = {"species": "hake", "kind": "survey", "measures": "spawning_biomass"}
        settings[f"fleets.{name}"] = survey | {"catchability": 1.0, "sd": "estimate"}
        settings |= {f"parameters.{name}.a50.fixed": -5.0, f"parameters.{name}.slope.fixed": 2.0}
    # Left as precise as they are, the other data would hold a third optimum, which believes neither survey.
    vague = study.tables["indices"].assign(cv=3.0), study.tables["length_compositions"].assign(sample_size=20.0)
    return study.replace(settings, tables={"indices": pd.concat([vague[0], *indices]), "length_compositions": vague[1]})


@pytest.fixture(scope="module")
def jittered(two_stories):
    return msm.jitter(two_stories, starts=10)


def test_jitter_finds_both_optima_and_the_data_that_favour_each(jittered):
    optima = jittered.jitter_optima
    assert len(optima) == 2
    assert optima["starts"].sum() == jittered.jitter["converged"].sum() >= 9
    assert {text.split(",")[0] for text in optima["favours"]} == {"low.index", "high.index"}
    sizes = jittered.jitter_annual.query("quantity == 'ssb'").groupby("optimum")["estimate"].mean()
    assert sizes.max() / sizes.min() == pytest.approx(1.3 / 0.8, rel=0.1)
    assert jittered.summary["objective"] == pytest.approx(optima["objective"].min())
    assert any("at least 2 optima" in text for text in jittered.warnings)
    assert len(jittered.plot("optima").axes) >= 3


def test_a_better_optimum_takes_the_place_of_the_fit(two_stories, jittered):
    worse = jittered.jitter_parameters.query("optimum == 2")
    stuck = msm.fit(two_stories, start=msm.Result(two_stories, {}, {"parameters": worse}, {}))
    assert stuck.summary["objective"] == pytest.approx(jittered.jitter_optima["objective"][1])
    mended = msm.jitter(stuck, starts=10)
    assert mended.summary["objective"] == pytest.approx(jittered.summary["objective"])
    assert any("did better than the first fit" in text for text in mended.warnings)


def test_a_likelihood_with_one_optimum_has_one_group(toy):
    result = msm.jitter(toy, starts=6)
    assert result.jitter_optima["starts"].tolist() == [7]
    assert result.warnings == toy.warnings


def total(result):
    return result.profile.query("component == 'total'")


def test_the_profile_of_a_slope_is_its_known_parabola(toy):
    result, se = msm.profile(toy, "b"), np.sqrt(COVARIANCE[1, 1])
    assert len(total(result)) == 11
    np.testing.assert_allclose(total(result)["change"], 0.5 * ((total(result)["value"] - BEST[1]) / se) ** 2, atol=1e-7)
    np.testing.assert_allclose(
        result.profile_interval[["lower", "upper"]].iloc[0], BEST[1] + np.array([-Z95, Z95]) * se
    )


def test_the_profile_of_a_derived_quantity_is_its_known_parabola(toy):
    centre, se = DESIGN[3] @ BEST, np.sqrt(DESIGN[3] @ COVARIANCE @ DESIGN[3])
    asked = np.exp(centre + se * np.array([-2.0, 1.0, 3.0]))
    rows = total(msm.profile(toy, "y[2003]", values=asked))
    np.testing.assert_allclose(rows["value"], np.sort([*asked, np.exp(centre)]), rtol=1e-3)
    np.testing.assert_allclose(rows["change"], 0.5 * ((np.log(rows["value"]) - centre) / se) ** 2, atol=1e-7)


def test_a_profile_over_a_setting_is_a_run_of_separate_fits(hake, hake_fit):
    rows = msm.profile(hake_fit, "m1", values=[0.3]).profile.query("value == 0.3").set_index("component")["change"]
    other = msm.fit(hake.replace({"species.hake.m1": 0.3})).summary
    expected = pd.Series(other["components"]) - pd.Series(hake_fit.summary["components"])
    np.testing.assert_allclose(rows[expected.index], expected, atol=1e-5)
    assert rows["total"] == pytest.approx(other["objective"] - hake_fit.summary["objective"])


@pytest.mark.slow
def test_the_profile_of_spawning_biomass_agrees_with_the_delta_method(hake_fit):
    found = msm.profile(hake_fit, "ssb[2003]", points=7).profile_interval.iloc[0]
    delta = hake_fit.annual.query("quantity == 'ssb' and year == 2003").iloc[0]
    assert (found["lower"], found["upper"]) == pytest.approx((delta["lower"], delta["upper"]), rel=0.02)


def test_an_interval_finds_a_lowest_point_between_the_values_and_leaves_an_open_end_blank():
    values = np.array([-3.0, -1, 1, 2])
    best, lower, upper = interval(values, 0.5 * (values - 0.4) ** 2, lowest_known=False)
    assert (best, lower) == pytest.approx((0.4, 0.4 - Z95))
    assert np.isnan(upper)
    assert np.isnan(interval(values, 0.5 * (values - 5) ** 2, lowest_known=False)).all()


@pytest.mark.parametrize("call", [msm.jitter, msm.selftest, lambda study: msm.profile(study, "ssb[2003]")])
def test_a_study_without_free_parameters_is_told_so(hake, call):
    fixed = hake.replace({f"parameters.{parameter.name}.fixed": True for parameter in hake.parameters})
    with pytest.raises(msm.InputError, match="estimates no parameter"):
        call(fixed)
