"""Each option gives back the truth of a simulated system that was written without the package's code."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax.inference.optimising.search import Search
from msm_jax.models.base import build
from tests.support.evaluate import evaluate, values_of
from tests.support.simulator import CATCHABILITY, SPECIES, YEARS, preference, simulate, weight
from tests.support.worlds import Noisy, Seals, Spawners, study_of


class Recovered:
    def __init__(self, world):
        self.world = world
        study, self.truth = world.study()
        self.fit = msm.fit(study)
        self.parameters = self.fit.parameters.set_index("name")
        self.both = self.fit.at_age.merge(self.truth, on=["species", "year", "age"], suffixes=("", "_true"))

    def __getitem__(self, name):
        return self.parameters.loc[name, "estimate"]

    def standard_errors_off(self, name, truth):
        return abs(self[name] - truth) / self.parameters.loc[name, "se"]


@pytest.fixture(scope="module")
def seals():
    return Recovered(Seals())


@pytest.fixture(scope="module")
def spawners():
    return Recovered(Spawners())


@pytest.fixture(scope="module")
def noisy():
    return Recovered(Noisy())


@pytest.mark.parametrize("system", ["seals", "spawners"])
def test_numbers_and_every_mortality_come_back(system, request):
    found = request.getfixturevalue(system)
    assert found.fit.converged
    assert found.both["m2_true"].max() > 0.3
    for column in ("numbers", "f", "m2"):
        np.testing.assert_allclose(found.both[column], found.both[f"{column}_true"], rtol=0.01)
    m1 = [found.world.m1(row.species, row.age, row.year) for row in found.both.itertuples()]
    np.testing.assert_allclose(found.both["m1"], m1, rtol=0.01)


@pytest.mark.parametrize(
    ("name", "truth"),
    {
        "predation.exponent": 1.6,
        "cod.vulnerability.sprat": 6.0,
        "cod.vulnerability.cod": 2.0,
        "cod.preferred_ratio": 120.0,
        "cod.preference_width": 1.3,
        "seal.vulnerability.cod": 4.0,
        "seal.preferred_ratio": 15.0,
        "cod.m1": 0.25,
        "sprat.m1_bloom": 0.3,
        "cod_fishery.descending_a50": 7.0,
        "cod_fishery.descending_slope": 0.9,
        "sprat_fishery.a50[2001]": 1.2,
        "sprat_fishery.a50[2009]": 2.0,
        "sprat_fishery.slope[2009]": 1.5,
        "cod_survey.a50": 2.2,
    }.items(),
)
def test_size_preference_type_iii_m1_blocks_and_a_dome(seals, name, truth):
    assert seals[name] == pytest.approx(truth, rel=0.002)


def test_an_outside_predator_eats_its_whole_ration(seals):
    eaten = seals.fit.consumption.query("predator == 'seal'").groupby("year")["biomass"].sum()
    np.testing.assert_allclose(eaten, [150 * seals.world.seals(year) for year in YEARS])
    assert "seal" not in set(seals.fit.at_age["species"])


def test_the_annual_catch_is_in_the_fleets_own_weights(seals):
    catch = seals.fit.annual.query("species == 'sprat' and quantity == 'catch'")["estimate"]
    np.testing.assert_allclose(catch, seals.fit.study.tables["catch"].query("fleet == 'sprat_fishery'")["catch"], 1e-4)


def test_diet_fits_are_labelled_by_prey_age_or_as_a_whole(seals):
    fits = seals.fit.fits.query("source == 'cod.diet' and predator_age == 5 and observed > 1e-3")
    assert set(fits.query("year == 2010")["bin"]) == {"sprat", "other"} | ({"cod"} & set(fits["bin"]))
    assert {"sprat 0", "sprat 1", "other"} <= set(fits.query("year == 2003")["bin"])
    np.testing.assert_allclose(fits["predicted"], fits["observed"], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "truth"),
    {
        "cod.vulnerability.sprat": 3.0,
        "cod.preferred_ratio": 150.0,
        "cod.preference_shape": 8.0,
        "cod.m1_young": 0.3,
        "sprat.m1_warmth": 0.08,
        "sprat_fishery.selectivity[0]": 0.05,
        "sprat_fishery.selectivity[2]": 1.1,
        "sprat_survey.catchability": CATCHABILITY,
        "cod_fishery.a50[2001]": 3.0,
        "cod_fishery.a50[2015]": 3.7,
    }.items(),
)
def test_gamma_preference_a_covariate_and_free_given_and_drifting_selectivity(spawners, name, truth):
    assert spawners[name] == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("name", ["sprat", "cod"])
def test_steepness_and_unfished_recruits(spawners, name):
    """The simulator's curves have other parameters, so the truth is where they cross the replacement line."""
    world, ages = spawners.world, list(SPECIES[name]["ages"])
    m2 = spawners.truth.query("species == @name").groupby("age")["m2"].mean()
    alive, per_recruit = 1.0, 0.0
    for age in range(ages[0], 400):
        group = min(age, ages[-1])
        m = np.mean([world.m1(name, group, year) for year in YEARS]) + m2[group]
        mean_weight = np.mean([weight(name, group, year) for year in YEARS])
        per_recruit += alive * np.exp(-world.spawning_time * m) * mean_weight * (age >= 2)
        alive *= np.exp(-m)
    unfished = 3e7 * per_recruit - 1e5 if name == "sprat" else 2e5 * np.log(1.5 * per_recruit)
    steepness = world.recruits(name, unfished / 5, 0) / world.recruits(name, unfished, 0)
    assert spawners[f"{name}.unfished_recruits"] == pytest.approx(unfished / per_recruit, rel=0.02)
    assert spawners[f"{name}.steepness"] == pytest.approx(steepness, rel=0.02)


