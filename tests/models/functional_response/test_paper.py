"""The model against a second version written from the paper, and the behaviour that the paper describes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from scripts.make_cape_hake import LENGTH_CLASSES, LENGTHS, simulated_tables
from tests.support.cape_hake_paper import Paper
from tests.support.evaluate import evaluate

SPECIES = ("capensis", "paradoxus")


def sensitivities(study):
    """Most of the paper's sensitivities at once, under a cap low enough to bind."""
    biology = study.tables["biology"]
    settings = {
        "steps_per_year": 4,
        "predation.response": "type_3",
        "predation.max_m2": 0.4,
        "predation.daily_ration": {"lower": 0.2, "upper": 0.5},
        "species.capensis.m1": "basal",
        "species.capensis.daily_ration": {"age": 3, "percent": 1.53},
        "species.paradoxus.recruitment.form": "ricker",
        "species.paradoxus.recruitment.shape": 0.6,
        "species.paradoxus.depletion": {"value": 0.2, "year": 2010},
        "outside_predators.seals.prey.capensis": {"ages": [0, 2], "m2": 0.1},
    }
    tables = {
        "biology": biology.assign(basal=np.interp(biology["age"].astype(float), [0, 2], [0.6, 0.2])),
        "predator_abundance": pd.DataFrame({"predator": "seals", "year": [1940, 2000], "abundance": [0.2, 1.5]}),
    }
    return study.replace(settings, tables=tables)


def yearly_arena(study):
    """Here capensis collapses and F meets its cap, which magnifies any slack in the solver."""
    settings = {
        "steps_per_year": 1,
        "predation.response": "foraging_arena",
        "fleets.offshore_paradoxus.selectivity.blocks": [2000],
        "parameters.offshore_paradoxus.a50.fixed": [3.0, 3.8],
    }
    return study.replace(settings)


def without_predation(study):
    return study.replace({"predation.suitability": "none"})


def with_catches(study, change):
    catch = study.tables["catch"]
    return study.replace(tables={"catch": catch.assign(catch=change(catch))})


def paper_of(study):
    layout = Estimation.of(study).layout
    return Paper(study, layout.values(layout.start))


