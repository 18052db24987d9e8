"""What a new user meets on the way from their own files to a study."""

import re
import tomllib

import openpyxl
import pandas as pd

import msm_jax as msm
from msm_jax.cli.shared import show_table
from msm_jax.study.saving import study_folder


def test_the_help_lists_the_verbs_in_the_order_of_the_work(command):
    status, printed = command("--help")
    places = [re.search(rf"(?m)^\W+{verb}  ", printed).start() for verb in ("new", "check", "fit", "retro", "project")]
    assert (status, places) == (0, sorted(places))


def test_another_programs_files_are_sent_to_the_importer(command, tmp_path):
    (tmp_path / "cn.dat").write_text("Catch in numbers")
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "fleet_control", "Fleet_name"
    book.save(tmp_path / "pollock.xlsx")
    for source in (tmp_path, tmp_path / "pollock.xlsx"):
        status, printed = command("check", source)
        assert (status, "msm-jax import" in printed) == (2, True)


def test_a_user_of_sam_is_not_sent_to_sms(command, tmp_path):
    status, printed = command("import", tmp_path, "--from", "SAM", "--out", tmp_path / "cod")
    assert (status, "--from lowestoft --model state_space" in printed) == (2, True)


def test_a_saved_study_has_its_ages_on_one_line(tmp_path):
    msm.load("chilean-hake").save(tmp_path / "hake")
    assert "\nages = [0, 13]\n" in (tmp_path / "hake" / "study.toml").read_text()


def test_joining_the_lines_of_lists_changes_no_value():
    settings = {
        "title": "a = [\n    1,\n]\n",
        "groups": [[1, 1], {"ages": [2, 6], "name": "old,\n ]"}, []],
        "names": ["[", "],"],
        "fleets": {"trawl": {"start": [x / 7 for x in range(40)], "ages": [[1, 2], [3, 4]]}},
    }
    text = study_folder(settings, {})["study.toml"].decode()
    assert tomllib.loads(text) == settings
    assert "ages = [[1, 2], [3, 4]]" in text
    assert max(map(len, text.splitlines())) < 120


def test_sample_goes_on_from_the_folder_of_a_fit(command, hake_fit, tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr(msm, "sample", lambda source, **options: given.append(source) or hake_fit)
    folder = hake_fit.save(tmp_path / "fit", report=False)
    status, printed = command("sample", folder, "--out", tmp_path / "posterior", "--no-report")
    assert status == 0, printed
    assert given[0].summary["objective"] == hake_fit.summary["objective"]


def test_a_narrow_terminal_breaks_no_word_or_number_of_a_table(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    row = ["Catch unchanged", *["1,234,567"] * 4]
    show_table(pd.DataFrame([row], columns=["Option", "Catch", "Landings", "SSB", "Spawning biomass"]))
    words = capsys.readouterr().out.split()
    assert (words.count("unchanged"), words.count("1,234,567")) == (1, 4)
