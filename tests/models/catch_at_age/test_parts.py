"""Likelihoods, rations and suitability against hand calculations and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax.models.observations import Lognormal, composition
from msm_jax.models.parts.inputs import ration
from tests.support.evaluate import evaluate, values_of

SHARES, PREDICTED = np.array([[0.5, 0.0, 0.5], [0.0, 0.0, 0.0]]), np.array([[0.2, 0.3, 0.5], [0.2, 0.3, 0.5]])


def test_the_dirichlet_multinomial_is_scipys():
    samples = composition("dirichlet_multinomial", "x", SHARES, np.array([40.0, 0.0]))
    nll = samples.nll(PREDICTED, {"x_weight": np.array(0.2)})
    np.testing.assert_allclose(nll, [-stats.dirichlet_multinomial.logpmf([20, 0, 20], 10 * PREDICTED[0], 40), 0], 1e-8)


def test_dirichlet_multinomial_draws_have_residuals_of_unit_variance():
    samples = composition("dirichlet_multinomial", "x", SHARES, np.array([40.0, 0.0]))
    values = {"x_weight": np.full(8000, 0.2)}
    draws = samples.draw(np.tile(PREDICTED, (8000, 1, 1)), values, np.random.default_rng(0))
    assert not draws[:, 1].any()
    one = composition("dirichlet_multinomial", "x", draws[:, 0], np.full(8000, 40.0))
    residuals = one.describe(np.tile(PREDICTED[0], (8000, 1)), {"x_weight": np.array(0.2)})["residual"]
    np.testing.assert_allclose(residuals.var(axis=0), 1, atol=0.06)


def test_bias_correction_makes_the_prediction_the_mean():
    series = Lognormal.of(np.ones(50_000), np.full(50_000, 0.6), bias_correction=True)
    assert series.draw(np.full(50_000, 3.0), {}, np.random.default_rng(0)).mean() == pytest.approx(3, rel=0.01)


def test_appetite_at_its_defining_temperatures():
    np.testing.assert_allclose(ration.kitchell(np.array([10, 15, 20]), 2.6, 10, 15), [1, 0, 0])
    appetite = ration.thornton_lessem(np.array([2, 10, 20, 24]), (2, 10, 20, 24), (0.3, 0.1))
    np.testing.assert_allclose(appetite, [0.3, 0.98, 0.98, 0.1], rtol=1e-3)


def test_a_fits_suitability_table_can_be_given_back(hake, hake_fit):
    given = hake_fit.suitability[["predator", "predator_age", "prey", "prey_age", "suitability"]]
    study = hake.replace({"predation.suitability": "given"}, tables={"suitability": given})
    m2 = evaluate(study, values_of(hake_fit)).report["m2_at_age"]
    np.testing.assert_allclose(m2.ravel(), hake_fit.at_age["m2"], rtol=1e-6)


def test_an_outside_predator_eats_what_its_stomachs_hold(hake, hake_fit):
    squid = pd.DataFrame({"predator": ["squid"], "numbers": 2000, "ration": 100})
    stomach = pd.DataFrame({"year": [1997], "predator": "squid", "prey": "hake", "prey_age": 4, "proportion": 0.05})
    tables = {"outside_predators": squid, "diet": pd.concat([hake.tables["diet"], stomach])}
    report = evaluate(
        hake.replace({"outside_predators.squid.other_food": 1e7}, tables=tables), values_of(hake_fit)
    ).report
    assert report["consumed"][1997 - 1992, 1, 0] == pytest.approx(0.05 * 2000 * 100)


def test_a_diet_pooled_over_predator_ages_is_what_they_eat_together(hake, hake_fit):
    pooled = pd.DataFrame({"year": [1997], "predator": "hake", "prey": "hake", "proportion": 0.2, "sample_size": 50})
    study = hake.replace({"predation.suitability": "lognormal"}, tables={"diet": pooled})
    found = evaluate(study, values_of(hake_fit) | {"hake.vulnerability.hake": 5.0})
    eaten = found.report["consumed_biomass"][1997 - 1992, 0]
    np.testing.assert_allclose(found.predicted["hake.diet"], [[eaten[:-1].sum(), eaten[-1]]] / eaten.sum())


def test_a_composition_weight_multiplies_the_sample_sizes(hake, hake_fit):
    lengths = hake.tables["length_compositions"].copy()
    lengths.loc[lengths["fleet"] == "fishery", "sample_size"] *= 0.3
    studies = (
        hake.replace({"fleets.fishery.compositions.weight": 0.3}),
        hake.replace(tables={"length_compositions": lengths}),
    )
    weighted, by_hand = (evaluate(study, values_of(hake_fit)).value for study in studies)
    assert weighted == pytest.approx(by_hand)
    assert weighted != pytest.approx(hake_fit.summary["objective"])


def test_francis_finds_the_true_sample_size_whatever_was_claimed(hake):
    """The example's lengths are multinomial draws, so overstating their sizes tenfold should cut the weight tenfold."""
    francis, lengths = {"fleets.fishery.compositions.weight": "francis"}, hake.tables["length_compositions"].copy()
    lengths.loc[lengths["fleet"] == "fishery", "sample_size"] *= 10
    honest, overstated = (msm.fit(hake.replace(francis, tables=x)) for x in ({}, {"length_compositions": lengths}))
    weights = [fit.study.settings["fleets"]["fishery"]["compositions"]["weight"] for fit in (honest, overstated)]
    assert overstated.converged
    assert weights[0] / weights[1] == pytest.approx(10, rel=0.1)
    assert 0.4 < weights[0] < 4
    assert overstated.summary["francis_weights"] == {"fishery": weights[1]}


def test_a_shared_selectivity_is_its_owners_curve(hake, hake_fit):
    values = values_of(hake_fit)
    copied = {f"acoustic.{name}": values[f"fishery.{name}"] for name in ("a50", "slope")}
    shared = evaluate(hake.replace({"fleets.acoustic.selectivity": {"form": "shared", "fleet": "fishery"}}), values)
    by_hand, fitted = (evaluate(hake, x).predicted["acoustic.index"] for x in (values | copied, values))
    np.testing.assert_allclose(shared.predicted["acoustic.index"], by_hand)
    assert not np.allclose(by_hand, fitted, rtol=0.01)
