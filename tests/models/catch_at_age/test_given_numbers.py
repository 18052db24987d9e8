"""Advice for a system of two sexes that holds a stock of given numbers."""

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.assumptions import Assumptions
from tests.models.catch_at_age import two_sexes
from tests.support.evaluating import at


@pytest.fixture(scope="module")
def study():
    return two_sexes.study()


def test_no_source_of_recruits_is_taken_or_claimed_for_it(study):
    with pytest.raises(msm.InputError, match="numbers of seal are given"):
        Assumptions.of(study, recruits={"seal": "mean"})
    table = Assumptions.of(study, recruits={"": "mean", "herring": "resample"}).table()
    assert table["species"].dropna().tolist() == ["flounder", "herring"]


@pytest.mark.slow
def test_it_carries_no_deviation_beside_correlated_recruits(study):
    found = at(study.replace({"species.herring.recruitment.correlation": 0.5}))
    memory = jax.jit(lambda model, values, state: model.forecast(values, state).recruit_memory)
    correlation, last = memory(found.setup.model, found.values, found.state)
    # The herring start at their mean, which is half a variance above the median.
    np.testing.assert_allclose([correlation[1:], last[1:]], [[0.5, 0], [0.6 / 2, 0]], atol=1e-12)


@pytest.mark.slow
def test_equilibria_are_those_of_a_long_simulation_and_no_search_moves_its_f(study):
    hunt = pd.DataFrame({"fleet": "hunt", "year": two_sexes.YEARS, "catch": 0.01, "log_sd": 0.01})
    curve = pd.DataFrame({"fleet": "hunt", "age": [1, 2], "selectivity": 1.0})
    hunted = study.replace(
        {"fleets.hunt": {"species": "seal", "kind": "fishery", "selectivity": "given"}},
        tables={"catch": pd.concat([study.tables["catch"], hunt], ignore_index=True), "selectivity": curve},
    )
    result = msm.reference_points(hunted, intervals=False, progress=False)
    points = result.tables["reference_points"].set_index(["species", "point"])
    seal = points.loc["seal", "f"]
    assert set(seal.index) == {"unfished", "current", "joint", "nash"}
    np.testing.assert_allclose(seal[["current", "joint", "nash"]], 0.01 / 910 / (1 - np.exp(-0.1)) * 0.1, rtol=0.01)
    assert "seal has given numbers" in str(result)
    assert "recruits of seal" not in str(result)
    current = points.xs("current", level="point")
    truth = two_sexes.ssb(two_sexes.simulate(range(2017, 2091), current["recruits"])[0]).xs(2090, level="year")
    np.testing.assert_allclose(current["ssb"], truth[current.index], rtol=0.01)
