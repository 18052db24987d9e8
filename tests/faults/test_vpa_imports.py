"""Lowestoft files of an invented stock, whose true numbers are known."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import msm_jax as msm

FOLDERS = Path(__file__).parent / "lowestoft"


def imported(name):
    return msm.import_study(FOLDERS / name, "lowestoft")


def last(result, quantity):
    return result.annual.query("quantity == @quantity")["estimate"].iloc[-1]


def test_the_shares_of_f_and_m_before_spawning_stay_apart():
    study = imported("spawning-shares").study
    result = msm.fit(study)
    rows = result.at_age.query("year == 2020")[["age", "numbers", "f"]]
    rows = rows.merge(study.tables["biology"].query("year == 2020"))
    alive = rows["numbers"] * np.exp(-0.1 * rows["f"] - 0.7 * rows["m1"])
    assert last(result, "ssb") == pytest.approx((alive * rows["weight"] * rows["maturity"]).sum())


def test_terminal_f_takes_the_recent_pattern_at_age():
    result = msm.fit(imported("flat-terminal-f").study)
    assert result.converged
    # One F for all ages gives 1,396. The level of F is estimated from a noisy survey, and the fit is 16% high.
    assert last(result, "recruits") == pytest.approx(9_232, rel=0.2)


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
