"""The two VPAs: the date of a weight, a closed last year, a survey's settings, and prey that run out."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

GROWTH = {"growth": {"linf": 100, "k": 0.25, "t0": -0.5}, "length_weight": {"a": 0.01, "b": 3}, "age_at_maturity": 2}
SURVEY = {"species": "cod", "catchability": 1, "time": 0.75}
YEARS, AGES = range(2001, 2005), range(1, 5)


def kg(age):
    return 0.01 * (100 * (1 - np.exp(-0.25 * (age + 0.5)))) ** 3 / 1000


def vpa(closed=(), **survey):
    catch = [(year, age, 0 if year in closed else [40, 300, 200, 150][age - 1]) for year in YEARS for age in AGES]
    settings = {
        "model": "msvpa",
        "years": [2001, 2004],
        "species": {"cod": {"ages": [1, 4], "m1": 0.2, "terminal_f": 0.5, "spawning_time": 0.25, **GROWTH}},
        "fleets": {"survey": SURVEY | survey},
        "predation": {"suitability": "none"},
    }
    tables = {
        "catch_at_age": pd.DataFrame(catch, columns=["year", "age", "catch"]).assign(species="cod"),
        "indices": pd.DataFrame({"fleet": "survey", "year": YEARS, "value": 2000.0, "log_sd": 0.4}),
    }
    return msm.Study(settings, tables)


def series(table, quantity):
    return table.query("quantity == @quantity")["estimate"].to_numpy()


def tonnes(result, time, youngest=1):
    rows = result.at_age.query("age >= @youngest")
    alive = rows["numbers"] * np.exp(-time * (rows["f"] + 0.2))
    return (alive * kg(rows["age"] + time)).groupby(rows["year"]).sum().to_numpy()


def test_msvpa_weighs_fish_on_the_date_that_it_counts_them():
    result = msm.fit(vpa())
    np.testing.assert_allclose(series(result.annual, "biomass"), tonnes(result, 0))
    np.testing.assert_allclose(series(result.annual, "ssb"), tonnes(result, 0.25, youngest=2))
    np.testing.assert_allclose(result.fits["predicted"], tonnes(result, 0.75))


def test_pseudocohort_weighs_fish_on_the_date_that_it_counts_them():
    anchovy = msm.fit("mediterranean").annual.query("species == 'anchovy'")
    assert [*series(anchovy, "biomass"), *series(anchovy, "ssb")] == pytest.approx([43_820, 31_417], abs=1)


def test_a_surveys_bias_correction_is_applied():
    result = msm.fit(vpa(bias_correction=True))
    misses = np.log(2000 / tonnes(result, 0.75))
    gain = np.sum((misses + 0.4**2 / 2) ** 2 - misses**2) / (2 * 0.4**2)
    assert result.summary["objective"] - msm.fit(vpa(bias_correction=False)).summary["objective"] == pytest.approx(gain)


def test_a_surveys_compositions_are_named_as_unused():
    warnings = vpa(compositions={"added": 0.01}).warnings
    assert any("fleets.survey.compositions" in text and "not used" in text for text in warnings)


def test_a_forecast_after_a_closed_year_fishes_as_in_the_last_open_one():
    result = msm.fit(vpa(closed=[2004]))
    assert any("2003, its last fished year" in text for text in result.warnings)
    before, now = (result.at_age.query("year == @year", local_dict={"year": x}) for x in (2003, 2004))
    alive = now["numbers"].to_numpy() * np.exp(-0.2)
    # The last year class was never caught, so it says nothing of recruitment.
    numbers = np.array([series(result.annual, "recruits")[:-1].mean(), alive[0], alive[1], alive[2] + alive[3]])
    f = 0.3 * before["f"].to_numpy() / before["f"].max()
    expected = np.sum(numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2)) * kg(np.array(AGES) + 0.5))
    forecast = msm.project(result, years=1, f=0.3, draws=0, progress=False)
    assert series(forecast.projection, "catch")[-1] == pytest.approx(expected)


def test_what_is_eaten_may_be_capped_at_the_fish_that_exist():
    hungrier = msm.load("mediterranean", {"predation.ration_scale": 1.5})
    assert msm.fit(hungrier).long_term_total.query("matrix == 'low'")["refused"].sum() == 41
    result = msm.fit(hungrier.replace({"predation.shortage": "cap"}))
    assert not result.long_term_total["refused"].any()
    assert any("41 of 72 forecasts are capped" in text for text in result.warnings)
    rows = result.long_term.query("matrix == 'low' and species == 'anchovy' and first_capture == 0")
    by_effort = rows.set_index("effort")["yield"]
    assert by_effort[4] / by_effort[0] == pytest.approx(1.95, abs=0.01)
