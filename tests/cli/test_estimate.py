import json

import pandas as pd

FIXED = {
    "at_age": "species year age numbers f m1 m2",
    "annual": "species year quantity estimate se lower upper",
    "suitability": "predator predator_age prey prey_age suitability",
    "consumption": "year predator prey prey_age numbers biomass",
    "parameters": "name estimate se lower upper status",
}
SUMMARY = "format converged objective components max_gradient predation_residual warnings seed device versions seconds"


def test_fit_writes_the_documented_files(command, tmp_path):
    status, printed = command("fit", "chilean-hake", "--out", tmp_path)
    assert status == 0
    assert "Converged." in printed
    assert "Simulated:" in printed
    for name, columns in FIXED.items():
        assert list(pd.read_csv(tmp_path / f"{name}.csv"))[: len(columns.split())] == columns.split()
    assert set(SUMMARY.split()) <= set(json.loads((tmp_path / "summary.json").read_text()))
    assert "This is not an assessment" in (tmp_path / "report.html").read_text()


def test_a_fit_that_did_not_converge_exits_with_3_and_is_marked(command, tmp_path):
    status, printed = command("fit", "chilean-hake", "--out", tmp_path, "--max-steps", 30)
    assert status == 3
    assert "NOT CONVERGED" in printed
    assert "NOT CONVERGED" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "summary.json").read_text())["converged"] is False


def test_a_bad_study_exits_with_2_and_writes_nothing(command, tmp_path):
    command("new", "chilean-hake", tmp_path / "study")
    catch = tmp_path / "study" / "catch.csv"
    catch.write_text(catch.read_text().replace("fishery,1994,", "fishery,1994,-"))
    status, printed = command("fit", tmp_path / "study", "--out", tmp_path / "out")
    assert status == 2
    assert "catch.csv, row 4, column catch" in printed
    assert not (tmp_path / "out").exists()


def test_set_changes_a_setting(command):
    assert "left out (predation is off)" in command("check", "chilean-hake", "--set", "predation.suitability=none")[1]
    assert command("check", "chilean-hake", "--set", "predation")[0] == 2
