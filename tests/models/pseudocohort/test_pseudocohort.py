"""The steady-state model, against a second implementation by root finding and the report's figures."""

import re

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import msm_jax as msm
from msm_jax.models.base import build


@pytest.fixture(scope="module")
def study():
    return msm.load("mediterranean")


@pytest.fixture(scope="module")
def result(study):
    return msm.fit(study)


def weight(study, name):
    species = study.settings["species"][name]
    growth, shape, ages = species["growth"], species["length_weight"], np.arange(species["ages"][1] + 1) + 0.5
    return shape["a"] * (growth["linf"] * (1 - np.exp(-growth["k"] * (ages - growth["t0"])))) ** shape["b"] / 1000


def mean_numbers(recruits, other, eaten):
    """Forward through the ages, to a plus group. None if the predators run out."""
    means, numbers, oldest = [], recruits, len(other) - 1
    for age, (rate, taken) in enumerate(zip(other, eaten, strict=True)):
        if taken >= numbers:
            return None

        def mean(m2, numbers=numbers, rate=rate, plus=age == oldest):
            return numbers * (1 if plus else 1 - np.exp(-rate - m2)) / (rate + m2)

        m2 = brentq(lambda m2, taken=taken: m2 * mean(m2) - taken, 0, 1e9, xtol=1e-14, maxiter=500)
        means.append(mean(m2))
        numbers *= np.exp(-rate - m2)
    return np.array(means)


def matrix_of(study, name):
    rows, matrix = study.tables["predation"].query("matrix == @name"), np.zeros((12, 6))
    matrix[rows["predator_age"].to_numpy(int), rows["prey_age"].to_numpy(int)] = rows["eaten"]
    return matrix


def test_todays_effort_returns_todays_catches(study, result):
    today = result.long_term.query("effort == 1 and first_capture == 0")
    assert len(today) == 4
    for row in today.to_dict("records"):
        catch = study.tables["catch_at_age"].query("species == @row['species']")["catch"]
        assert row["yield"] == pytest.approx(catch @ weight(study, row["species"]), rel=1e-10)


@pytest.mark.parametrize("name", ["low", "high"])
def test_every_forecast_against_root_finding(study, result, name):
    hake, anchovy = (result.mortality_split.query(f"matrix == '{name}' and species == '{x}'") for x in study.species)
    totals = result.long_term_total.query("matrix == @name")
    assert totals["refused"].any() == (name == "high") and not totals["refused"].all()
    for case in totals.to_dict("records"):
        f = hake["f"].to_numpy() * case["effort"] * (np.arange(12) >= case["first_capture"])
        hunters = mean_numbers(hake["numbers"].iloc[0], f + 0.15, np.zeros(12))
        prey = mean_numbers(anchovy["numbers"].iloc[0], anchovy["f"] + 0.81, hunters @ matrix_of(study, name))
        assert case["refused"] == (prey is None)
        if prey is None:
            assert np.isnan(case["yield"]) and "anchovy of age" in case["reason"]
            continue
        yields = np.array([f * hunters @ weight(study, "hake"), anchovy["f"] * prey @ weight(study, "anchovy")])
        assert (case["yield"], case["value"]) == pytest.approx((yields.sum(), yields @ [3, 1]), rel=1e-9)


def test_what_anchovy_lose_is_what_hake_eat(study, result):
    hake, anchovy = (result.mortality_split.query("matrix == 'low' and species == @x") for x in study.species)
    eaten = hake["mean_numbers"].to_numpy() @ matrix_of(study, "low")
    np.testing.assert_allclose(anchovy["m2"] * anchovy["mean_numbers"], eaten)
    np.testing.assert_allclose(result.consumption["numbers"], eaten)
    np.testing.assert_allclose(result.at_age.query("species == 'anchovy'")["m2"], anchovy["m2"])


