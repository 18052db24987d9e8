"""What `random_effects` marks, estimates and refuses."""

import numpy as np
import pytest

import msm_jax as msm
from benchmarks.simulated_stock import simulate
from tests.models.production import lake


@pytest.fixture(scope="module")
def stock():
    return simulate(0, 8)[0]


def random_and_variances(study):
    random = {one.name: int(np.sum(one.flat(one.random))) for one in study.parameters if np.any(one.random)}
    return random, [one.name for one in study.parameters if one.variance]


def test_true_takes_every_deviation_but_the_start_of_a_walk(stock):
    random, variances = random_and_variances(stock.replace({"species.cod.m1_terms.x": {"form": "ar1"}}))
    assert random.pop("trawl.f") == 8
    assert random == {"cod.recruits": 8, "cod.initial_numbers": 5, "cod.m1_x": 8, "trawl.a50": 7, "trawl.slope": 7}
    assert variances == ["cod.recruitment_sigma", "cod.m1_x_sd", "cod.m1_x_correlation", "trawl.walk_sd"]


@pytest.mark.parametrize("asked", [["selectivity"], "selectivity", ["Trawl.Selectivity"]])
def test_a_list_takes_only_what_it_names_and_survives_saving(stock, asked, tmp_path):
    study = msm.load(stock.replace({"random_effects": asked}).save(tmp_path / "study.xlsx"))
    assert random_and_variances(study) == ({"trawl.a50": 7, "trawl.slope": 7}, ["trawl.walk_sd"])


@pytest.mark.parametrize(
    ("changes", "integrated"),
    [
        ({}, False),
        ({"fleets.survey.selectivity.walk_sd": "estimate"}, False),
        ({"fleets.trawl.selectivity.walk_sd": 0.1}, True),
        ({"species.cod.m1_terms.x": {"form": "walk"}}, True),
        (
            {
                "fleets.survey.selectivity.walk_sd": 0.1,
                "fleets.trawl.selectivity": {"form": "shared", "fleet": "survey"},
            },
            True,
        ),
        ({"random_effects": ["recruits", "f"]}, True),
    ],
)
def test_f_is_integrated_out_beside_deviations_that_it_could_stand_in_for(stock, changes, integrated):
    steady = stock.replace({"fleets.trawl.selectivity.walk_sd": None})
    assert ("trawl.f" in random_and_variances(steady.replace(changes))[0]) == integrated


def test_a_number_stays_even_if_it_is_the_default(stock):
    study = stock.replace({"species.cod.recruitment.sigma": 0.6, "fleets.trawl.selectivity.walk_sd": 0.1})
    assert random_and_variances(study)[1] == []


def test_other_food_of_the_production_model():
    study = lake.study().replace({"random_effects": True, "predation.other_food_sigma": None})
    random, variances = random_and_variances(study)
    assert set(random) == {f"{name}.other_food_deviation" for name in study.checked.predators}
    assert variances == [f"{name}.other_food_sigma" for name in study.checked.predators]


def test_what_is_not_there_is_refused_by_name(stock):
    with pytest.raises(msm.InputError, match=r"no deviations called 'recruitment'\. Did you mean 'recruits'"):
        stock.replace({"random_effects": ["recruitment"]})
    with pytest.raises(msm.InputError, match=r"random_effects: .* pseudocohort has no deviations"):
        msm.load("mediterranean", {"random_effects": True})


def test_bounds_on_a_random_effect_are_named_as_unused(stock):
    study = stock.replace({"parameters": {"cod.recruits": {"bounds": [1, 1e6]}}})
    assert any("parameters.cod.recruits.bounds: not used" in warning for warning in study.warnings)


def test_the_default_of_an_estimated_sigma_cannot_be_varied_in_its_place(stock):
    with pytest.raises(msm.InputError, match=r"Did you mean 'cod\.recruitment_sigma'"):
        msm.profile(stock, "species.cod.recruitment.sigma")
