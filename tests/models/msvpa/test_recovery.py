"""Catches from an independent forward simulation must lead back to the numbers that made them."""

import numpy as np
import pytest

import msm_jax as msm
from tests.models.msvpa import systems
from tests.models.msvpa.systems import COD, RATION, WEIGHT, long, simulate, study_of
from tests.support.evaluate import evaluate


def assert_recovered(report, truth):
    assert report["solved"]
    assert truth.m2.sum(axis=1).max() > 0.3
    np.testing.assert_allclose(report["numbers"], truth.numbers[:, 0], rtol=1e-7)
    np.testing.assert_allclose(report["f_at_age"], truth.f.sum(axis=1), rtol=1e-7)
    np.testing.assert_allclose(report["m2_at_age"], truth.m2.sum(axis=1), rtol=1e-7, atol=1e-12)


@pytest.fixture(scope="module")
def truth():
    return simulate()


@pytest.mark.parametrize(("form", "seasons"), [("size_ratio", 1), ("given", 1), ("stomachs", 1), ("stomachs", 2)])
def test_numbers_f_and_m2_come_back(form, seasons):
    truth = simulate(seasons)
    report = evaluate(study_of(truth, form)).report
    assert_recovered(report, truth)
    prey = systems.suitability().any(axis=0)
    np.testing.assert_allclose(report["suitability"], systems.suitability()[:, prey], atol=1e-8)


