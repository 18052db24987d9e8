"""The model beside a second implementation and hand calculations, on a simulated food web."""

import jax
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.equations import von_bertalanffy
from msm_jax.equations.production import somatic_growth
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.verdict import misfits
from tests.models.production import lake
from tests.support.evaluate import evaluate, theta_of

MODELLED = [0, 2, 3]


@pytest.fixture(scope="module")
def study():
    return lake.study()


@pytest.fixture(scope="module")
def at_truth(study):
    return evaluate(study, lake.VALUES)


def _at_truth(study, function):
    estimation = Estimation.of(study)
    values = estimation.layout.values(theta_of(estimation, lake.VALUES))
    return jax.jit(lambda model, x: function(model, x, model.solve(x)))(estimation.setup.model, values)


def test_growth_at_full_feeding_is_von_bertalanffys():
    def weight(age):
        return 0.01 * von_bertalanffy(age, 80.0, 0.2, 0.0) ** 3

    assert somatic_growth(weight(3.0), 0.2, 0.01 * 80**3) == pytest.approx(jax.grad(weight)(3.0) / weight(3.0))


def test_a_second_implementation_agrees(at_truth):
    stocks, diet = lake.truth()
    for name in ("biomass", "m1", "m2"):
        np.testing.assert_allclose(at_truth.report[name][:, MODELLED], lake.by_year(stocks, name)[:, MODELLED], 1e-9)
    for name, rows in diet.groupby("predator"):
        np.testing.assert_allclose(at_truth.predicted[f"{name}.diet"].ravel(), rows["proportion"], 1e-9)


def test_what_is_eaten_and_what_is_removed_are_two_amounts(at_truth):
    report, (stocks, diet) = at_truth.report, lake.truth()
    meals = diet.assign(tonnes=diet["proportion"] * diet["demand"])
    eaten = meals.pivot_table("tonnes", "year", "prey", "sum")[lake.FOOD].to_numpy()
    np.testing.assert_allclose(report["consumed_biomass"].sum(axis=1), eaten, 1e-9)
    np.testing.assert_allclose(report["eaten"][:, [0, 2]], eaten[:, :2], 1e-9)
    removed = lake.by_year(stocks, "removed")[:, [0, 2]]
    np.testing.assert_allclose(report["prey_removed"], removed, 1e-9)
    assert np.abs(np.log(eaten[:, :2] / removed)).max() > 0.2


def test_catch_and_removals_close_the_biomass_budget(at_truth):
    report, (k, winf) = at_truth.report, lake.GROWTH["sprat"]
    sprat = {name: report[name][:, 0] for name in ("biomass", "recruit_biomass", "catch", "f", "m1", "prey_removed")}
    growth = 3 * k * (lake.TRUTH["sprat.feeding_level"] * (winf / lake.WEIGHT["sprat"]) ** (1 / 3) - 1)
    change = (growth - sprat["m1"]) * sprat["catch"] / sprat["f"] - sprat["catch"] - sprat["prey_removed"]
    np.testing.assert_allclose((sprat["biomass"] + change)[:-1] + sprat["recruit_biomass"][1:], sprat["biomass"][1:])


def test_known_parameters_are_recovered():
    fit = msm.fit(lake.study(log_sd=0.015, stomachs=500))
    assert fit.converged
    assert not misfits(fit.fits.dropna(subset="observed"))
    estimates = fit.parameters.set_index("name").query("status == 'estimated'")
    truth = {name: value for name, value in lake.TRUTH.items() if name in estimates.index}
    truth |= {"cod.preference[cod]": 0.5, "seal.preference[sprat]": 0.3, "seal.preference[cod]": 1.0}
    assert set(truth) == {name for name in estimates.index if "deviation" not in name}
    for name, value in truth.items():
        assert abs(estimates["estimate"][name] - value) < 3 * estimates["se"][name], name
        assert estimates["estimate"][name] == pytest.approx(value, rel=0.25), name


def test_the_gradient_passes_through_the_m1_iteration(study):
    slope = msm.fit(study.replace({"parameters.sprat.feeding_level.start": 0.8}), max_steps=0)
    step = 1e-6
    low, high = (evaluate(study, {"sprat.feeding_level": 0.8 * np.exp(x)}).value for x in (-step, step))
    assert slope.optimum["gradient"].sel(parameter="sprat.feeding_level") == pytest.approx((high - low) / 2 / step)


def test_empty_shares_are_data():
    sparse = lake.study(stomachs=3)
    assert (sparse.tables["diet"]["proportion"] == 0).sum() > 30
    fit = msm.fit(sparse)
    assert fit.converged
    assert np.isfinite(fit.optimum["hessian"]).all()