def assert_close(ours, theirs):
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("vary", [lambda study: study, sensitivities, yearly_arena, without_predation])
def test_numpy_version_of_the_paper_agrees(true_cape, vary):
    study = vary(true_cape)
    ours, paper = evaluate(study), paper_of(study)
    history = paper.run()
    years, report = list(history.values()), ours.report
    assert_close(report["ssb"], [[year[0].ssb[s] for s in SPECIES] for year in years])
    assert_close(report["numbers"], [np.concatenate([year[0].n[s] for s in SPECIES]) for year in years])
    z = [np.concatenate([sum(now.z[s] for now in year) for s in SPECIES]) for year in years]
    assert_close(report["f_at_age"] + report["m1_at_age"] + report["m2_at_age"], z)

    sampled = [now for year in range(1999, 2014) for now in history[year]]
    for p, s in paper.links:
        assert_close(ours.predicted[f"{p}.diet.{s}"][0], paper.diet_share(sampled, p, s, LENGTH_CLASSES))
        assert_close(ours.predicted[f"{p}.prey_ages.{s}"][1:], paper.prey_ages(sampled, p, s))
    for i, p in enumerate(paper.menus):
        assert_close(report["daily_ration"][0].reshape(2, 15)[i], paper.daily_ration(years[0], p))
        ration, limits = (
            paper.daily_ration(sampled, p),
            {"lower": 0.1, "upper": 4} | paper.options.get("daily_ration", {}),
        )
        low, high = ration[ration < limits["lower"]], ration[ration > limits["upper"]]
        beyond = np.sum((low - limits["lower"]) ** 2) / (2 * 0.01**2) + np.sum((high - limits["upper"]) ** 2) / (
            2 * 0.1**2
        )
        slope = np.polyfit(np.log(paper.biology(p, "weight")[1:]), np.log(ration), 1)[0]
        assert_allclose(ours.components[f"{p}.ration_limits"], beyond, rtol=1e-7)
        assert_allclose(ours.components[f"{p}.ration_slope"], (slope + 1 / 3) ** 2 / (2 * 0.04**2), rtol=1e-7)

    last, fleet, s = years[-1], "offshore_paradoxus", "paradoxus"
    middle, lag = last[paper.steps // 2], paper.steps / 2 % 1
    cpue = paper.selectivity(fleet, 2013) @ (middle.b[s] * np.exp(-lag * middle.z[s]))
    assert_close(ours.predicted[f"{fleet}.index"][-1] / paper.values[f"{fleet}.catchability"], cpue)
    caught = sum(now.f[fleet] * now.n[s] * now.alive[s] for now in last)
    surveyed = paper.selectivity("survey_paradoxus", 2013) * last[0].n[s]
    for name, fish in ((fleet, caught), ("survey_paradoxus", surveyed)):
        assert_close(ours.predicted[f"{name}.lengths"][-1], fish @ paper.length_shares(s, LENGTHS) / fish.sum())


def test_held_depletion_and_ration_are_penalised(true_cape):
    ours = evaluate(sensitivities(true_cape))
    depletion, ration = ours.report["depletion"][2010 - 1916, 1], ours.report["daily_ration"][-15:, 2].mean()
    assert ours.report["under_cap"].min() < 0.9
    assert_allclose(ours.components["paradoxus.depletion"], 0.5 * (np.log(depletion / 0.2) / 0.01) ** 2)
    assert_allclose(ours.components["capensis.ration_at_age"], 0.5 * (np.log(ration / 1.53) / 0.01) ** 2)


@pytest.mark.parametrize("vary", [lambda study: study, sensitivities])
def test_prey_lose_what_predators_eat(true_cape, vary):
    report = evaluate(vary(true_cape)).report
    assert report["eaten"].min() > 0
    assert_allclose(report["consumed"].sum(axis=1), report["eaten"], rtol=1e-9)


def test_unfished_stock_stays_put_for_a_century(true_cape):
    still = {f"species.{s}.recruitment.sigma": 0 for s in SPECIES} | {"years": [1916, 2016]}
    still |= {f"parameters.{s}.recruitment_deviations": None for s in SPECIES}
    report = evaluate(with_catches(true_cape.replace(still), lambda catch: 0)).report
    assert report["m2_at_age"].max() > 0.3
    assert not report["f"].any()
    assert_allclose(report["depletion"], 1, rtol=1e-8)
    assert_allclose(report["numbers"] / report["numbers"][0], np.ones((101, 32)), rtol=1e-8)


def test_known_catches_are_taken(true_cape):
    catch = true_cape.tables["catch"]
    given = catch.groupby(["year", catch["fleet"].str.split("_").str[1]])["catch"].sum().unstack()
    assert_allclose(evaluate(true_cape).report["catch"], given, rtol=1e-9)


def test_two_fleets_with_one_selectivity_act_as_one(true_cape):
    alike = true_cape.replace({"parameters.inshore_capensis": {"a50": {"fixed": 3.6}, "slope": {"fixed": 2.0}}})

    def shared(share):
        def change(catch):
            total = catch["catch"].where(catch["fleet"] != "offshore_paradoxus").groupby(catch["year"]).transform("sum")
            parts = catch["fleet"].map({"inshore_capensis": share, "offshore_capensis": 1 - share})
            return (total * parts).fillna(catch["catch"])

        return evaluate(with_catches(alike, change)).report["numbers"]

    assert_close(shared(0.5), shared(1e-12))


def test_impossible_catch_is_a_penalty_and_a_named_warning(true_cape):
    def raised(times):
        is_raised = lambda catch: (catch["fleet"] == "offshore_capensis") & (catch["year"] == 1960)  # noqa: E731
        return with_catches(true_cape, lambda catch: catch["catch"] * np.where(is_raised(catch), times, 1))

    penalties = [evaluate(raised(times)).components["catch_shortfall"] for times in (1, 20, 1e3, 1e6)]
    assert penalties[0] == 0
    assert np.isfinite(penalties).all()
    assert (np.diff(penalties) > 0).all()
    result = msm.fit(raised(20))
    assert not result.converged
    assert "cannot give the catch of offshore_capensis in 1960" in result.summary["verdict"]
    assert np.isfinite(result.annual["estimate"]).all()


def test_peel_ignores_everything_after_its_last_year(true_cape):
    def later_tripled(name, column):
        table = true_cape.tables[name]
        return table.assign(**{column: table[column] * np.where(table["year"] > 2008, 3, 1)})

    changed = true_cape.replace(
        tables={"catch": later_tripled("catch", "catch"), "indices": later_tripled("indices", "value")}
    )
    assert evaluate(changed).value != evaluate(true_cape).value
    assert evaluate(changed.peeled(2008)).value == evaluate(true_cape.peeled(2008)).value


def test_real_catches_release_paradoxus_from_predation(true_cape, reference_data):
    real = pd.read_csv(reference_data / "data/cape_hake_catch/catch_1917_2013.csv")
    by_fleet = real.set_index(["offshore_" + real["species"].str.split().str[1], "year"])["catch_t"].to_dict()
    study = with_catches(
        true_cape, lambda catch: [by_fleet.get(x, 0) for x in zip(catch["fleet"], catch["year"], strict=True)]
    )
    eaten, alone = (evaluate(x) for x in (study, without_predation(study)))
    capensis, paradoxus = eaten.report["depletion"].T
    assert eaten.components["catch_shortfall"] == 0
    assert 1.2 < paradoxus.max() < 1.4
    assert 1950 <= study.years[paradoxus.argmax()] <= 1960
    assert capensis[paradoxus.argmax()] < 0.3
    assert alone.report["depletion"][:, 1].max() < 1 + 1e-9


def test_bundled_example_is_what_its_script_writes(cape):
    for name, table in simulated_tables().items():
        pd.testing.assert_frame_equal(
            table.reset_index(drop=True), cape.tables[name][list(table)].reset_index(drop=True), check_dtype=False
        )