def test_the_plain_vpa_has_the_reports_biomass(study):
    hake, anchovy = msm.fit(study.replace({"predation.suitability": "none"})).mean_biomass["biomass"]
    assert anchovy == pytest.approx(40_000, rel=0.05)
    assert hake == pytest.approx(11_000, rel=0.1)


def test_a_chain_of_three_without_plus_groups():
    """Listed prey first. With no other deaths, an age holds all that are later caught or eaten."""
    one = {"ages": [1, 2], "plus_group": False, "m1": 0, "terminal_f": 50}
    cells = pd.DataFrame([(name, age) for name in "cba" for age in (1, 2)], columns=["species", "age"])
    links = pd.DataFrame({"predator": ["a", "b"], "predator_age": 1, "prey": ["b", "c"], "prey_age": 1, "eaten": 2.0})
    catch = pd.concat([cells.assign(year=2000, catch=50), cells.assign(year=2001, catch=150)])
    settings = {"model": "pseudocohort", "years": [2000, 2001], "species": dict.fromkeys("cba", one)}
    tables = {"catch_at_age": catch, "predation": links, "biology": cells.assign(weight=1, maturity=1)}
    result = msm.fit(msm.Study(settings, tables))
    expected = [200]
    for _ in range(2):
        expected.append(200 + 2 * (expected[-1] - 100) / np.log(expected[-1] / 100))
    np.testing.assert_allclose(result.at_age.query("age == 1")["numbers"], expected[::-1])
    np.testing.assert_allclose(result.long_term.query("effort == 1 and first_capture == 1")["yield"], 200)
    assert result.long_term["value"].isna().all()


def test_a_forecast_is_differentiable(study):
    model = build(study).model

    def anchovy_yield(x):
        today = model.today({"hake.terminal_f": x[0], "anchovy.terminal_f": 1.0}, model.matrices[0])
        future = model.long_term(today, model.matrices[0], model.groups.repeat([1, 0]) * (x[1] - 1) + 1)
        return model.totals(future)["catch"][1]

    both, point = jax.jit(jax.value_and_grad(anchovy_yield)), np.array([0.5, 1.5])
    slope = [(both(point + step)[0] - both(point - step)[0]) / 2e-5 for step in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(both(point)[1], slope, rtol=1e-5)


def test_a_grid_with_no_possible_case_exits_with_3(command, tmp_path):
    changes = ["forecast.effort=[0]", "forecast.first_capture=[0]", "predation.ration_scale=5"]
    status, printed = command(
        "fit", "mediterranean", "--out", tmp_path, *(x for key in changes for x in ("--set", key))
    )
    assert status == 3 and "anchovy of age" in " ".join(printed.split())


@pytest.mark.parametrize("name", ["mortality_by_matrix", "long_term_yield", "long_term_total"])
def test_plots(result, name):
    titles = [axes.get_title("left") for axes in result.plot(name).axes]
    assert any("matrix high" in title for title in titles) and any("matrix low" in title for title in titles)


@pytest.mark.parametrize(
    ("changes", "table", "change", "message"),
    [
        ({"predation.matrix": "lo"}, "predation", lambda x: x, "Did you mean 'low'"),
        ({"forecast.species": ["hak"]}, "predation", lambda x: x, "Did you mean 'hake'"),
        ({}, "predation", lambda x: x.assign(prey="hake"), "hake eats hake"),
        ({}, "predation", lambda x: x.assign(prey_age=x["prey_age"] + 1), "anchovy has ages [0, 5]"),
        ({}, "predation", lambda x: None, "nothing is eaten"),
        ({}, "catch_at_age", lambda x: x.query("age != 10"), "hake has no row for age 10"),
        ({}, "catch_at_age", lambda x: x.assign(catch=x["catch"] * (x["age"] < 11)), "no catch at its oldest age"),
    ],
)
def test_bad_input(study, changes, table, change, message):
    with pytest.raises(msm.InputError, match=re.escape(message)):
        study.replace(changes, tables={table: change(study.tables[table])})
