import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.models.base import build


def first_row_changed(study, name, **cells):
    table = study.tables[name].reset_index(drop=True)
    for column, value in cells.items():
        table.loc[0, column] = value
    return study.replace(tables={name: table})


def test_example_is_clean_and_says_that_it_is_simulated(cape):
    assert not cape.warnings
    assert "catches" in cape.settings["provenance"]["simulated"]


def test_parameters_and_bounds_are_those_of_table_a1(cape):
    table = {
        "attack_rate": (3, 0, 20),
        "other_attack_rate": (2, np.exp(-40), np.exp(10)),
        "saturation": (3, 0, 100),
        "other_saturation": (2, 1, np.exp(30)),
        "preference_shape": (2, 1, 150),
        "preference_peak": (3, 0.1, 2),
        "other_food_decline": (2, -20, 30),
        "other_food_mass": (2, np.exp(-20), np.exp(50)),
        "appetite_offset": (2, 0, 20),
        "appetite_decline": (2, 0, 20),
        "depth_shift": (1, 0, 1),
    }
    assert sum(count for count, _, _ in table.values()) == 24
    for name, (count, lower, upper) in table.items():
        own = [one for one in cape.parameters if one.name.split(".")[1] == name]
        assert sum((~one.flat(one.fixed)).sum() for one in own) == count
        for one in own:
            np.testing.assert_allclose(one.lower, lower, atol=0 if lower else 1e-8)
            np.testing.assert_allclose(one.upper, upper)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"species.capensis.eats": ["capensis", "paradoxis"]}, "Did you mean 'paradoxus'"),
        ({"species.capensis.ages": [1, 15]}, "needs ages from 0"),
        ({"species.capensis.m1": 0}, "must be above 0"),
        ({"species.capensis.other_food": 1e6}, "other_food_mass"),
        ({"species.capensis.recruitment.steepness": 1.2}, "cannot be above 1"),
        ({"species.paradoxus.depth_shift": {"shallow": "capensis", "deep": "paradoxus"}}, "two of the prey"),
        ({"species.paradoxus.depletion": {"value": 0.2, "year": 2050}}, "within 1916-2013"),
        ({"species.paradoxus.eats": []}, "row 16, column prey: paradoxus does not eat paradoxus"),
        ({"predation.diet_years": None}, "this row has no year"),
        ({"predation.daily_ration.lower": 5}, "lower must be below upper"),
        ({"outside_predators.seals.prey.sardine": {"ages": [0, 1], "m2": 0.1}}, "'sardine' is not a species"),
        ({"steps_per_year": 0}, "steps_per_year"),
    ],
)
def test_bad_settings_are_refused(cape, settings, message):
    with pytest.raises(msm.InputError, match=message):
        cape.replace(settings)


@pytest.mark.parametrize(
    ("cells", "message"),
    [({"proportion": -0.1}, "row 2"), ({"se": np.nan}, "row 2.*standard error"), ({"length": 900}, "row 2.*grows")],
)
def test_bad_diet_is_refused_by_row(cape, cells, message):
    with pytest.raises(msm.InputError, match=message):
        first_row_changed(cape, "diet_by_length", **cells)


def test_prey_larger_than_its_predator_is_named_and_left_out(cape):
    study = first_row_changed(cape, "prey_counts", prey_age=9)
    assert "capensis of age 2 cannot eat capensis of age 9" in study.warnings[0]
    assert study.rows["prey_counts"]["left_out"] == {"prey out of reach": 1}


def test_blank_catch_is_interpolated_with_a_warning(cape):
    catch = cape.tables["catch"]
    study = cape.replace(tables={"catch": catch.assign(catch=catch["catch"].mask(catch["year"] == 1980))})
    around = build(study).model.catch[1979 - 1916 : 1982 - 1916]
    np.testing.assert_allclose(around[1], (around[0] + around[2]) / 2)
    assert any("interpolated in 1980" in warning for warning in study.warnings)


def test_weights_may_be_repeated_by_year_but_may_not_change(cape):
    repeated = pd.concat([cape.tables["biology"].assign(year=year) for year in cape.years])
    same = build(cape.replace(tables={"biology": repeated}))
    np.testing.assert_array_equal(same.model.dynamics.weight, build(cape).model.dynamics.weight)
    with pytest.raises(msm.InputError, match="changes by year"):
        cape.replace(tables={"biology": repeated.assign(weight=repeated["weight"] * repeated["year"] / 2000)})


def test_dated_stomachs_are_compared_with_their_own_year(cape):
    diet = cape.tables["diet_by_length"]
    dated = pd.concat([diet.assign(year=1995), diet.assign(year=None)])
    stomachs = build(cape.replace(tables={"diet_by_length": dated})).model.stomachs
    assert stomachs.window == (1995 - 1916, 98)
    expected = [[1] + [0] * 18, [0] * 4 + [1 / 15] * 15]
    np.testing.assert_allclose(stomachs.samples["capensis.diet.paradoxus"].periods, expected)


def test_steepness_is_estimated_on_request(cape):
    study = cape.replace({"species.capensis.recruitment.steepness": "estimate"})
    fixed = {one.name: bool(np.all(one.fixed)) for one in study.parameters}
    assert (fixed["capensis.steepness"], fixed["paradoxus.steepness"]) == (False, True)
