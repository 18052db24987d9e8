import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import msm_jax as msm
from tests.support.evaluate import values_of

M = 0.2


class ByHand:
    """Per-recruit sums, with the plus group written out to age 300, and a Beverton-Holt curve."""

    def __init__(self, fit, steepness):
        biology, values, self.h = fit.study.tables["biology"], values_of(fit), steepness
        self.ages = np.minimum(np.arange(300), 13)
        self.selectivity = 1 / (1 + np.exp(-values["fishery.slope"] * (self.ages - values["fishery.a50"])))
        self.top = self.selectivity.max()
        self.selectivity /= self.top
        self.weight, self.maturity = (biology[column].to_numpy()[self.ages] for column in ("weight", "maturity"))
        self.r0 = values["hake.unfished_recruits" if steepness < 1 else "hake.mean_recruits"]

    def per_recruit(self, f):
        z = M + f * self.selectivity
        alive = np.exp(z - np.cumsum(z))
        return alive @ (self.weight * self.maturity), alive @ (self.weight * (z - M) / z * (1 - np.exp(-z)))

    def spr(self, f):
        return self.per_recruit(f)[0] / self.per_recruit(0)[0]

    def ssb_and_catch(self, f):
        recruits = self.r0 * max(4 * self.h * self.spr(f) - (1 - self.h), 0) / ((5 * self.h - 1) * self.spr(f))
        return recruits * np.array(self.per_recruit(f))


@pytest.fixture(scope="module", params=[1.0, pytest.param(0.7, marks=pytest.mark.slow)])
def stock(request, hake):
    settings = {"predation.suitability": "none", "species.hake.m1": M}
    if request.param < 1:
        settings["species.hake.recruitment"] = {"form": "beverton_holt", "steepness": request.param}
    fit = msm.fit(hake.replace(settings))
    return fit, ByHand(fit, request.param)


def test_without_predation_the_points_are_a_hand_calculation(stock):
    fit, hand = stock
    points = msm.reference_points(fit, spr=0.35, floor=0).reference_points.set_index("point")
    msy = minimize_scalar(lambda f: -hand.ssb_and_catch(f)[1], bounds=(0, 1), options={"xatol": 1e-10}).x
    current = values_of(fit)["fishery.f"][-1] * hand.top
    expected = {"unfished": 0, "current": current, "spr": brentq(lambda f: hand.spr(f) - 0.35, 0, 3), "msy": msy}
    for point, f in expected.items():
        np.testing.assert_allclose(
            points.loc[point, ["f", "ssb", "catch"]].astype(float), [f, *hand.ssb_and_catch(f)], 1e-6
        )
    assert points.loc["joint", "f"] == pytest.approx(msy, rel=1e-3)


def test_the_floor_on_depletion_holds_the_joint_maximum_back(stock):
    fit, hand = stock
    joint = msm.reference_points(fit, floor=0.6, prices={"hake": 3}).reference_points.set_index("point").loc["joint"]
    f = brentq(lambda f: hand.ssb_and_catch(f)[0] / hand.ssb_and_catch(0)[0] - 0.6, 0, 3)
    assert (joint["f"], joint["depletion"]) == pytest.approx((f, 0.6), rel=1e-5)
    assert joint["value"] == pytest.approx(3 * hand.ssb_and_catch(f)[1], rel=1e-5)


def test_with_predation_an_equilibrium_is_where_a_long_forecast_ends(hake_fit):
    result = msm.reference_points(hake_fit)
    points = result.reference_points.set_index("point")
    ending = msm.project(hake_fit, years=300, draws=0).projection.query("year == 2303").set_index("quantity")
    names = ["ssb", "catch", "m2"]
    np.testing.assert_allclose(points.loc["current", names].astype(float), ending.loc[names, "estimate"], rtol=1e-6)
    assert points.loc["unfished", "m2"] > points.loc["current", "m2"]
    assert np.isnan(points.loc["msy", "f"])
    assert any("hake has no MSY" in text for text in result.warnings)


def test_with_no_fishing_ever_depletion_is_one(hake, hake_fit):
    estimates = values_of(hake_fit)
    fixed = {f"parameters.{name}.fixed": value for name, value in estimates.items() if name != "fishery.f"}
    unfished = hake.replace(fixed | {"parameters.fishery.f.fixed": 1e-300})
    table = msm.reference_points(unfished).dynamic_unfished
    np.testing.assert_allclose(table["depletion"], 1, rtol=1e-7)
    assert (msm.reference_points(hake_fit).dynamic_unfished["depletion"][1:] < 0.99).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"spr": 40}, "such as 0.4"), ({"floor": 1}, "floor is a share"), ({"prices": {"hak": 1}}, "Did you mean 'hake'")],
)
def test_bad_options_are_refused(hake, options, message):
    with pytest.raises(msm.InputError, match=message):
        msm.reference_points(hake, **options)
