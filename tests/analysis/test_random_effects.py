"""Every analysis of a fit with random effects, on a simulated stock."""

import numpy as np
import pytest

import msm_jax as msm
from benchmarks.simulated_stock import simulate
from tests.models.production import lake

pytestmark = pytest.mark.long
LAST = 2010


@pytest.fixture(scope="module")
def fit():
    return msm.fit(simulate(1, 20)[0])


def last_ssb(result):
    return result.annual.query("quantity == 'ssb'").iloc[-1]


def sigma(result):
    return result.parameters.set_index("name").loc["cod.recruitment_sigma"]


def test_a_peel_is_the_fit_of_the_shorter_study(fit):
    shorter = msm.fit(fit.study.replace({"years": [1991, LAST - 2]}))
    peel = msm.retro(fit, peels=2).tables["retro"].query("peel == 2 and quantity == 'ssb'")
    assert peel["estimate"].to_numpy() == pytest.approx(shorter.annual.query("quantity == 'ssb'")["estimate"], rel=1e-4)


@pytest.mark.parametrize("over", [f"ssb[cod,{LAST}]", f"cod.recruits[{LAST - 1}]", "cod.recruitment_sigma"])
def test_a_profile_rises_from_the_fit_to_nearly_the_wald_interval(fit, over):
    result = msm.profile(fit, over, points=7)
    row = last_ssb(fit) if over.startswith("ssb") else fit.parameters.set_index("name").loc[over]
    found = result.tables["profile_interval"].iloc[0]
    assert result.tables["profile"].query("component == 'total'")["change"].min() > -1e-6
    assert np.log(found["upper"] / found["lower"]) == pytest.approx(np.log(row["upper"] / row["lower"]), rel=0.07)


def test_every_start_reaches_the_one_marginal_optimum(fit):
    starts = msm.jitter(fit, starts=3).tables["jitter"]
    assert starts["objective"].to_numpy() == pytest.approx(fit.summary["objective"], abs=1e-5)


def test_a_self_test_gives_back_sigma(fit):
    result = msm.selftest(fit, replicates=12)
    assert abs(result.tables["selftest_parameters"].set_index("name").loc["cod.recruitment_sigma", "bias"]) < 5
    assert result.tables["selftest_summary"].set_index("quantity").loc["ssb", "coverage"] > 80


def test_an_elasticity_is_the_slope_of_cold_fits(fit):
    low, high = (last_ssb(msm.fit(fit.study.replace({"species.cod.m1": 0.25 * x})))["estimate"] for x in (0.98, 1.02))
    found = msm.sensitivity(fit, "species.cod.m1", factors=[], outputs=f"ssb[cod,{LAST}]").tables["elasticities"]
    assert found["elasticity"].item() == pytest.approx((high - low) / 0.04 / last_ssb(fit)["estimate"], rel=0.01)


def test_aic_ranks_sigmas_by_their_fixed_effects_but_not_against_a_penalty(fit):
    held = fit.study.replace({"parameters": {"cod.recruitment_sigma": {"fixed": sigma(fit)["estimate"]}}})
    narrow = fit.study.replace({"species.cod.recruitment.sigma": 0.1})
    aic = msm.compare([fit, held, narrow]).tables["comparison"]["aic"]
    assert aic[0] - aic[1] == pytest.approx(2, abs=1e-5)
    assert aic[2] > aic[0] + 10
    mixed = msm.compare([fit, fit.study.replace({"random_effects": None, "fleets.trawl.selectivity.walk_sd": 0.1})])
    assert mixed.tables["comparison"]["aic"].isna().all()
    assert any("integrates out its deviations" in warning for warning in mixed.warnings)


def test_a_list_without_f_gives_a_lower_sd_of_the_walk_and_says_so(fit):
    held = msm.fit(fit.study.replace({"random_effects": ["recruits", "initial_numbers", "selectivity"]}))
    sds = [x.parameters.set_index("name").loc["trawl.walk_sd", "estimate"] for x in (held, fit)]
    assert sds[0] < 0.9 * sds[1]
    assert [any("Add trawl.f to random_effects" in text for text in x.warnings) for x in (held, fit)] == [True, False]


def test_aic_sets_a_steady_curve_beside_a_walk_as_if_its_f_were_integrated_out_too(fit):
    steady = fit.study.replace({"fleets.trawl.selectivity.walk_sd": None})
    refitted = steady.replace({"random_effects": ["recruits", "initial_numbers", "f"]})
    result = msm.compare({"walk": fit, "steady": steady, "refitted": refitted})
    walk, adjusted, exact = result.tables["comparison"]["aic"]
    assert adjusted == pytest.approx(exact, abs=0.2)
    assert walk < exact - 10
    assert any("For the AIC of steady, trawl.f was integrated out too" in text for text in result.warnings)
    fixed = steady.replace({"parameters": {"trawl.f[1991]": {"fixed": 0.2}}})
    assert msm.compare([fit, fixed]).tables["comparison"]["aic"].isna().all()


def test_correlated_recruits_carry_on_into_a_projection(fit):
    rho, sd = 0.8, 0.5
    result = msm.fit(fit.study.replace({"species.cod.recruitment": {"sigma": sd, "correlation": rho}}))
    estimates = result.parameters.set_index("name")
    last, mean = estimates.loc[f"cod.recruits[{LAST}]"], estimates.loc["cod.mean_recruits"]
    first = msm.project(result, years=1, draws=4000).projection.query("quantity == 'recruits'").iloc[0]
    median = last["estimate"] ** rho * (mean["estimate"] * np.exp(-(sd**2) / 2)) ** (1 - rho)
    assert first["estimate"] == pytest.approx(median, rel=0.03)
    spread = np.log(first["upper"] / first["lower"]) / 3.92
    assert spread == pytest.approx(np.hypot(sd * np.sqrt(1 - rho**2), rho * last["se"] / last["estimate"]), rel=0.12)


def test_the_posterior_mixes_and_bears_laplace_out(fit, tmp_path):
    posterior = msm.sample(fit)
    assert posterior.converged, posterior.warnings
    assert not posterior.summary["divergences"]
    check = posterior.tables["laplace_check"].set_index("name").loc[["cod.recruitment_sigma", f"ssb[cod,{LAST}]"]]
    assert check["shift"].abs().max() < 0.5
    assert check["sd_ratio"].to_numpy() == pytest.approx(1, abs=0.15)
    assert (posterior.save(tmp_path / "posterior") / "laplace_check.csv").exists()


def test_the_production_model_gives_back_the_spread_of_other_food():
    result = msm.fit(lake.study(stomachs=400).replace({"random_effects": True, "predation.other_food_sigma": None}))
    assert result.converged, result.warnings
    estimates = result.parameters.set_index("name")["estimate"]
    for predator, deviations in lake.DEVIATIONS.items():
        assert estimates[f"{predator}.other_food_sigma"] == pytest.approx(deviations.std(), rel=0.2)
