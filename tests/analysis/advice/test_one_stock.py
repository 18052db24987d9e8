"""The points of one stock, their intervals and their names, against sums and simulations in NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import msm_jax as msm
from msm_jax.analysis.advice import point_finder
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.advice.point_finder import PointFinder
from msm_jax.analysis.advice.recruit_level import weight_warnings
from msm_jax.models.base import build
from msm_jax.results.named_points import point_value
from tests.support import one_stock
from tests.support.evaluate import values_of
from tests.support.one_stock import AGES, MATURITY, SIGMA, WEIGHT, M, Stock, older

NAMES = ["fishery.a50", "fishery.slope", "cod.unfished_recruits"]
BLIM, BTRIGGER = 90_000, 150_000


@pytest.fixture(scope="module")
def fit():
    return msm.fit(one_stock.study().replace({"limits.cod": {"blim": BLIM, "btrigger": BTRIGGER}}))


@pytest.fixture(scope="module")
def result(fit):
    return msm.reference_points(fit)


def stock_of(fit, **options):
    return Stock(*(float(values_of(fit)[name]) for name in NAMES), **options)


def figures(stock):
    return np.array([[f, *stock.at_rest(f)] for f in stock.points().values()])


def found(result, points=("spr", "f0.1", "fmax", "msy")):
    return result.reference_points.set_index("point").loc[list(points), ["f", "ssb", "catch"]].to_numpy(float)


def hockey(ssb, plateau, corner):
    """Mesnil and Rochet's hyperbola."""
    reach = np.hypot(corner, 0.1 * corner)
    return plateau * (ssb + reach - np.hypot(ssb - corner, 0.1 * corner)) / (corner + reach)


def test_the_points_are_per_recruit_sums(fit, result):
    np.testing.assert_allclose(found(result), figures(stock_of(fit)), rtol=1e-5)


def test_the_intervals_are_the_delta_method_on_those_sums(fit, result):
    optimum = fit.optimum.sel(parameter=NAMES, other_parameter=NAMES)

    def logs(theta):
        return np.log(figures(Stock(*np.where(optimum["is_log"], np.exp(theta), theta)))).ravel()

    theta = optimum["theta"].values
    slopes = np.array([(logs(theta + step) - logs(theta - step)) / 2e-2 for step in 1e-2 * np.eye(3)])
    errors = np.sqrt(np.diag(slopes.T @ optimum["covariance"].values @ slopes))
    ends = result.reference_point_intervals.set_index(["point", "quantity"])
    ends = ends.loc[[(point, x) for point in ("spr", "f0.1", "fmax", "msy") for x in ("f", "ssb", "catch")]]
    np.testing.assert_allclose(np.log(ends["upper"] / ends["lower"]) / (2 * 1.959964), errors, rtol=2e-3)


def test_the_last_years_f_has_the_interval_of_the_fit(fit, result):
    current = result.reference_point_intervals.query("point == 'current' and quantity == 'annual_f'")
    np.testing.assert_allclose(
        current[["lower", "upper"]], fit.annual.query("quantity == 'f'")[["lower", "upper"]][-1:], 1e-5
    )


def test_a_point_is_found_by_its_usual_name(fit, result):
    hand = stock_of(fit)
    assert point_value(result, "cod", "F 0.1").value == pytest.approx(hand.points()["f0.1"], rel=1e-5)
    assert point_value(result, "cod", "B0").value == pytest.approx(hand.at_rest(0)[0])
    assert point_value(fit, "cod", "MSY Btrigger").value == BTRIGGER
    assert hand.per_recruit(PointFinder(result)("cod", "F30%").value)[0] == pytest.approx(0.3 * hand.per_recruit(0)[0])
    refusals = {
        "Flim": "limits.cod.flim",
        "F30%": "--spr 0.3",
        "Blim": "an F is needed",
        "Fnash": "two fished",
        "x": "neither",
    }
    for name, message in refusals.items():
        with pytest.raises(msm.InputError, match=message):
            point_value(result, "cod", name, "f")