def test_predation_on_start_of_step_numbers():
    truth = simulate(4, on_mean=False)
    report = evaluate(study_of(truth).replace({"predation.numbers": "start"})).report
    assert_recovered(report, truth)
    np.testing.assert_allclose(report["seasonal_m2"], 4 * truth.m2, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(report["consumed"][:, 0], report["eaten"], rtol=1e-7)
    ration = (truth.numbers[..., COD] * RATION / 4).sum(axis=(1, 2))
    np.testing.assert_allclose(report["consumed_biomass"].sum(axis=(1, 2)), ration, rtol=1e-7)


def test_zero_catches_inside_and_at_the_end_of_cohorts():
    truth = simulate(unfished=[(2, 1), (3, 8), (4, 4), (7, 2), *((year, 5) for year in range(7))])
    study = study_of(truth)
    assert any("terminal F applies at year 2002 age 2" in warning for warning in study.warnings)
    report = evaluate(study).report
    assert_recovered(report, truth)
    assert report["f_at_age"][2, 1] == 0


def test_a_year_class_never_caught_is_average_unless_its_survivors_are_given():
    truth = simulate(unfished=[(7, 5)])
    study = study_of(truth)
    assert any("sprat recruits of 2007 were never caught" in warning for warning in study.warnings)
    recruits = evaluate(study).report["recruits"][:, 1]
    assert recruits[-1] == pytest.approx(np.exp(np.log(recruits[:-1]).mean()))
    table = study.tables["terminal_f"].copy()
    cell = (table["species"] == "sprat") & (table["year"] == 2007) & (table["age"] == 0)
    table.loc[cell, ["f", "survivors"]] = np.nan, truth.numbers[7, 0, 5] * np.exp(-0.3 - truth.m2[7, 0, 5])
    assert_recovered(evaluate(study.replace(tables={"terminal_f": table})).report, truth)


def test_an_outside_predator_acts_as_a_modelled_one(truth):
    study, sprat = study_of(truth, "given"), np.s_[..., 5:]
    mean = long(truth.catch / truth.f, "numbers").query("species == 'cod'").rename(columns={"species": "predator"})
    # Cod as prey become part of other food, whose suitability then changes from year to year.
    table = np.tile(systems.suitability(), (8, 1, 1, 1))
    table[..., -1] += (table[..., COD] * (truth.catch / truth.f * WEIGHT)[:, :, None, COD]).sum(-1) / systems.OTHER_FOOD
    tables = {name: frame.query("species == 'sprat'") for name, frame in study.tables.items() if "species" in frame}
    tables["outside_predators"] = mean.assign(ration=RATION[mean["age"] - 1])
    tables["suitability"] = systems.food_table(table, "suitability").query("prey != 'cod'")
    changes = {"species.cod": None, "outside_predators.cod": {"ages": [1, 5], "other_food": systems.OTHER_FOOD}}
    report = evaluate(study.replace(changes, tables=tables)).report
    assert_recovered(report, systems.Truth(*(x[sprat] for x in truth)))


def test_what_prey_lose_is_what_predators_eat(truth):
    result, mean = msm.fit(study_of(truth)), truth.catch / truth.f
    assert result.converged and result.summary["predation_residual"] < 1e-8
    eaten = result.consumption.query("prey == 'sprat'").pivot(index="year", columns="prey_age", values="numbers")
    np.testing.assert_allclose(eaten, (truth.m2 * mean)[:, 0, 5:], rtol=1e-7)
    np.testing.assert_allclose(result.consumption.groupby("year")["biomass"].sum(), mean[:, 0, COD] @ RATION, rtol=1e-7)
    by_age = result.consumption_by_predator_age.query("prey == 'sprat' and year == 2003")["biomass"]
    np.testing.assert_allclose(by_age, mean[3, 0, COD] * RATION * truth.diet[3, 0, :, 5:9].sum(axis=1), rtol=1e-7)


def test_other_units_give_the_same_rates(truth):
    study = study_of(truth)
    biology, catch = study.tables["biology"], study.tables["catch_at_age"]
    tables = {
        "biology": biology.assign(weight=biology["weight"] * 1e3, ration=biology["ration"] * 1e3),
        "catch_at_age": catch.assign(catch=catch["catch"] / 1e3),
    }
    units = {"units": {"weight": "g", "numbers": "millions", "biomass": "kg"}, "species.cod.other_food": 1e8}
    assert_recovered(evaluate(study.replace(units, tables=tables)).report, truth)


def test_the_m1_iteration_ends_where_repeated_runs_do(truth):
    study = study_of(truth).replace({"species.sprat.m1": 0.6})
    total = np.array([0.2] * 5 + [0.6] * 4)
    m1, biology = total, study.tables["biology"]
    for _ in range(40):
        run = study.replace({"species.sprat.m1": "m1"}, tables={"biology": biology.assign(m1=m1)})
        previous, m1 = m1, np.maximum(total - evaluate(run).report["m2_at_age"].mean(axis=0) * (total > 0.2), 0.2)
        if np.abs(m1 - previous).max() < 1e-6:
            break
    result = msm.fit(study.replace({"species.sprat.iterate_m1": True, "species.sprat.m1_floor": 0.2}))
    np.testing.assert_allclose(result.at_age.query("year == 2000")["m1"], m1, atol=1e-5)
    floored = np.flatnonzero(m1[5:] == 0.2)
    assert 0 < len(floored) < 4
    assert f"M1 of sprat is held at its floor, 0.2, at ages {', '.join(map(str, floored))}:" in result.warnings[0]


def test_relative_errors_follow_eqs_12_and_13(truth):
    given = long(truth.numbers, "value").query("species == 'sprat' and age == 0").head(3)[["species", "year", "value"]]
    given = given.assign(quantity="recruits", value=given["value"] / [1.1, 0.8, 1.7])
    study = study_of(truth).replace(tables={"single_species": given})
    result = msm.fit(study)
    row = result.relative_error_summary.query("reference == 'given'").iloc[0]
    assert (row["mre"], row["mdare"]) == pytest.approx((20, 20))
    alone = evaluate(study.replace({"predation.suitability": "none"})).report["recruits"][:, 1]
    rows = result.relative_errors.query("reference == 'no predation' and species == 'sprat' and quantity == 'recruits'")
    np.testing.assert_allclose(rows["relative_error"], 100 * (truth.numbers[:, 0, 5] / alone - 1), rtol=1e-6)


def test_recruits_that_enter_late_are_eaten_only_once_they_are_there():
    truth = simulate(2, unfished=[(year, 5) for year in range(7)])
    study = study_of(truth, "stomachs")
    diet = study.tables["diet"].query("season == 2").drop(columns="season")
    catch = study.tables["catch_at_age"].query("not (age == 0 and season == 1)")
    late = study.replace({"species.sprat.recruitment_season": 2}, tables={"diet": diet, "catch_at_age": catch})
    report = evaluate(late).report
    assert (
        report["solved"] and not report["seasonal_numbers"][:, 0, 5].any() and not report["seasonal_m2"][:, 0, 5].any()
    )
    np.testing.assert_allclose(report["recruits"][:, 1], report["seasonal_numbers"][:, 1, 5])
    np.testing.assert_allclose(
        report["recruits"][:-1, 1] * np.exp(-0.15 - report["m2_at_age"][:-1, 5]), report["numbers"][1:, 6]
    )
    with pytest.raises(msm.InputError, match="eaten before its recruitment_season"):
        late.replace(tables={"diet": study.tables["diet"]})
