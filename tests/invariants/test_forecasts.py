"""A forecast follows the equations of the past, and does what its plan says."""

import numpy as np
import pandas as pd

import msm_jax as msm
from tests.invariants.cases import QUICK, SLOW
from tests.invariants.draft import LAST
from tests.invariants.invariant import invariant
from tests.invariants.reading import agree, same_estimates, series, size_of

forecasting = invariant("forecast", quick=QUICK, slow=SLOW)


def by_fleet(result, quantity):
    return series(result.projection_fleets, quantity, "fleet")


def species_of(case, fleet):
    """Where a model has no fisheries of its own, each is named after its species."""
    return case.result.study.settings.get("fleets", {}).get(fleet, {}).get("species", fleet)


def a_cod_fishery(case):
    return next(name for name in by_fleet(case.forecast, "f").columns[::-1] if species_of(case, name) == "cod")


@forecasting
def test_a_forecast_repeats_a_known_year(case):
    same_estimates(case.longer.annual, case.forecast.projection.query(f"year == {LAST + 1}"), 1e-5)


@forecasting
def test_with_no_plan_f_and_the_past_stay_as_they_are(case):
    for _, f in series(case.forecast.projection, "f").iterrows():
        agree(f, series(case.result.annual, "f").loc[LAST])
    pd.testing.assert_frame_equal(case.forecast.annual, case.result.annual)


@forecasting
def test_a_multiplier_scales_the_last_f(case):
    found = series(case.project(f_multiplier=[0.5, 2]).projection, "f")
    agree(found, np.outer([0.5, 2, 2], series(case.result.annual, "f").loc[LAST]))


@forecasting
def test_a_given_f_is_met_and_a_closed_year_has_no_catch(case):
    future = case.project(f=[0.8, 0, 0.2])
    agree(by_fleet(future, "f").T, [0.8, 0, 0.2] * np.ones(by_fleet(future, "f").T.shape))
    assert ((series(future.projection, "catch") > 0).T == [True, False, True]).all(axis=None)
    if not case.setting("sprat", "f_ages"):
        agree(series(future.projection, "f")["sprat"], [0.8, 0, 0.2], label="F on the most selected age")


@forecasting
def test_a_given_catch_is_taken_and_the_fleets_sum_to_their_species(case):
    fleet = a_cod_fishery(case)
    future = case.project(catch={fleet: [9000, 0, 5000]})
    catches = by_fleet(future, "catch")
    agree(catches[fleet], [9000, 0, 5000])
    agree(series(future.projection, "catch"), catches.T.groupby(lambda name: species_of(case, name)).sum().T)


@forecasting
def test_a_rule_cuts_f_in_line_with_the_stock(case):
    """The rule reads the stock as it would be under its full F."""
    fleet = a_cod_fishery(case)
    stock = size_of(case.project(f={fleet: 0.4}).projection)["cod"].iloc[0]
    future = case.project(rule={fleet: {"f": 0.4, "trigger": 2.5 * stock, "limit": 0.5 * stock}})
    agree(by_fleet(future, "f")[fleet].iloc[0], 0.1)


@forecasting
def test_an_indirect_effect_is_the_change_from_a_closure(case):
    fleets = [name for name in by_fleet(case.forecast, "f") if species_of(case, name) == "cod"]
    closed = case.project(f_multiplier=dict.fromkeys(fleets, 0))
    effects = case.forecast.indirect_effects.query("fished == 'cod'").rename(columns={"change": "estimate"})
    change = series(effects, "biomass")
    agree(change, 100 * (series(case.forecast.projection, "biomass") / series(closed.projection, "biomass") - 1))
    assert (change["sprat"].iloc[-1] > 1e-6) == case.has_predation


@invariant("peels", quick=QUICK, slow=SLOW)
def test_a_peel_is_the_shorter_study(case):
    peels = msm.retro(case.longer, peels=1, progress=False).retro
    same_estimates(peels[peels["peel"] == 1], case.result.annual, 1e-6)