def test_a_name_means_the_same_whatever_was_named_before(fit, result, monkeypatch):
    table = result.reference_points
    more = pd.concat([table, *(table.query("point == 'spr'").assign(point=x) for x in ("stochastic_msy", "p05"))])
    runs = {False: result, True: replace(result, tables=result.tables | {"reference_points": more})}
    monkeypatch.setattr(point_finder, "reference_points", lambda *_, stochastic, **__: runs[stochastic])
    find = PointFinder(fit)
    assert find("cod", "Fp05").source == "the point p05"
    assert find("cod", "Fmsy").source == "the point msy"


def test_a_small_weight_on_recruits_is_named_as_the_cause_of_wide_intervals():
    study = msm.load("three-species")
    name = study.species[0]
    assert not weight_warnings(study.replace({f"species.{name}.recruitment.weight": 1}), [name])
    (warning,) = weight_warnings(study.replace({f"species.{name}.recruitment.weight": 0.05}), [name])
    assert "20 years tell the level of recruits only as well as one" in warning


def test_stated_limits_are_checked_and_in_the_studys_unit(fit):
    from msm_jax.study.limits import stated_limits

    in_kt = fit.study.replace({"units.biomass": "kt", "limits.cod": {"Blim": 90, "fmsy": 0.3}})
    assert stated_limits(in_kt.checked, "cod") == {"blim": 90_000, "fmsy": 0.3}
    for change, message in (
        ({"limits.cdo.blim": 1}, "no species 'cdo'"),
        ({"limits.cod.btrigger": 1}, "cannot be above"),
    ):
        with pytest.raises(msm.InputError, match=message):
            fit.study.replace(change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"futures": 50}, "belong to the stochastic"),
        ({"breakpoints": {"cod": 1e5}}, "belong to segmented"),
        ({"segmented": True, "breakpoints": {"cdo": 1e5}}, "no species 'cdo'"),
        ({"segmented": True, "recruit_years": 3}, "needs 5 years"),
        ({"segmented": True, "recruits": "mean"}, "Keep one"),
    ],
)
def test_options_that_cannot_act_are_refused(fit, options, message):
    with pytest.raises(msm.InputError, match=message):
        msm.reference_points(fit, **options)


@pytest.mark.long
def test_the_mean_recruits_of_chosen_years_make_msy_fmax(fit):
    result = msm.reference_points(fit, recruit_years=(2011, 2020), intervals=False)
    level = values_of(fit)["cod.recruits"][-10:].mean()
    np.testing.assert_allclose(found(result), figures(stock_of(fit, curve=lambda ssb: level)), rtol=1e-5)
    assert "as Fmax is" in point_value(result, "cod", "Fmsy").doubt


@pytest.mark.long
def test_the_spr_point_has_the_natural_mortality_of_the_averaged_years(fit, command, tmp_path):
    biology = fit.study.tables["biology"].merge(pd.DataFrame({"year": one_stock.YEARS}), how="cross")
    biology["m1"] = M + 0.1 * (biology["year"] == 2020) - 0.1 * (biology["year"] == 2019)
    varied = msm.fit(fit.study.replace({"species.cod.m1": None}, tables={"biology": biology}), start=fit)
    varied.save(tmp_path / "fit", report=False)
    options = ["--average-years", "m1=2", "--recruit-years", "2011-2020", "--no-intervals", "--no-report"]
    assert command("reference-points", tmp_path / "fit", *options)[0] == 0
    level = values_of(varied)["cod.recruits"][-10:].mean()
    hand = stock_of(varied, curve=lambda ssb: level)
    np.testing.assert_allclose(found(msm.open_result(tmp_path / "fit")), figures(hand), rtol=1e-5)


