"""Lowestoft files of an invented stock, whose true numbers are known."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

FOLDERS = Path(__file__).parent / "lowestoft"
# What the catches were made from, with an M of 0.2. The stock had 9,232 thousand recruits in 2020.
SELECTIVITY = np.array([0.1, 0.4, 0.8, 1, 1, 1])
TRUE_F = np.outer(np.linspace(0.6, 0.4, 20), SELECTIVITY)


def imported(name):
    return msm.import_study(FOLDERS / name, "lowestoft")


def last(result, quantity):
    return result.annual.query("quantity == @quantity")["estimate"].iloc[-1]


def test_the_shares_of_f_and_m_before_spawning_stay_apart():
    """One averaged share gives 18,417 t."""
    cells = pd.MultiIndex.from_product([range(2001, 2021), range(1, 7)], names=["year", "age"]).to_frame(index=False)
    at_true_f = imported("spawning-shares").study.replace(
        {"species.stock.terminal_f": 0.4, "species.stock.oldest_f_from": None, "fleets": None},
        tables={"terminal_f": cells.assign(species="stock", f=TRUE_F.ravel()), "indices": None},
    )
    assert last(msm.fit(at_true_f), "ssb") == pytest.approx(19_382, abs=1)


def test_terminal_f_takes_the_recent_pattern_at_age(tmp_path):
    """With the survey's noise taken out, the truth comes back. One F for all ages gives a tenth of the recruits."""
    folder = shutil.copytree(FOLDERS / "flat-terminal-f", tmp_path / "stock")
    z = TRUE_F + 0.2
    numbers = np.loadtxt(folder / "cn.dat", skiprows=5) * z / (TRUE_F * -np.expm1(-z))
    header = "\n".join((folder / "survey.dat").read_text().splitlines()[:6])
    rows = np.c_[np.ones(20), 0.01 * (numbers * np.exp(-z / 2))[:, 2:5]]
    np.savetxt(folder / "survey.dat", rows, header=header, comments="")
    result = msm.fit(msm.import_study(folder, "lowestoft").study)
    assert result.converged
    assert last(result, "recruits") == pytest.approx(9_232, rel=0.01)
    assert last(result, "ssb") == pytest.approx(numbers[-1] @ [0, 0.12, 0.84, 2, 2.8, 3.8], rel=0.01)


def test_a_noisy_survey_moves_the_level_of_terminal_f_and_hardly_its_pattern():
    """A separate VPA in NumPy, by Baranov's equation, gives these figures. The true F is 0.4."""
    study = imported("flat-terminal-f").study
    np.testing.assert_allclose(study.tables["terminal_f"]["f"], [0.0984, 0.3976, 0.799, 1, 1, 1], rtol=0.01)
    result = msm.fit(study)
    recruits = result.annual.query("quantity == 'recruits'").iloc[-1]
    assert last(result, "f") == pytest.approx(0.369, rel=0.01)
    assert recruits["estimate"] == pytest.approx(10_152, rel=0.01)
    assert recruits["lower"] < 9_232 < recruits["upper"]


def test_the_oldest_ages_take_the_mean_of_two_that_are_both_fully_fished(tmp_path):
    folder = shutil.copytree(FOLDERS / "flat-terminal-f", tmp_path / "stock")
    f = 0.4 * np.array([0.1, 0.4, 1, 1, 1, 1])
    numbers = 1e4 * np.exp(f + 0.2 - np.cumsum(f + 0.2))
    catch = numbers * f / (f + 0.2) * -np.expm1(-f - 0.2)
    np.savetxt(folder / "cn.dat", catch[None], header="Steady\n1 2\n2001 2020\n1 6\n2", comments="")
    assert msm.import_study(folder, "lowestoft").study.checked.species["stock"].oldest_f_from == (3, 4)


def test_one_terminal_f_on_an_age_that_is_hardly_fished_is_named():
    study = imported("surplus-rows").study
    flat = study.replace(
        tables={"terminal_f": study.tables["terminal_f"].assign(f=0.5)} if "terminal_f" in study.tables else {}
    )
    assert any("one terminal F for all ages" in text for text in msm.fit(flat).warnings)


def test_landings_are_not_taken_for_the_catch():
    assert imported("landings-read-as-catch").study.tables["catch_at_age"]["catch"].iloc[0] == 1195.3


def test_what_an_import_leaves_out_is_in_the_provenance():
    assert "LANUM.txt" in str(imported("landings-read-as-catch").study.settings["provenance"])


def test_two_files_that_fit_are_asked_about(tmp_path):
    folder = shutil.copytree(FOLDERS / "landings-read-as-catch", tmp_path / "stock")
    shutil.copy(folder / "LANUM.txt", folder / "CANUM-draft.txt")
    with pytest.raises(msm.InputError, match=r"CANUM-draft\.txt and CANUM-final\.txt"):
        msm.import_study(folder, "lowestoft")


def test_surveys_are_known_by_their_content():
    indices = imported("survey-named-index").study.tables["indices"]
    first = (FOLDERS / "survey-named-index/index.txt").read_text().splitlines()[6].split()
    assert indices["value"].iloc[0] == pytest.approx(float(first[1]) / float(first[0]))


@pytest.mark.parametrize("name", ["surplus-rows", "surplus-columns"])
def test_what_lies_beyond_the_header_is_noted_and_left(name):
    study, notes = imported(name)
    assert list(study.years) == [2001, 2002, 2003, 2004]
    assert study.tables["catch_at_age"]["catch"].tolist()[-4:] == [110, 260, 220, 150]
    assert any("the header declares" in note for note in notes)


def test_all_problems_are_listed_at_once(tmp_path):
    folder = shutil.copytree(FOLDERS / "spawning-shares", tmp_path / "stock")
    for name, right, wrong in (("cn.dat", "186.85 3333.9", "186.85"), ("pm.dat", "0.7", "70")):
        (folder / name).write_text((folder / name).read_text().replace(right, wrong))
    with pytest.raises(msm.InputError, match=r"(?s)(?=.*cn\.dat, row 7)(?=.*pm\.dat, row 6)"):
        msm.import_study(folder, "lowestoft")
