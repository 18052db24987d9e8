"""F on fully selected fish and the annual F, checked against at_age.csv and hand calculations."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

STUDY = Path(__file__).parent / "studies" / "f-scale"


@pytest.fixture(scope="module")
def fit():
    """The fishery's curve is scaled to a mean of 1, so its top is far from 1. The annual F is over ages 3-5."""
    return msm.fit(STUDY)


@pytest.fixture(scope="module")
def pattern(fit):
    return fit.at_age.query("year == 2020").set_index("age")["f"]


def series(table, quantity):
    return table.query("quantity == @quantity")["estimate"].to_numpy()


def test_f_falls_on_the_most_selected_age(fit, pattern):
    expected = 0.3 * pattern.loc[3:5].mean() / pattern.max()
    assert expected == pytest.approx(0.3 * 0.384 / 0.411, abs=1e-3)
    for plan in ({"f": 0.3}, {"rule": {"fishery": {"f": 0.3, "trigger": 1}}}):
        np.testing.assert_allclose(series(msm.project(fit, years=2, draws=0, **plan).projection, "f"), expected)


@pytest.mark.slow
def test_the_annual_f_that_is_asked_for_is_the_one_reported(fit, pattern):
    result = msm.project(fit, years=2, annual_f={"stock": [0.3, 0.1]}, draws=10)
    rows = result.projection.query("quantity == 'f'")
    np.testing.assert_allclose(rows[["lower", "upper"]], [[0.3, 0.3], [0.1, 0.1]])
    result = msm.project(fit, years=2, rule={"stock": {"annual_f": 0.3, "trigger": 1e6}}, draws=0)
    expected = 0.3 * series(result.projection, "ssb") / 1e6
    np.testing.assert_allclose(series(result.projection, "f"), expected)
    np.testing.assert_allclose(series(result.projection_fleets, "annual_f"), expected)
    np.testing.assert_allclose(
        series(result.projection_fleets, "f"), expected * pattern.max() / pattern.loc[3:5].mean()
    )


@pytest.mark.slow
def test_current_is_the_last_year_on_both_scales(fit, pattern):
    result = msm.reference_points(fit)
    points = result.reference_points.set_index("point")
    assert points.loc["current", "f"] == pytest.approx(pattern.max())
    assert points.loc["current", "annual_f"] == pytest.approx(series(fit.annual, "f")[-1])
    assert points.loc["current", ["f", "annual_f"]].tolist() == pytest.approx([0.411, 0.384], abs=1e-3)
    biology = pd.read_csv(STUDY / "biology.csv").query("year == 2020").iloc[np.minimum(np.arange(200), 5)]

    def spawners(f):
        z = 0.2 + f * pattern.loc[biology["age"]].to_numpy() / pattern.max()
        return np.exp(z - np.cumsum(z)) @ (biology["weight"] * biology["maturity"])

    assert spawners(points.loc["spr", "f"]) / spawners(0) == pytest.approx(0.4)


@pytest.mark.slow
def test_the_highest_f_may_be_an_annual_one(fit):
    result = msm.reference_points(fit, max_annual_f=0.1)
    assert result.yield_curves["fished_annual_f"].max() == pytest.approx(0.1)
    assert result.reference_points.query("point == 'joint'")["annual_f"].item() == pytest.approx(0.1)


@pytest.mark.slow
def test_the_terminal_shows_the_annual_f_with_its_ages_and_fmax_by_name(fit, command, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    fit.save(tmp_path / "fit", report=False)
    status, printed = command("reference-points", tmp_path / "fit", "--no-report")
    rows = {words[0]: " ".join(words) for words in map(str.split, printed.splitlines()) if words}
    assert status == 0
    assert re.search(r"0\.384 \(\S+\) ages 3-5", rows["current"])
    assert "Fmax" in rows
    assert "MSY" not in rows
    assert "msy point of stock is Fmax" in printed


@pytest.fixture(scope="module")
def two_fleets():
    """A second fishery takes young fish, and neither fishes in the last year. The stock spawns at mid-year."""
    study = msm.load(STUDY.with_name("mean-recruits-inflated"))
    catch = study.tables["catch"].assign(catch=lambda rows: rows["catch"].where(rows["year"] < 2008, 0))
    young = pd.DataFrame({"fleet": "seine", "age": [1, 2, 3, 4], "selectivity": [2, 1, 0, 0]})
    tables = {
        "catch": pd.concat([catch, catch.assign(fleet="seine", catch=catch["catch"] / 20)]),
        "selectivity": pd.concat([study.tables["selectivity"], young]),
    }
    seine = {"species": "cod", "kind": "fishery", "selectivity": "given"}
    return msm.fit(study.replace({"fleets.seine": seine, "species.cod.spawning_time": 0.5}, tables=tables))


@pytest.mark.slow
def test_fisheries_share_an_annual_f_as_when_they_last_fished(two_fleets):
    result = msm.project(two_fleets, years=2, annual_f=0.25, draws=0)
    np.testing.assert_allclose(series(result.projection, "f"), 0.25)
    values = two_fleets.parameters.set_index("name")["estimate"]
    top = 1 / (1 + np.exp(-values["trawl.slope"] * (4 - values["trawl.a50"])))
    f = result.projection_fleets.query("year == 2009").pivot(index="fleet", columns="quantity", values="estimate")
    expected = 2 * values["seine.f[2007]"] / (top * values["trawl.f[2007]"])
    assert f.loc["seine", "f"] / f.loc["trawl", "f"] == pytest.approx(expected)
    assert f["annual_f"].sum() == pytest.approx(0.25)
    for plan in ({"annual_f": {"seine": 0.1}}, {"annual_f": 0.1, "catch": {"seine": 5}}):
        with pytest.raises(msm.InputError, match="all its fisheries together"):
            msm.project(two_fleets, **plan)


@pytest.mark.slow
def test_a_multiple_of_no_fishing_is_named(two_fleets):
    result = msm.project(two_fleets, years=2, f_multiplier=1.5, draws=0)
    assert any("trawl did not fish in 2008" in text for text in result.warnings)


@pytest.mark.slow
def test_a_rule_reads_the_stock_with_the_other_fisherys_catch_taken(two_fleets):
    def under(**trawl):
        return msm.project(two_fleets, years=2, catch={"seine": 150}, draws=0, **trawl)

    ssb = series(under(f={"trawl": 0.4}).projection, "ssb")[0]
    fleets = under(rule={"trawl": {"f": 0.4, "trigger": 1e4}}).projection_fleets
    assert series(fleets.query("fleet == 'trawl'"), "f")[0] == pytest.approx(0.4 * ssb / 1e4)
    np.testing.assert_allclose(series(fleets.query("fleet == 'seine'"), "catch"), 150)
