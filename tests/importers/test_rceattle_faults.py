"""Small invented workbooks, each of which differs from baseline.xlsx in one way that was once read wrongly."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.models.base import build

FOLDER = Path(__file__).parent / "workbooks"
ALIKE = ("v4-fixed-q", "v5-names", "v5-words", "transposed-fleets", "stray-cell", "old-penalties-logistic")
ALIKE += ("accumulation", "m1-note")
NOTES = {
    "accumulation": "3.3.1 does not use the accumulation ages",
    "ceq4-ration": "Before December 2025, Rceattle multiplied it by weight",
    "diet-some-years": "suitability is averaged over all years",
    "m1-note": "est_M1: Rceattle 3.3 and later take this from fit_mod",
    "maturity-two": "sheet maturity, row 2, column Age3: a maturity of 2",
    "negative-alk": "sheet age_trans_matrix, row 2, column Length_3: -0.0001",
    "negative-year-note": "1 row of index_data switched off by a negative year",
    "old-penalties-logistic": "20 is a penalty that this form of curve does not use",
    "short-fleet-weight": "trawl has no weights for 2001, 2002",
    "short-ration": "ration_data has no row for fish, 2001",
    "stray-cell": "sheet comp_data, row 14",
    "v5-names": "conventions of Rceattle 5",
    "zero-spawning-weight": "add nothing to SSB",
}


@cache
def imported(name, **settings):
    return msm.import_study(FOLDER / f"{name}.xlsx", "rceattle", settings=settings)


def model(name, **settings):
    return build(imported(name, **settings).study).model


def parameters(name):
    return {one.name: one for one in imported(name).study.parameters}


def test_the_baseline():
    found = model("baseline")
    np.testing.assert_allclose(found.mature_weight[0], [0, 0.125, 1])
    assert (found.fleets[1].time, found.m1[0, 0]) == (0.5, 0.3)
    assert parameters("baseline")["trawl.catchability"].fixed
    assert parameters("baseline")["trawl.catchability"].start == 1


@pytest.mark.parametrize("name", ALIKE)
def test_another_spelling_gives_the_same_study(name):
    study, baseline = imported(name).study, imported("baseline").study
    for section in ("years", "species", "fleets", "predation"):
        assert study.settings[section] == baseline.settings[section]
    for table, rows in baseline.tables.items():
        pd.testing.assert_frame_equal(study.tables[table], rows)


@pytest.mark.parametrize(("name", "words"), NOTES.items())
def test_a_note_says_what_was_done(name, words):
    assert any(words in note for note in imported(name).notes)
    assert not any(words in note for note in imported("baseline").notes)


def test_renamed_and_newer_columns_are_carried_over():
    assert model("v5-units").fleets[1].measures == "numbers"
    assert model("v4-first-bin").fleets[1].reached.tolist() == [0, 1, 1]
    pooled = model("v5-accumulation")
    np.testing.assert_allclose(pooled.observations["boats.ages"].observed[0], [0.6, 0.4])
    assert pooled.fleets[0].bins["ages"].tolist() == [[1, 0], [1, 0], [0, 1]]
    boats, trawl = model("v5-ageing-error").fleets
    np.testing.assert_allclose(boats.bins["ages"], np.eye(3))
    np.testing.assert_allclose(trawl.bins["ages"][:2], [[0.6, 0.4, 0], [0.2, 0.6, 0.2]])
    assert imported("diet-loglike").study.checked.predation.diet_likelihood == "dirichlet_multinomial"


def test_rations():
    assert imported("ceq4-ration").study.data["biology"]["ration"][:3].tolist() == [1, 2, 3]
    days = imported("short-ration").study.data["biology"].groupby("year")["foraging_days"].max()
    assert days.tolist() == [0, *[365] * 5]


def test_a_given_selectivity_is_never_shared():
    _, trawl, acoustic = model("given-selectivity-shared").fleets
    assert (trawl.curve.table[0].tolist(), acoustic.curve.table[0].tolist()) == ([0.2, 1, 1], [1, 0, 0])


def test_curves_change_as_the_workbook_says():
    def changes(name):
        return {x.parameter: (x.density.form, x.density.given_sd) for x in model(name).fleets[0].curve.deviations}

    assert changes("old-free-varying") == {"boats.selectivity_deviations": ("walk", 0.3)}
    assert changes("ascending-walk") == {
        "boats.a50_deviations": ("walk", 0.2),
        "boats.slope_deviations": ("walk", 0.05),
    }
    curve = model("normalised-selectivity").fleets[1].selectivity({"trawl.selectivity": np.array([0.2, 1.5])})
    np.testing.assert_allclose(curve, [[0.2, 1.5, 1]])


def test_suitability_is_averaged_over_all_years_as_in_rceattle():
    biomass = np.full((6, 1), 100.0)
    suitability = model("diet-some-years", msmMode=1).predation.stomachs.suitability(biomass, np.full(3, 1e4))
    in_a_sampled_year = (0.02 / 100) / (0.02 / 100 + 0.98 / 1e4)
    assert suitability[2, 0] == pytest.approx(in_a_sampled_year * 2 / 6)


def test_what_rceattle_tolerates():
    np.testing.assert_allclose(model("zero-spawning-weight").spawning_weight[0], [0, 0.5, 2])
    np.testing.assert_allclose(model("maturity-two").mature_weight[0], [0, 0.25, 2])
    np.testing.assert_allclose(model("negative-alk").fleets[0].bins["lengths"][0], np.divide([0.9, 0.1001, 0], 1.0001))
    assert model("short-fleet-weight").fleets[1].weight[:, 2].tolist() == [0, 0, 2, 2, 2, 2]
    assert model("negative-year-note").observations["trawl.index"].seen.tolist() == [1, 1, 0, 1, 1, 1]


def test_the_arguments_of_fit_mod():
    study = imported("baseline", M1_model=1, M1_use_prior=True, M_prior=0.2, M_prior_sd=0.1, random_rec=True).study
    found = {one.name: one for one in study.parameters}
    assert found["fish.m1"].priors[0].median == pytest.approx(0.2 * np.exp(0.005))
    assert all(np.all(found[f"fish.{name}"].random) for name in ("recruits", "initial_numbers"))
    assert "fish.recruitment_sigma" in found
    assert imported("baseline", random_effects=True).study.checked.species["fish"].recruitment.sigma == "estimate"
    for given, words in [({"msmMod": 1}, "Did you mean 'msmMode'"), ({"suitMode": 4}, "give one of 0")]:
        with pytest.raises(msm.InputError, match=words):
            imported("baseline", **given)