@pytest.mark.long
def test_a_segmented_curve_is_the_least_squares_one_and_gives_its_msy(fit):
    result = msm.reference_points(fit, segmented=True)
    ssb, recruits = (fit.annual.query(f"quantity == '{x}'")["estimate"].to_numpy() for x in ("ssb", "recruits"))

    def gaps(logs):
        return np.log(recruits[1:] / hockey(ssb[:-1], *np.exp(logs)))

    bounds = [[0, np.log(ssb[:-1].min())], [30, np.log(ssb[:-1].max())]]
    fits = [
        least_squares(gaps, [11, x], bounds=bounds, ftol=1e-14) for x in np.linspace(*np.array(bounds)[:, 1], 9)[1:-1]
    ]
    best = min(fits, key=lambda one: one.cost)
    variance = 2 * best.cost / (len(ssb) - 3)
    plateau, corner = np.exp(best.x + np.array([variance / 2, 0]))
    curve = result.segmented_curves.iloc[0]
    assert [curve["plateau"], curve["breakpoint"], curve["sd"] ** 2] == pytest.approx([plateau, corner, variance], 1e-4)
    hand = stock_of(fit, curve=lambda x: hockey(x, plateau, corner))
    np.testing.assert_allclose(found(result, ["msy"]), figures(hand)[-1:], rtol=1e-3)
    msy = result.reference_point_intervals.query("point == 'msy' and quantity == 'catch'").iloc[0]
    assert np.log(msy["upper"] / msy["estimate"]) > 1.96 * np.sqrt(variance / len(ssb))


@pytest.mark.long
def test_a_stock_that_dies_out_unfished_has_no_depletion(fit):
    biology = fit.study.tables["biology"].merge(pd.DataFrame({"year": one_stock.YEARS}), how="cross")
    biology["m1"] = np.where(biology["year"] == 2020, 2.0, M)
    doomed = msm.fit(fit.study.replace({"species.cod.m1": None}, tables={"biology": biology}), start=fit)
    result = msm.reference_points(doomed, segmented=True, intervals=False)
    assert result.reference_points["depletion"].isna().all()
    assert any("cod dies out even when nothing is fished" in text for text in result.warnings)


@pytest.mark.long
def test_a_segmented_curve_in_the_model_gives_its_msy(fit):
    segmented = msm.fit(fit.study.replace({"species.cod.recruitment": {"form": "segmented", "breakpoint": 1e5}}))
    plateau = float(values_of(segmented)["cod.unfished_recruits"])
    hand = stock_of(segmented, curve=lambda ssb: hockey(ssb, plateau, 1e5))
    np.testing.assert_allclose(
        found(msm.reference_points(segmented, intervals=False), ["msy"]), figures(hand)[-1:], 1e-5
    )


def simulated(stock, f, noise, trigger=0.0):
    """Catch and spawning biomass in the later half of the years."""
    numbers, kept = np.tile(stock.survivorship(0.2) * stock.r0, (len(noise), 1)), []
    for normal in noise.T[1:]:
        ssb = numbers @ (WEIGHT * MATURITY)
        fishing = f * (np.minimum(ssb / trigger, 1) if trigger else np.ones(len(ssb)))
        kept.append([stock.caught(numbers, fishing) @ WEIGHT, ssb])
        recruits = stock.curve(ssb) * np.exp(SIGMA * normal - SIGMA**2 / 2)
        numbers = older(numbers, M + np.outer(fishing, stock.selectivity)) + np.outer(recruits, AGES == 1)
    return np.array(kept)[noise.shape[1] // 2 :].swapaxes(0, 1)


@pytest.mark.long
def test_the_stochastic_points_are_those_of_a_simulation_on_a_fine_grid(fit, command, tmp_path):
    known = fit.study.replace({f"parameters.{name}.fixed": value for name, value in values_of(fit).items()})
    known.save(tmp_path / "study")
    status, printed = command("reference-points", tmp_path / "study", "--stochastic", "--out", tmp_path / "out")
    assert status == 0
    assert "Fp05" in printed
    assert 'id="stochastic_yields"' in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    points = msm.open_result(tmp_path / "out").reference_points.set_index("point")["annual_f"]
    stock, noise, grid = stock_of(fit), future_noise(build(known), 100, 200, 0)[..., 0], np.arange(0.05, 0.9, 0.005)
    yields = np.array([np.median(simulated(stock, f, noise)[0]) for f in grid])
    assert points["stochastic_msy"] == pytest.approx(grid[yields.argmax()], rel=0.05)
    assert points[["msy_lower", "msy_upper"]].tolist() == pytest.approx(
        grid[yields >= 0.95 * yields.max()][[0, -1]], abs=0.007
    )
    for point, trigger in (("p05", 0.0), ("p05_rule", BTRIGGER)):
        assert np.mean(simulated(stock, points[point], noise, trigger)[1] < BLIM) == pytest.approx(0.05, abs=0.005)
