"""Lists of numbers on the command line, in which a comma has three possible meanings."""

from pathlib import Path

import pytest

import msm_jax as msm

STUDY = Path(__file__).parent / "studies" / "mean-recruits-inflated"


@pytest.fixture
def project(command, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")

    def run(*options):
        status, printed = command(
            "project", STUDY, "--years", 3, "--draws", 0, "--no-report", "--out", tmp_path / "out", *options
        )
        assert status == 0
        return " ".join(printed.split()), msm.open_result(tmp_path / "out").warnings

    return run


@pytest.mark.parametrize(
    ("option", "value", "meant", "plan"),
    [
        ("--f", "0,3", "0.3", "trawl 2009 F of 0 (fully selected) trawl 2010-2011 F of 3 (fully selected)"),
        ("--annual-f", "cod=0,125", "0.125", "cod 2010-2011 F of 125 (largest at age)"),
        ("--f-multiplier", "1,5", "1.5", "trawl 2010-2011 5 times"),
        ("--catch", "1,200", "1200", "trawl 2009 a catch of 1 t trawl 2010-2011 a catch of 200 t"),
        ("--catch", "trawl=1.200", "1200", "trawl 2009-2011 a catch of 1.2 t"),
        ("--rule", "trawl=0.2,900,000", "900000", "falling to 0 from 900 t to 0 t"),
    ],
)
def test_a_doubtful_list_is_shown_by_year_and_draws_a_warning(project, option, value, meant, plan):
    printed, warnings = project(option, value)
    assert plan in printed
    assert f"write it as {meant}." in printed
    assert any(f"write it as {meant}." in text for text in warnings)


@pytest.mark.parametrize("options", ["--f 0.8,0,0.125", "--catch 1200,0,1000", "--rule trawl=0.2,9000,300"])
def test_a_plain_list_draws_none(project, options):
    printed, _ = project(*options.split())
    assert "Fishery Years Fishing" in printed
    assert "is read as" not in printed


@pytest.mark.parametrize(
    "words",
    [
        "project --f 0.1,,0.2",
        "project --catch trawl=100,",
        "project --f-multiplier ,2",
        "project --rule trawl=0.2,,900",
        "reference-points --price cod=,3",
        "sensitivity --vary m1 --factors 0.5,,2",
        "profile --over cod.mean_recruits --values 900,,1100",
    ],
)
def test_a_blank_is_refused(command, tmp_path, words):
    verb, *options = words.split()
    status, printed = command(verb, STUDY, *options, "--out", tmp_path / "out", "--no-report")
    assert status == 2
    assert "has a blank" in printed


def test_the_diagnostics_warn_too(command, tmp_path):
    _, printed = command(
        "sensitivity", STUDY, "--vary", "nothing", "--factors", "0,8", "1,2", "--out", tmp_path / "out"
    )
    assert "write it as 0.8." in printed
    assert "write it as 1.2." in printed
