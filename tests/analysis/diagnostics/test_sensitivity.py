import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.diagnostics.inputs import Input
from msm_jax.analysis.findings import relative_errors
from msm_jax.inference.objective import Estimation
from msm_jax.results.responses import responses
from tests.support.evaluate import evaluate

INPUTS = ["other_food", "m1", "ration", "suitability", "acoustic.catchability", "fishery.a50"]
TABLE_4 = ["m2[age=0]", "m2[age=1]", "ssb", "ssb[1996]", "ssb[2001]"]


def assert_elasticities_match_small_steps(fit):
    result = msm.sensitivity(fit, INPUTS, factors=[0.999, 1.001], outputs=TABLE_4)
    steps = result.sensitivity.pivot(index=["input", "output"], columns="factor", values="change")
    exact = result.elasticities.set_index(["input", "output"])["elasticity"]
    assert len(exact) == 30
    np.testing.assert_allclose(exact, ((steps[1.001] - steps[0.999]) / 0.2)[exact.index], rtol=0.01)


def test_elasticities_match_small_refitted_steps(hake_fit):
    assert_elasticities_match_small_steps(hake_fit)


@pytest.mark.slow
def test_the_real_hake_data_bear_out_the_2006_paper(reference_data):
    fit = msm.fit(reference_data / "studies" / "chilean_hake_lengths")
    assert_elasticities_match_small_steps(fit)
    table = msm.sensitivity(fit, ["other_food", "m1"], factors=[0.25, 1.25, 2], outputs=TABLE_4, elasticities=False)
    change = table.sensitivity.set_index(["input", "factor", "output"])["change"].sort_index()
    assert (change["other_food"].abs() < 5).all()
    assert change["m1", 1.25, "ssb"] > 10


def test_a_change_is_that_of_a_separate_fit_of_the_changed_study(hake, hake_fit):
    outputs = ["ssb[1996]", "m2[age=0]", "numbers[age=3+]", "m2[by_age]"]
    found = msm.sensitivity(hake_fit, "species.hake.m1", factors=[1.25], outputs=outputs, elasticities=False)
    rows, other = found.sensitivity.set_index("output"), msm.fit(hake.replace({"species.hake.m1": 0.35 * 1.25}))

    def change(series):
        return 100 * (series(other) / series(hake_fit) - 1)

    ssb = change(lambda fit: fit.annual.query("quantity == 'ssb' and year == 1996")["estimate"].item())
    assert rows.loc["ssb[1996]", "change"] == pytest.approx(ssb, rel=1e-5)
    youngest = change(lambda fit: fit.at_age.query("age == 0")["m2"].mean())
    assert rows.loc["m2[age=0]", "change"] == pytest.approx(youngest, rel=1e-5)
    adults = change(lambda fit: fit.at_age.query("age >= 3").groupby("year")["numbers"].sum())
    expected = [adults.mean(), adults.abs().median(), adults.min(), adults.max()]
    statistics = rows.loc["numbers[age=3+]", ["mre", "mdare", "min_change", "max_change"]]
    np.testing.assert_allclose(statistics.astype(float), expected, rtol=1e-5)
    by_age = change(lambda fit: fit.at_age.query("age <= 2").groupby("age")["m2"].mean())
    assert rows.loc["m2[by_age]", "mre"] == pytest.approx(by_age.mean(), rel=1e-5)
    assert rows["objective_change"].iloc[0] == pytest.approx(other.summary["objective"] - hake_fit.summary["objective"])


def test_relative_errors_by_hand():
    errors = relative_errors(np.array([110.0, 70, 205, 3]), np.array([100.0, 100, 100, 0]))
    assert errors == pytest.approx({"mre": 85 / 3, "mdare": 30, "min_change": -30, "max_change": 105})


