import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.harvest import make_plan
from msm_jax.models.base import build
from tests.support.evaluate import values_of
from tests.support.simulator import simulate


def series(result, quantity, column="estimate"):
    return result.projection.query("quantity == @quantity")[column].to_numpy()


def test_a_year_without_fishing_has_no_catch_and_history_is_untouched(hake_fit):
    result = msm.project(hake_fit, years=3, f=[0.8, 0, 0.2], draws=100)
    assert series(result, "catch", "upper")[1] == 0
    assert (series(result, "catch", "lower")[[0, 2]] > 0).all()
    assert np.isfinite(result.projection[["estimate", "lower", "upper"]]).all(axis=None)
    assert result.projection_fleets.query("quantity == 'f'")["estimate"].tolist() == [0.8, 0, 0.2]
    assert set(result.projection["year"]) == {2004, 2005, 2006}
    for name, table in hake_fit.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table)


def test_without_predation_the_forecast_is_a_hand_calculation(single_fit):
    last, biology = single_fit.at_age.query("year == 2003"), single_fit.study.tables["biology"]
    numbers, z, f = last["numbers"].to_numpy(), last["f"].to_numpy() + 0.35, last["f"].to_numpy()
    ssb, catch = [], []
    for multiplier in (2, 0.5, 0.5):
        alive = numbers * np.exp(-z)
        numbers = np.array([values_of(single_fit)["hake.mean_recruits"], *alive[:-2], alive[-2] + alive[-1]])
        z = multiplier * f + 0.35
        ssb.append(np.sum(numbers * biology["weight"] * biology["maturity"]))
        catch.append(np.sum(multiplier * f / z * (1 - np.exp(-z)) * numbers * biology["weight"]))
    result = msm.project(single_fit, years=3, f_multiplier={"fishery": [2, 0.5]}, draws=0)
    np.testing.assert_allclose(series(result, "ssb"), ssb, rtol=1e-9)
    np.testing.assert_allclose(series(result, "catch"), catch, rtol=1e-9)
    assert result.projection["lower"].isna().all()


def test_fixed_catches_are_taken_and_an_impossible_one_is_named(hake_fit):
    result = msm.project(hake_fit, years=3, catch={"hake": [500e3, 0, 9e6]}, draws=20)
    for end in ("lower", "upper"):
        np.testing.assert_allclose(series(result, "catch", end)[:2], [500e3, 0], rtol=1e-7)
    assert series(result, "catch", "upper")[2] < 9e6
    assert "cannot take its catch" in result.warnings[-1]
    assert "(2006)" in result.warnings[-1]


def test_a_rule_sets_f_from_spawning_biomass(hake_fit):
    result = msm.project(hake_fit, years=3, rule={"fishery": {"f": 0.6, "trigger": 1e6, "limit": 5e5}}, draws=0)
    expected = 0.6 * np.clip((series(result, "ssb") - 5e5) / 5e5, 0, 1)
    assert expected[0] == 0.6 > expected[1] > 0
    np.testing.assert_allclose(result.projection_fleets.query("quantity == 'f'")["estimate"], expected)


def test_intervals_carry_the_hessian_and_recruitment(hake_fit):
    result = msm.project(hake_fit, years=3, draws=2000)
    f = hake_fit.parameters.set_index("name").loc["fishery.f[2003]"]
    projected = result.projection_fleets.query("quantity == 'f'").iloc[0]
    np.testing.assert_allclose(projected[["lower", "upper"]].astype(float), f[["lower", "upper"]].astype(float), 0.02)
    mean = hake_fit.parameters.set_index("name").loc["hake.mean_recruits"]
    log_sd = np.log(series(result, "recruits", "upper") / series(result, "recruits", "lower")) / 3.92
    np.testing.assert_allclose(log_sd, np.hypot(0.6, mean["se"] / mean["estimate"]), rtol=0.07)
    np.testing.assert_allclose(series(result, "recruits"), mean["estimate"] * np.exp(-0.18), rtol=0.06)


@pytest.mark.slow
def test_a_posteriors_own_draws_are_projected(hake_posterior):
    result = msm.project(hake_posterior, years=3, draws=600)
    draws = hake_posterior.posterior["fishery.f"].sel(year=2003).values
    assert result.projection_fleets["estimate"].iloc[0] == pytest.approx(np.median(draws))


def test_the_effect_of_fishing_is_the_difference_from_a_closure(hake_fit):
    fished, closed = (msm.project(hake_fit, years=3, f_multiplier=x, draws=0) for x in (1, 0))
    effect = fished.indirect_effects.query("quantity == 'm2'")["change"]
    np.testing.assert_allclose(effect, 100 * (series(fished, "m2") / series(closed, "m2") - 1))
    assert (effect < 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f": {"trawl": 0.1}}, "no fishery or fished species"),
        ({"f": {"acoustic": 0.1}}, "no fishery or fished species"),
        ({"f": -0.1}, "from 0 up"),
        ({"f": "high"}, "expected a number"),
        ({"f": [0.1] * 11}, "11 values for 10 years"),
        ({"f": 0.1, "catch": 100}, "Both f and catch"),
        ({"f": {"hake": 0.1}, "catch": {"fishery": 100}}, "two ways to fish"),
        ({"rule": {"fishery": {"f": 0.2}}}, "give f, trigger"),
        ({"rule": {"fishery": {"f": 0.2, "trigger": 1, "limit": 2}}}, "above the limit"),
        ({"years": 0}, "years must"),
        ({"draws": 1}, "draws must"),
    ],
)
def test_bad_options_are_refused(hake, options, message):
    with pytest.raises(msm.InputError, match=message):
        msm.project(hake, **options)


def test_a_value_without_a_name_is_for_the_other_fisheries():
    setup = build(msm.Study(*simulate()[:2]))
    plan = make_plan(setup, 2, 0.5, None, {"cod": [10, 20]}, None)
    assert plan.multiplier.tolist() == [[0.5, 0], [0.5, 0]]
    assert plan.catch.tolist() == [[0, 10], [0, 20]]
    with pytest.raises(msm.InputError, match="several fisheries"):
        make_plan(setup, 2, None, None, 100, None)