def test_free_suitability_from_noisy_stomachs(noisy):
    assert noisy.fit.converged
    off = [
        noisy.standard_errors_off(f"cod.suitability.sprat[{eater},{age}]", preference(eater, ("sprat", age)))
        for eater in range(2, 9)
        for age in range(4)
    ]
    assert max(off) < 3.5
    assert 0.4 < np.sqrt(np.mean(np.square(off))) < 1.6


def test_dirichlet_multinomial_weights(noisy):
    assert noisy.standard_errors_off("cod_survey.ages_weight", 199 / 1999) < 2.5
    assert noisy.standard_errors_off("cod.diet_weight", 999 / 3999) < 2.5
    assert noisy.parameters.loc["cod_survey.ages_weight", "se"] < 0.02


def test_a_dirichlet_multinomial_says_when_the_data_are_no_more_than_multinomial(noisy):
    assert noisy.parameters.loc["sprat_survey.ages_weight", "status"] == "on bound"
    assert any("sprat_survey.ages_weight" in text and "at its limit" in text for text in noisy.fit.warnings)


@pytest.mark.slow
def test_nuts_finds_sigma_and_mixes_with_a_dirichlet_weight_at_its_limit():
    """The survey's ages are exact here, so they vary even less than multinomial ones."""
    settings, tables, truth = simulate()
    for name in ("catch", "indices"):
        tables[name]["cv"] = 0.05
    for name in ("age_compositions", "length_compositions"):
        tables[name]["sample_size"] = 300
    changes = {"species.sprat.recruitment.sigma": "estimate", "species.sprat.initial": "free"}
    changes["fleets.sprat_survey.compositions"] = "dirichlet_multinomial"
    fit = msm.fit(study_of(settings, tables, changes))
    assert any("at its limit" in warning for warning in fit.warnings)
    assert any("sprat.recruitment_sigma is too low" in warning for warning in fit.warnings)
    posterior = msm.sample(fit, chains=2, draws=600, warmup=400)
    assert posterior.summary["max_rhat"] < 1.03
    assert posterior.summary["min_ess_bulk"] > 100
    sigma = posterior.parameters.set_index("name").loc["sprat.recruitment_sigma"]
    assert sigma["lower"] < 0.4 < sigma["upper"]
    drawn = np.log(truth.query("species == 'sprat' and age == 0")["numbers"]).std()
    # Recruits are well known here, so the posterior is close to that of the sd of 15 normal draws.
    textbook = drawn * np.sqrt(14 / stats.chi2.ppf([0.975, 0.5, 0.025], 14))
    np.testing.assert_allclose(sigma[["lower", "estimate", "upper"]].astype(float), textbook, rtol=0.15)


def test_a_multinomial_says_when_stomachs_vary_more_than_it_allows(noisy, seals):
    setup = build(noisy.fit.study.replace({"predation.diet_likelihood": "multinomial"}))
    report = evaluate(setup.study, values_of(noisy.fit)).report
    assert report["cod.diet_dispersion"] == pytest.approx(4, rel=0.25)
    assert "times as much as its sample sizes allow" in setup.review(values_of(noisy.fit), report)[0].text
    assert not any("sample sizes allow" in warning for warning in [*seals.fit.warnings, *noisy.fit.warnings])


def test_a_cold_search_that_gets_stuck_is_made_again(noisy, monkeypatch):
    def stuck_at_the_start(search, theta):
        return replace(Search(search.estimation, most_steps=0).finish(theta), out_of_steps=False)

    monkeypatch.setattr(Search, "_quickly", stuck_at_the_start)
    again = msm.fit(noisy.fit.study)
    assert again.converged
    assert again.summary["objective"] == pytest.approx(noisy.fit.summary["objective"], abs=1e-4)
