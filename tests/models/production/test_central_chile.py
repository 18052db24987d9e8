"""The bundled examples beside the tables of Pérez Cuesta (2015).

Eta, sigma and other food of `central-chile` were calibrated to the thesis's M2, so these guard against change and are
no independent proof.
"""

import jax
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.models.base import build
from tests.support.evaluate import values_of

PREY = ["red_squat_lobster", "yellow_squat_lobster", "sardine", "anchovy", "juvenile_hake"]
TABLE_2_LOG_B0 = [11.4, 10.4, 13.5, 12.3, 13.0]
TABLE_4_M2 = {"before": [0.14, 0.27, 0.55, 0.59, 0.11], "after": [0.05, 0.03, 0.20, 0.23, 0.03]}
TABLE_3_SHARES = {1990: 0.30, 1992: 0.58, 1997: 0.56, 1998: 0.37, 2003: 0.16, 2011: 0.11}
ANNEX_2_MEAN_PERCENT = [5.52, 4.66, 3.51, 5.03, 18.34, 62.83]


@pytest.fixture(scope="module")
def thesis():
    return msm.fit("central-chile")


@pytest.fixture(scope="module")
def by_diet():
    return msm.fit("central-chile-diet")


def annual(result, quantity, column="estimate"):
    return result.annual[result.annual["quantity"] == quantity].pivot(index="year", columns="species", values=column)


def test_the_change_point_is_the_thesis(thesis):
    change = thesis.change_point.iloc[0]
    assert (change["year"], round(change["mean_before"], -3), round(change["mean_after"], -3)) == (2004, 960e3, 331e3)
    assert change["significant"]


def test_tables_2_3_and_4_are_matched(thesis):
    assert thesis.converged
    np.testing.assert_allclose(np.log(annual(thesis, "biomass").loc[1990, PREY]), TABLE_2_LOG_B0, atol=0.5)
    means, m2 = thesis.periods.pivot(index="period", columns="prey", values="m2")[PREY], annual(thesis, "m2")[PREY]
    for period, years in (("before", slice(1990, 2003)), ("after", slice(2004, 2012))):
        np.testing.assert_allclose(means.loc[period], TABLE_4_M2[period], atol=0.06)
        np.testing.assert_allclose(means.loc[period], m2.loc[years].mean())
    shares = thesis.parameters.set_index("name")["estimate"][[f"hake.prey_share[{year}]" for year in TABLE_3_SHARES]]
    np.testing.assert_allclose(shares, list(TABLE_3_SHARES.values()), atol=0.04)


def test_m1_and_mean_m2_add_up_to_m(thesis):
    total = (annual(thesis, "m1") + annual(thesis, "m2")).mean()[PREY]
    np.testing.assert_allclose(total, [0.35, 0.35, 1.0, 0.7, 0.3], 1e-9)


def test_every_output_has_an_interval(thesis):
    for quantity in ("biomass", "m1", "m2", "eaten"):
        lower, estimate, upper = (annual(thesis, quantity, x)[PREY] for x in ("lower", "estimate", "upper"))
        assert ((lower < estimate) & (estimate < upper)).all(axis=None)


def test_hake_are_surviving_adults_less_landings_plus_juveniles(thesis):
    adults = thesis.study.tables["given_biomass"]
    landings = adults.rename(columns={"biomass": "landings"}).assign(landings=50_000.0)
    biomass = annual(msm.fit(thesis.study.replace(tables={"landings": landings}), start=thesis), "biomass")
    np.testing.assert_allclose(biomass["hake"], adults["biomass"].to_numpy() * np.exp(-0.3) - 5e4 + biomass[PREY[4]])


def test_landings_stand_beside_consumption_only_where_given(thesis):
    given = thesis.eaten_and_landed.dropna(subset="landings").set_index(["prey", "year"])
    assert len(given) == 4
    assert given["ratio"]["sardine", 1995] == pytest.approx(annual(thesis, "eaten")["sardine"][1995] / 126_000)


def test_stocks_that_only_fishing_holds_back_have_no_unfished_size(thesis):
    assert any("grow without limit" in warning and "anchovy" in warning for warning in thesis.warnings)
    model = build(thesis.study).model
    assert not jax.jit(lambda values: model.unfished(values, model.solve(values)))(values_of(thesis))["solved"]


def test_table_5_is_retraced(thesis):
    inputs = ["other_food", "suitability", "recruitment_scale", "initial_biomass", "m", "intake"]
    table = msm.sensitivity(thesis, inputs, outputs="m2", elasticities=False).sensitivity
    assert table["converged"].all()
    ranges = table[table["species"] == "sardine"].set_index(["input", "factor"])[["min_change", "max_change"]]
    assert len(ranges) == 2 * len(inputs)
    np.testing.assert_allclose(ranges.loc["other_food", 0.8], [14.9, 24.5], atol=1)
    np.testing.assert_allclose(ranges.loc["suitability", 0.8], [-19.7, -14.1], atol=1.5)


def test_the_diet_by_prey_is_predicted(by_diet):
    assert by_diet.converged
    eaten = by_diet.consumption.pivot(index="year", columns="prey", values="biomass").loc[1992:, [*PREY, "other"]]
    np.testing.assert_allclose(100 * eaten.div(eaten.sum(axis=1), axis=0).mean(), ANNEX_2_MEAN_PERCENT, atol=5)


def test_prey_do_not_lose_what_is_eaten_and_the_fit_says_so(thesis, by_diet):
    for result, extremes in ((thesis, [0.55, 3.3]), (by_diet, [0.80, 4.4])):
        table = result.eaten_and_landed
        np.testing.assert_allclose((table["eaten"] / table["removed"]).agg(["min", "max"]), extremes, rtol=0.02)
        (warning,) = (text for text in result.warnings if "not what the stock loses" in text)
        assert "sardine (1.4" in warning and "anchovy" in warning and "lobster" not in warning


def test_what_hake_eat_scales_with_their_assumed_intake(by_diet):
    hungrier = msm.fit(by_diet.study.replace({"species.hake.intake": 2.5}))
    eaten = [annual(result, "eaten").sum(axis=1).mean() for result in (by_diet, hungrier)]
    np.testing.assert_allclose(eaten, [228e3, 556e3], rtol=0.01)
    assert "intake" in by_diet.summary["provenance"]["assumed"]


def test_a_saved_result_draws_its_own_panels(thesis, tmp_path):
    opened = msm.open_result(thesis.save(tmp_path / "out", report=False))
    for name in ("change_point", "predation_by_period", "eaten_and_landed", "suitability_and_other_food"):
        assert all(plot.has_data() for plot in opened.plot(name).axes)


@pytest.mark.slow
def test_the_diet_example_samples(by_diet):
    posterior = msm.sample(by_diet, draws=2000)
    assert posterior.converged
    assert posterior.summary["max_rhat"] < 1.01