def test_one_observation_changes_only_its_own_term(study, at_truth):
    biomass = study.tables["biomass"]
    fewer = study.replace(tables={"biomass": biomass[(biomass["species"] != "cod") | (biomass["year"] != 2010)]})
    pointwise = evaluate(fewer, lake.VALUES).pointwise
    changed = {name: np.flatnonzero(terms != at_truth.pointwise[name]).tolist() for name, terms in pointwise.items()}
    assert {name: at for name, at in changed.items() if at} == {"cod.biomass": [9]}


def test_units_do_not_matter(study, at_truth):
    settings = {"units": {"weight": "g", "biomass": "kg"}, "species.seal.other_food": 2e8}
    settings |= {f"species.{name}.growth.winf": 1000 * winf for name, (_, winf) in lake.GROWTH.items()}
    columns = {"biology": ["weight", "adult_weight"], "biomass": ["biomass"], "given_biomass": ["biomass"]}
    tables = {x: study.tables[x].assign(**{c: 1000 * study.tables[x][c] for c in columns[x]}) for x in columns}
    values = {name: value for name, value in lake.VALUES.items() if name != "seal.other_food"}
    assert evaluate(study.replace(settings, tables=tables), values).value == pytest.approx(at_truth.value, rel=1e-10)


def test_a_peel_does_not_see_later_years(study):
    def later(table, column):
        return table.assign(**{column: table[column] * np.where(table["year"] > 2025, 2, 1)})

    columns = {"biology": "weight", "biomass": "biomass", "given_biomass": "biomass", "fishing": "f"}
    columns |= {"recruitment": "index", "diet": "sample_size"}
    other = study.replace(tables={name: later(study.tables[name], column) for name, column in columns.items()})
    one, two = (evaluate(x.peeled(2025), lake.VALUES) for x in (study, other))
    assert one.value == two.value
    assert one.report["m1"][0, 0] == pytest.approx(lake.M["sprat"] - one.report["m2"][:25, 0].mean())


def test_m1_stops_at_its_floor_and_says_so(study):
    fit = msm.fit(study.replace({"species.sprat.m": 0.02}))
    m1 = fit.annual.query("species == 'sprat' and quantity == 'm1'")["estimate"]
    np.testing.assert_allclose(m1, 0.01, atol=1e-6)
    assert any("no room for M1" in warning and "sprat" in warning for warning in fit.warnings)


def test_an_unsettled_m1_is_not_a_result(study):
    fit = msm.fit(study.replace({"predation.max_sweeps": 1}))
    assert not fit.converged
    assert "does not settle" in fit.summary["verdict"]
    assert fit.annual["estimate"].isna().all()


def test_the_unfished_replay_keeps_m1(study):
    replay = _at_truth(study, lambda model, values, state: model.unfished(values, state))
    expected = lake.by_year(lake.truth(fishing=0.0)[0], "biomass")
    np.testing.assert_allclose(replay["biomass"][:, MODELLED], expected[:, MODELLED], 1e-9)
    assert replay["solved"]
    assert not replay["catch"].any()
    assert np.isnan(replay["biomass"][:, 1]).all()


def test_a_forecast_carries_on_from_the_last_year(study, at_truth):
    def three_years(model, values, state):
        forecast = model.forecast(values, state)
        f = np.array([0.8, 0.0, 0.2])[:, None] * np.ones(3)
        _, years = jax.lax.scan(lambda stock, f: forecast.step(stock, f, np.zeros(4)), forecast.stock, f)
        return years, forecast.recruitment_sd

    years, sd = _at_truth(study, three_years)
    index, (k, winf) = lake.INDEX["flounder"], lake.GROWTH["flounder"]
    rate = 3 * k * (0.7 * (winf / lake.WEIGHT["flounder"][-1]) ** (1 / 3) - 1) - lake.FLOUNDER_M1
    recruits, biomass = 1e4 * index.mean(), at_truth.report["biomass"][-1, 3]
    for year, f in enumerate([0.5 * lake.F["flounder"][-1], 0.8, 0.0]):
        biomass = biomass * np.exp(rate - f) + recruits
        assert years["biomass"][year, 3] == pytest.approx(biomass)
    assert sd[3] == pytest.approx(np.log(index).std())
    assert (years["fleet_catch"] > 0).tolist() == [[True] * 3, [False] * 3, [True] * 3]
    assert (years["m2"][:, [0, 2]] > 0).all()


def test_without_predation_m1_is_m(study):
    report = evaluate(study.replace({"predation.suitability": "none"})).report
    assert not report["m2"].any()
    assert report["m1"][0, MODELLED].tolist() == [0.7, 0.4, 0.2]


def test_without_stomachs_other_food_is_constant(study):
    settings = {"predation.suitability": "size", "species.cod.other_food": 1e6, "species.flounder.sd": "estimate"}
    evaluation = evaluate(study.replace(settings, tables={"diet": None}))
    np.testing.assert_allclose(evaluation.report["other_food"], np.tile([2e5, 1e6], (30, 1)))
    assert set(evaluation.components) == {f"{name}.biomass" for name in lake.STOCKS}
    assert np.isfinite(evaluation.value)
