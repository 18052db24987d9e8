"""What is derived from a study's inputs, and what is refused."""

import re

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.models.base import build
from msm_jax.models.msvpa.inputs.biology import feeding_column
from msm_jax.models.msvpa.inputs.size_ratio import size_links
from tests.models.msvpa.systems import simulate, study_of


@pytest.fixture(scope="module")
def study():
    return study_of(simulate())


def hoki_weight(age):
    return 0.003 * (101.3 * (1 - np.exp(-0.176 * (age + 0.812)))) ** 2.961 / 1000


def test_ration_and_preference_from_growth():
    example = msm.load("southern-chile")
    ration = feeding_column(example.checked, example.data, "hoki", "ration")[0, 0]
    assert ration[1] == pytest.approx((hoki_weight(2) - hoki_weight(1)) / (0.3 - 0.2 * 1.5 / 4))
    assert ration[12] == pytest.approx((hoki_weight(13) - hoki_weight(12)) / 0.1)
    ratios = [hoki_weight(a + 0.5) / hoki_weight(b + 0.5) for a in range(15) for b in range(15)]
    logs = np.log([ratio for ratio in ratios if ratio > 6])
    link = next(x for x in size_links(example.checked, example.data) if x.predator == "hoki")
    assert (link.eta, link.sigma) == pytest.approx((logs.mean(), logs.std(ddof=1)))


def test_catches_beyond_the_plus_group_join_it(study):
    folded = build(study.replace({"species.cod.ages": [1, 4]})).model.cohorts.catch
    np.testing.assert_allclose(folded[..., 3], simulate().catch[..., 3:5].sum(axis=-1))


def test_biology_given_once_or_for_each_year(study):
    repeated = study.tables["biology"].merge(pd.DataFrame({"year": study.years}), how="cross")
    once, each = build(study).model, build(study.replace(tables={"biology": repeated})).model
    np.testing.assert_array_equal(once.weight, each.weight)
    np.testing.assert_array_equal(once.predation.source.ratio, each.predation.source.ratio)


def test_a_number_stands_for_the_terminal_f_that_the_table_lacks(study):
    table = study.tables["terminal_f"].query("year == 2007")
    model = build(
        study.replace({f"species.{x}.terminal_f": 1 for x in study.species}, tables={"terminal_f": table})
    ).model
    np.testing.assert_array_equal(model.terminal_pattern[0, 0], [0, 0, 0, 1, 1, 0, 0, 0, 1])
    np.testing.assert_allclose(model.terminal_pattern[-1], simulate().f[-1])


def test_a_catch_in_the_wrong_unit_draws_a_warning(study):
    catch = study.tables["catch_at_age"]
    slipped = catch.assign(catch=catch["catch"] * np.where(catch["year"] == 2003, 1000, 1))
    assert any("cod in 2003" in text for text in study.replace(tables={"catch_at_age": slipped}).warnings)


def test_a_vpa_cannot_be_masked(study):
    with pytest.raises(msm.InputError, match=r"years = \[2000, 2005\]"):
        build(study.peeled(2005))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species.cod.prey": ["sprats"]}, "Did you mean 'sprat'"),
        ({"species.cod.other_food": None}, "species.cod.other_food"),
        ({"species.cod.preference.min_ratio": 1e6}, "small enough"),
        ({"species.cod.ration": "growth"}, "needs growth, length_weight, age_at_maturity"),
        ({"species.cod.terminal_f": "estimate"}, "add a survey"),
        ({"species.cod.oldest_f_from": [3, 4]}, "below its last true age, 4"),
        ({"species.cod.recruitment_season": 2}, "seasons = 1"),
        ({"species.cod.m1": None}, "cod has no m1"),
        ({"seasons": 2}, "cod has no row for year 2000 season 2 age 1"),
        ({"years": [2000, 2008]}, "cod has no row for year 2008 age 1"),
        ({"predation.suitability": "stomachs"}, "no predator eats a modelled prey"),
        ({"predation.suitability": "given"}, "no predator eats a modelled prey"),
        ({"outside_predators.seal": {"prey": "cod", "other_food": 1}}, "seal has no numbers"),
        ({"fleets.trawl": {"species": "cod", "min_age": 3, "max_age": 2}}, "leaves the fleet no age"),
    ],
)
def test_bad_settings(study, changes, message):
    with pytest.raises(msm.InputError, match=re.escape(message)):
        study.replace(changes)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("terminal_f", lambda x: x.query("not (year == 2003 and age == 4)"), "above 0 for year 2003 age 4"),
        ("terminal_f", lambda x: x.assign(f=0.0), "cod needs a terminal F above 0"),
        ("terminal_f", lambda x: x.assign(survivors=5.0), "row 2, column survivors: give f or survivors"),
        ("terminal_f", lambda x: None, 'or to "estimate"'),
        ("catch_at_age", lambda x: x.assign(catch=x["catch"].mask(x["age"] == 2)), "row 3, column catch"),
        ("catch_at_age", lambda x: x.assign(catch=-999), "missing value"),
        ("catch_at_age", lambda x: x.query("species == 'cod'"), "sprat has no catch"),
        ("biology", lambda x: x.drop(columns="ration"), "cod has no ration"),
        ("catch_at_age", lambda x: x.assign(catch=x["catch"] * (x["year"] - x["age"] < 1999)), "no cod that recruited"),
        ("biology", lambda x: None, "growth and length_weight"),
    ],
)
def test_bad_tables(study, table, change, message):
    with pytest.raises(msm.InputError, match=re.escape(message)):
        study.replace(tables={table: change(study.tables[table])})


def test_a_suitability_table_without_other_food_leaves_it_the_remainder():
    study = study_of(simulate(), "given")
    prey = study.tables["suitability"].query("prey != 'other'")
    whole, remainder = (build(x).model.predation.source for x in (study, study.replace(tables={"suitability": prey})))
    np.testing.assert_allclose(remainder, whole, atol=1e-11)
    with pytest.raises(msm.InputError, match="needs a row for the prey 'other'"):
        study.replace(tables={"suitability": prey.assign(suitability=0.5)})
