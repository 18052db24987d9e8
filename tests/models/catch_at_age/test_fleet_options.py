"""Selectivity, catchability and observations, against hand calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import msm_jax as msm
from msm_jax.models.base import build
from tests.support.evaluating import at

YEARS, WEIGHT, M1 = [2001, 2002, 2003, 2004], np.array([0.5, 1, 2, 4]), 0.2
WARMTH = np.array([-1, 0, 2, 0.5])
MISREAD = np.array([[0.8, 0.2, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0.3, 0.7, 0], [0, 0, 0.5, 0.5]])
AT_LENGTH = np.array([[1, 0], [0.7, 0.3], [0.2, 0.8], [0, 1]])
SURVEYS = {
    "falling": {"selectivity": {"form": "descending_logistic", "scale": "maximum"}, "min_age": 2},
    "steps": {"selectivity": {"form": "increments", "flat_from": 3, "deviations": {"increments": {"sd": 0.5}}}},
    "drift": {
        "selectivity": {
            "form": "double_logistic",
            "deviations": {"a50": {"form": "walk", "sd": 0.4}, "slope": {"sd": 0.1}},
        },
        "catchability_deviations": {"form": "walk", "sd": 0.05},
    },
    "ranged": {"selectivity": {"scale": [2, 3]}, "catchability_blocks": [2002, [2001, 2004]]},
    "twin": {"selectivity": {"form": "shared", "fleet": "ranged", "scale": 2}, "shares_catchability": "drift"},
    "warm": {"catchability_covariates": ["warmth"], "time": 0.5, "compositions": {"misread_lengths": True}},
}
VALUES = {
    "falling.descending_a50": 3.0,
    "falling.descending_slope": 2.0,
    "steps.increments": [1.0, -0.4],
    "steps.increments_deviations": [[0, 0], [0.2, 0.6], [0, 0], [0, 0]],
    "drift.a50": 2.0,
    "drift.slope": 1.0,
    "drift.descending_a50": 4.0,
    "drift.descending_slope": 0.5,
    "drift.a50_deviations": [0, 0.1, 0.3, 0.2],
    "drift.slope_deviations": [0.05, 0, 0, -0.1],
    "drift.catchability": 0.5,
    "drift.catchability_deviations": [0, 0.1, 0.1, -0.1],
    "ranged.a50": 2.0,
    "ranged.slope": 1.0,
    "ranged.catchability": [0.3, 0.6],
    "warm.a50": -50.0,
    "warm.catchability": 2.0,
    "warm.catchability_effect": [0.3],
    "boats.a50": -50.0,
    "boats.f": 0.3,
}


def logistic(a50, slope):
    return 1 / (1 + np.exp(-slope * (np.arange(1, 5) - a50)))


def long(matrix, column, labels, **whose):
    cells = [(age + 1, labels[at], share) for (age, at), share in np.ndenumerate(matrix)]
    return pd.DataFrame(cells, columns=["age", column, "probability"]).assign(species="cod", **whose)


@pytest.fixture(scope="module")
def study():
    fleets = {name: {"species": "cod", "kind": "survey"} | own for name, own in SURVEYS.items()}
    fleets["boats"] = {"species": "cod", "kind": "fishery", "catch_measures": "numbers"}
    indices = pd.DataFrame(
        [(x, year, 1e3, 0.2) for x in SURVEYS for year in YEARS], columns=["fleet", "year", "value", "cv"]
    )
    indices.loc[(indices["fleet"] == "warm") & (indices["year"] == 2002), "time"] = 0.75
    again = {"fleet": "warm", "year": 2002, "value": 900, "cv": 0.2, "time": 0.1, "sample": "spring"}
    ages = pd.DataFrame(
        [(x, 2003, age, 1) for x in ("warm", "boats") for age in range(1, 5)], columns=["fleet", "year", "age", "value"]
    )
    tables = {
        "biology": pd.DataFrame({"species": "cod", "age": range(1, 5), "weight": WEIGHT, "maturity": 1}),
        "catch": pd.DataFrame({"fleet": "boats", "year": YEARS, "catch": 0.2, "cv": 0.1}),
        "indices": pd.concat([indices, pd.DataFrame([again])], ignore_index=True),
        "age_compositions": pd.concat([ages, ages[:4].assign(sample="late", time=1.0)], ignore_index=True),
        "length_compositions": pd.DataFrame({"fleet": "warm", "year": 2001, "length": [10, 30], "value": 1}),
        "covariates": pd.DataFrame({"covariate": "warmth", "year": YEARS, "value": WARMTH}),
        "ageing_error": long(MISREAD, "read_age", range(1, 5), fleet="warm"),
        "age_length": long(AT_LENGTH, "length", [10, 30]),
    }
    settings = {
        "model": "catch_at_age",
        "years": [2001, 2004],
        "predation.suitability": "none",
        "units.numbers": "millions",
    }
    return msm.Study(settings | {"species.cod": {"ages": [1, 4], "m1": M1}, "fleets": fleets}, tables)


@pytest.fixture(scope="module")
def found(study):
    return at(study, VALUES)


def curve(found, name):
    return np.asarray(next(x for x in found.setup.model.fleets if x.name == name).selectivity(found.values))


def test_the_forms_and_their_rescaling(found):
    falling, rising = 1 - logistic(3, 2), logistic(2, 1)
    np.testing.assert_allclose(curve(found, "falling")[0], [0, *falling[1:] / falling[1]])
    np.testing.assert_allclose(curve(found, "ranged")[0], rising / rising[1:3].mean())
    np.testing.assert_allclose(curve(found, "twin")[0], rising / 0.5)
    np.testing.assert_allclose(np.log(curve(found, "steps")[:2]), [[-1, 0, -0.4, -0.4], [-1.4, -0.2, 0, 0]], atol=1e-12)


def test_each_chosen_parameter_deviates_with_its_own_sd(found):
    np.testing.assert_allclose(curve(found, "drift")[3], logistic(2.2, np.exp(-0.1)) * (1 - logistic(4, 0.5)))
    density = norm.logpdf([0.1, 0.2, -0.1], 0, 0.4).sum() + norm.logpdf([0.05, 0, 0, -0.1], 0, 0.1).sum()
    assert found.terms["drift.selectivity"] == pytest.approx(-density)
    assert found.terms["steps.selectivity"] == pytest.approx(-norm.logpdf([0.2, 0.6, *[0] * 6], 0, 0.5).sum())


def test_catchability_walks_comes_in_blocks_follows_a_covariate_or_is_shared(found):
    walk, blocks = 0.5 * np.exp([0, 0.1, 0.1, -0.1]), [0.3, 0.6, 0.6, 0.3]
    np.testing.assert_allclose(found.report["catchability"].T, [walk, blocks, walk, 2 * np.exp(0.3 * WARMTH)])
    np.testing.assert_allclose(
        found.predicted["twin.index"], walk * (found.state["numbers"] @ (WEIGHT * logistic(2, 1) * 2))
    )
    assert found.terms["drift.catchability"] == pytest.approx(-norm.logpdf([0.1, 0, -0.2], 0, 0.05).sum())
    assert "twin.catchability" not in {*found.terms, *found.values}


def test_each_row_has_its_own_time(found):
    biomass = 2 * np.exp(0.3 * WARMTH) * (found.state["numbers"] @ WEIGHT)
    np.testing.assert_allclose(found.predicted["warm.index"], biomass * np.exp(-0.5 * np.array([0.5, 0.75, 0.5, 0.5])))
    assert found.predicted["warm.index(spring)"][1] == pytest.approx(biomass[1] * np.exp(-0.5 * 0.1))
    assert found.setup.model.observations["warm.index(spring)"].seen.tolist() == [False, True, False, False]
    assert found.terms["warm.ages(late)"] > 0


def test_a_catch_in_numbers_is_in_their_unit(found):
    caught = found.state["numbers"] * 0.3 / 0.5 * (1 - np.exp(-0.5))
    np.testing.assert_allclose(found.predicted["boats.catch"], caught.sum(axis=1))
    np.testing.assert_allclose(found.setup.model.observations["boats.catch"].observed, 200)
    np.testing.assert_allclose(found.report["catch"][:, 0], caught @ WEIGHT)


def test_ageing_error_is_the_fleets_own_and_may_reach_lengths(found):
    shares = found.state["numbers"] / found.state["numbers"].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(found.predicted["boats.ages"], shares)
    np.testing.assert_allclose(found.predicted["warm.ages"], shares @ MISREAD)
    np.testing.assert_allclose(found.predicted["warm.lengths"], shares @ MISREAD @ AT_LENGTH)


def test_a_peel_estimates_no_later_deviation_and_holds_the_last(study):
    setup = build(study.peeled(2002))
    active = {one.name: one.flat(one.active).tolist() for one in setup.parameters}
    assert active["drift.catchability_deviations"] == [False, True, False, False]
    assert active["drift.slope_deviations"] == [True, True, False, False]
    drift = next(x for x in setup.model.fleets if x.name == "drift")
    q = drift.catchability({name: np.asarray(value) for name, value in VALUES.items()})
    np.testing.assert_allclose(q, 0.5 * np.exp([0, 0.1, 0.1, 0.1]))


def test_deviations_can_be_random_effects(study):
    random = study.replace({"random_effects": ["drift.catchability"], "fleets.drift.catchability_deviations": "walk"})
    assert [x.name for x in random.parameters if np.any(x.random)] == ["drift.catchability_deviations"]
    assert "drift.catchability_sd" in [x.name for x in random.parameters]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets.drift.selectivity.deviations.peak.sd": 1}, "this curve's parameters are a50, slope"),
        ({"fleets.drift.selectivity.walk_sd": 1}, "not both"),
        ({"fleets.falling.selectivity.scale": 1}, "that the fleet reaches"),
        ({"fleets.warm.shares_catchability": "twin"}, "not a fleet with a catchability of its own"),
        ({"fleets.warm.catchability_covariates": ["wamth"]}, "Did you mean 'warmth'"),
        ({"fleets.ranged.catchability_blocks": [2002, [2002, 2004]]}, "two blocks start in one year"),
        ({"fleets.falling.max_age": 1}, "no age of cod to catch"),
    ],
)
def test_a_slip_is_refused_by_name(study, changes, words):
    with pytest.raises(msm.InputError, match=words):
        study.replace(changes)
