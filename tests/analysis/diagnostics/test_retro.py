import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.diagnostics.retro import forecast_skill, mohns_rho


@pytest.fixture(scope="module")
def peeled(hake_fit):
    return msm.retro(hake_fit, peels=3)


def test_mohns_rho_by_hand():
    rows = [(0, year, 100.0) for year in (2001, 2002, 2003)]
    rows += [(1, 2001, 500.0), (1, 2002, 110.0), (2, 2001, 120.0), (3, 2000, np.nan)]
    peels = pd.DataFrame(rows, columns=["peel", "year", "estimate"]).assign(species="cod", quantity="ssb")
    assert mohns_rho(peels, 2003)[["rho", "peels"]].iloc[0].tolist() == pytest.approx([0.15, 2])


def test_forecast_skill_by_hand():
    rows = {"observed": [1.0, 1.0], "predicted": np.exp([0.1, -0.3]), "naive": np.exp([0.5, 0.3])}
    assert forecast_skill(pd.DataFrame(rows).assign(source="a", species="b"))["mase"].item() == pytest.approx(0.5)


def test_each_peel_ends_in_its_own_year(hake_fit, peeled):
    table = peeled.retro
    assert list(table) == ["peel", "species", "year", "quantity", "estimate"]
    assert table.groupby("peel")["year"].max().to_dict() == {0: 2003, 1: 2002, 2: 2001, 3: 2000}
    ssb = table.query("quantity == 'ssb'").set_index(["peel", "year"])["estimate"]
    np.testing.assert_allclose(ssb[0], hake_fit.annual.query("quantity == 'ssb'")["estimate"])
    rho = np.mean([ssb[peel, 2003 - peel] / ssb[0, 2003 - peel] - 1 for peel in (1, 2, 3)])
    assert peeled.retro_rho.set_index("quantity").loc["ssb", "rho"] == pytest.approx(rho)
    assert peeled.retro_hindcasts[["peel", "year"]].to_numpy().tolist() == [[2, 2002], [3, 2001]]


def by_year(hake, table, later):
    """The table with a row for every year, and with `later` applied to the rows after 2000."""
    rows = pd.concat([hake.tables[table].assign(year=year) for year in hake.years], ignore_index=True)
    return pd.concat([rows[rows["year"] <= 2000], later(rows[rows["year"] > 2000])])


def test_nothing_after_a_peels_last_year_moves_it(hake, peeled):
    rng, tables = np.random.default_rng(0), {}
    for name, column in (("catch", "catch"), ("indices", "value"), ("length_compositions", "value")):
        rows = hake.tables[name]
        tables[name] = rows.assign(
            **{column: rows[column] * np.where(rows["year"] > 2000, rng.uniform(0.7, 1.4, len(rows)), 1)}
        )
    tables["biology"] = by_year(hake, "biology", lambda x: x.assign(weight=1.2 * x["weight"], ration=0.5 * x["ration"]))
    diet = hake.tables["diet"]
    tables["diet"] = pd.concat([diet, diet[diet["year"] == 1992].assign(year=2001)])
    changed = msm.retro(hake.replace(tables=tables), peels=3).retro
    np.testing.assert_allclose(
        changed.query("peel == 3")["estimate"], peeled.retro.query("peel == 3")["estimate"], 1e-9
    )
    assert not np.allclose(changed.query("peel == 2")["estimate"], peeled.retro.query("peel == 2")["estimate"], 0.01)


@pytest.mark.slow
def test_a_peel_is_the_fit_of_the_shorter_study(hake, peeled):
    shorter = msm.fit(hake.replace({"years": [1992, 2000]})).annual
    both = peeled.retro.query("peel == 3").merge(shorter, on=["species", "year", "quantity"])
    assert len(both) == len(shorter)
    np.testing.assert_allclose(both["estimate_x"], both["estimate_y"], rtol=1e-6)


def test_a_peel_that_fails_is_reported_and_the_others_finish(hake_fit, monkeypatch):
    def starved_in_2001(study, year):
        return study.replace({"parameters.hake.recruits.fixed": 10.0} if year == 2001 else {}).peeled(year)

    monkeypatch.setattr("msm_jax.analysis.diagnostics.retro.peeled", starved_in_2001)
    result = msm.retro(hake_fit, peels=2)
    blank = result.retro.groupby("peel")["estimate"].agg(lambda values: values.isna().all())
    assert blank.to_dict() == {0: False, 1: False, 2: True}
    assert any(text.startswith("Peel 2 failed") for text in result.warnings)
    assert set(result.retro_rho["peels"]) == {1}


@pytest.mark.parametrize("peels", [0, 10])
def test_a_number_of_peels_that_cannot_be_is_refused(hake, peels):
    with pytest.raises(msm.InputError, match="from 1 to 9"):
        msm.retro(hake, peels=peels)
