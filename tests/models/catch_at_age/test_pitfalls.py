"""Faults that users of other assessment programs have met."""

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from tests.support.evaluate import evaluate, theta_of, values_of


@pytest.fixture(scope="module")
def best(hake_fit):
    return values_of(hake_fit)


def test_zero_catch_is_no_fishing_and_blank_is_unknown(hake):
    catch = hake.tables["catch"].copy()
    catch.loc[2:5, "catch"] = [0, 0, 0, np.nan]
    fit = msm.fit(hake.replace(tables={"catch": catch}))
    f = fit.at_age.groupby("year")["f"].max()
    assert fit.converged
    assert (f[:3] == 0).all()
    assert f[1995] > 0.01
    assert np.isfinite(fit.optimum["hessian"]).all()
    assert any("unknown in 1995" in warning for warning in fit.warnings)


def test_removing_an_observation_changes_only_its_own_term(hake, best):
    whole, less = evaluate(hake, best), evaluate(hake.replace(tables={"indices": hake.tables["indices"][1:]}), best)
    assert {name for name, value in whole.components.items() if value != less.components[name]} == {"acoustic.index"}
    assert whole.value - less.value == pytest.approx(whole.pointwise["acoustic.index"][1])


def test_weights_given_once_or_for_each_year_and_rows_in_any_order(hake, best):
    yearly = pd.concat([hake.tables["biology"].assign(year=year) for year in hake.years])
    shuffled = {
        name: table.sample(frac=1, random_state=0).iloc[:, ::-1]
        for name, table in (hake.tables | {"biology": yearly}).items()
    }
    assert evaluate(hake.replace(tables=shuffled), best).value == evaluate(hake, best).value


def test_other_units_give_the_same_f_and_m2(hake, hake_fit):
    tables = {name: table.copy() for name, table in hake.tables.items()}
    for name, columns in {"catch": ["catch"], "indices": ["value"], "biology": ["weight", "ration"]}.items():
        tables[name][columns] *= 1000
    tables["length_compositions"]["length"] *= 10
    changes = {"units": {"biomass": "kg", "weight": "g", "length": "mm"}}
    changes |= {"species.hake.other_food": 42e9, "species.hake.growth.linf": 760}
    fit = msm.fit(hake.replace(changes, tables=tables))
    np.testing.assert_allclose(fit.at_age[["f", "m2"]], hake_fit.at_age[["f", "m2"]], rtol=1e-6)


def test_two_equal_fleets_remove_what_one_did(hake, best):
    half = hake.tables["catch"].assign(catch=hake.tables["catch"]["catch"] / 2)
    study = hake.replace(
        {"fleets.twin": hake.settings["fleets"]["fishery"]},
        tables={"catch": pd.concat([half, half.assign(fleet="twin")])},
    )
    values = best | {"fishery.f": best["fishery.f"] / 2}
    values |= {f"twin.{name}": values[f"fishery.{name}"] for name in ("f", "a50", "slope")}
    split, whole = evaluate(study, values), evaluate(hake, best)
    np.testing.assert_allclose(split.report["numbers"], whole.report["numbers"])
    np.testing.assert_allclose(2 * split.predicted["twin.catch"], whole.predicted["fishery.catch"])


def test_survey_and_spawning_both_feel_predation(hake, best):
    biology = hake.tables["biology"].assign(maturity=1.0)
    changes = {"species.hake.spawning_time": 0.5, "fleets.acoustic.time": 0.5, "fleets.acoustic.min_age": 0}
    seen = evaluate(hake.replace(changes, tables={"biology": biology}), best | {"acoustic.a50": -100.0})
    z = sum(seen.report[f"{rate}_at_age"] for rate in ("f", "m1", "m2"))
    by_hand = (seen.report["numbers"] * np.exp(-z / 2)) @ biology["weight"].to_numpy()
    np.testing.assert_allclose(seen.report["ssb"][:, 0], by_hand)
    np.testing.assert_allclose(seen.predicted["acoustic.index"], by_hand)


def test_a_fish_in_an_impossible_bin_is_named(hake):
    lengths = hake.tables["length_compositions"].copy()
    lengths.loc[lengths.eval("fleet == 'acoustic' and year == 1997 and length == 10"), "value"] = 1
    fit = msm.fit(hake.replace(tables={"length_compositions": lengths}))
    assert fit.converged
    assert "acoustic.lengths has fish where the model allows none: bin 10 in 1997." in fit.warnings


def test_too_few_prey_is_said_and_leaves_blanks(hake):
    fit = msm.fit(hake.replace({"parameters.hake.recruits.fixed": 100.0, "parameters.hake.initial_numbers.fixed": 1e6}))
    assert not fit.converged
    assert "no solution: M2 of hake at age" in fit.summary["verdict"]
    assert fit.at_age["m2"].isna().all()
    assert fit.summary["objective"] is None


@pytest.mark.slow
def test_an_estimated_catch_variance_ends_on_its_floor(hake):
    fit = msm.fit(hake.replace({"fleets.fishery.sd": "estimate", "fleets.acoustic.sd": "estimate"}))
    assert any(
        "fishery.catch_sd ended on the lower bound" in warning and "floor" in warning for warning in fit.warnings
    )
    index = fit.fits.query("source == 'acoustic.index'").dropna(subset="observed")
    equation_16 = np.sqrt(np.mean(np.log(index["observed"] / index["predicted"]) ** 2))
    assert fit.parameters.set_index("name").loc["acoustic.index_sd", "estimate"] == pytest.approx(equation_16)


def test_a_forecast_step_repeats_the_fitted_dynamics(hake, best):
    """Stepped on from 2002 with 2003's F and recruits, the forecast gives 2003."""
    whole = evaluate(hake, best)
    shorter = Estimation.of(hake.replace({"years": [1992, 2002]}))
    theta = theta_of(shorter, {name: value[:11] if value.shape == (12,) else value for name, value in best.items()})

    @jax.jit
    def next_year(objective):
        values = objective.values(theta)
        forecast = objective.model.forecast(values, objective.model.solve(values))
        deviation = np.log(best["hake.recruits"][-1:] / best["hake.mean_recruits"])
        return forecast.step(forecast.stock, best["fishery.f"][-1:], deviation)[1]

    year = next_year(shorter.objective)
    for name in ("ssb", "catch", "eaten", "recruits"):
        np.testing.assert_allclose(year[name], whole.report[name][-1], rtol=1e-7)