def test_suitability_is_scaled_against_other_food(hake, hake_fit):
    """One year of stomachs, and next to no predation, so that the stock and the averaging play no part."""
    biology, diet = hake.tables["biology"], hake.tables["diet"]
    tables = {"biology": biology.assign(ration=biology["ration"] * 1e-9), "diet": diet[diet["year"] == 1993]}
    study = hake.replace(tables=tables)
    varied = Input.named("suitability", Estimation.of(study)).study(study, 0.5)

    def odds(study):
        eaten = evaluate(study).report["consumed_biomass"][:, 0]
        return eaten[:, :-1].sum(axis=1) / eaten[:, -1]

    only_age_5 = {"biology": tables["biology"].assign(ration=lambda rows: rows["ration"] * (rows["age"] == 5))}
    np.testing.assert_allclose(odds(varied.replace(tables=only_age_5)) / odds(study.replace(tables=only_age_5)), 0.5)


def test_a_parameter_is_held_at_its_scaled_estimate_even_beyond_its_bound(hake):
    fit = msm.fit(hake.replace({"parameters.fishery.a50": {"start": 3.0, "bounds": [2.0, 3.5]}}))
    found = msm.sensitivity(fit, "fishery.a50", factors=[1.2], outputs="ssb", elasticities=False)
    other = msm.fit(hake.replace({"parameters.fishery.a50.fixed": 1.2 * 3.5}))
    expected = other.annual.query("quantity == 'ssb'")["estimate"].mean()
    assert found.sensitivity["estimate"].item() == pytest.approx(expected, rel=1e-6)


def test_a_factor_that_breaks_the_study_is_reported_and_the_others_finish(hake_fit):
    result = msm.sensitivity(hake_fit, "maturity", factors=[0.9, 2], outputs="ssb", elasticities=False)
    assert result.sensitivity["converged"].tolist() == [True, False]
    assert result.sensitivity["change"].isna().tolist() == [False, True]
    assert "maturity x 2 failed" in result.warnings[-1]


def test_an_input_that_is_not_used_is_named(single_fit):
    result = msm.sensitivity(single_fit, ["other_food", "m1"], factors=[2], elasticities=False)
    assert [text for text in result.warnings if "changed nothing" in text] == [
        "Varying other_food changed nothing at all; this study may not use it."
    ]


def test_a_second_run_replaces_the_first_and_leaves_the_fit_alone(hake_fit):
    first = msm.sensitivity(hake_fit, "maturity", factors=[2], elasticities=False)
    second = msm.sensitivity(first, "m1", factors=[1.1], elasticities=False)
    assert second.warnings == hake_fit.warnings != first.warnings
    assert set(second.sensitivity["input"]) == {"m1"}
    assert "sensitivity" not in hake_fit.tables
    pd.testing.assert_frame_equal(second.annual, hake_fit.annual)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "other_fod"}, "Did you mean 'other_food'"),
        ({"vary": []}, "at least one input"),
        ({"vary": "m1", "factors": [0]}, "above 0"),
        ({"vary": "m1", "factors": [np.nan]}, "above 0"),
        ({"vary": "m1", "outputs": "sbb"}, "Did you mean 'ssb'"),
        ({"vary": "m1", "outputs": "ssb[1980]"}, "run from 1992 to 2003"),
        ({"vary": "m1", "outputs": "ssb[hak]"}, "Did you mean 'hake'"),
        ({"vary": "m1", "outputs": "ssb[age=2]"}, "has no age"),
        ({"vary": "m1", "outputs": "ssb[1996"}, "Cannot read"),
    ],
)
def test_bad_options_are_refused(hake, options, message):
    with pytest.raises(msm.InputError, match=message):
        msm.sensitivity(hake, **options)


def test_a_profile_weighs_cells_as_the_table_does(hake):
    outputs = Estimation.of(hake).setup.outputs
    (response,) = responses("numbers[hake,1995-1997,age=3-5]", outputs)
    numbers = np.random.default_rng(0).uniform(size=(12, 14))
    assert np.sum(response.mean_weights() * numbers) == pytest.approx(numbers[3:6, 3:6].sum() / 3)
