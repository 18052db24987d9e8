import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.report.panels import panels_for
from tests.report.reading import faults


@pytest.fixture
def saved(hake_fit, tmp_path):
    return hake_fit.save(tmp_path / "fit", report=False)


@pytest.mark.filterwarnings("error:The report's panel")
def test_the_verbs_gather_in_one_result_and_one_report(command, saved):
    runs = {
        "sensitivity --vary ration --factors 0.5 1.5 --output m2[age=0] --no-elasticities": "sensitivity",
        "jitter --starts 2": "jitter",
        "profile --over fishery.a50 --points 3": "profile",
        "retro --peels 2": "retro",
        "selftest --replicates 3": "selftest",
        "residuals": "runs_tests",
        "project --years 3 --rule fishery=0.3,1e6 --draws 10": "projection",
    }
    for words, table in runs.items():
        verb, *options = words.split()
        status, printed = command(verb, saved, *options, "--no-report")
        assert status == 0, printed
        assert "Simulated:" in printed
        assert len(pd.read_csv(saved / f"{table}.csv"))
    assert command("reference-points", saved)[0] == 0
    result, page = msm.open_result(saved), (saved / "report.html").read_text(encoding="utf-8")
    assert result.sensitivity["factor"].tolist() == [0.5, 1.5]
    shown = {panel.name for panel in panels_for(result) if f'id="{panel.name}"' in page}
    assert {"sensitivity", "jitter", "profile", "retro", "selftest", "projection", "reference_points"} <= shown
    for panel in panels_for(result):
        if panel.draw and panel.section in ("Diagnostics", "Advice"):
            assert not faults(result.plot(panel.name)), panel.name
    assert [path.name for path in saved.parent.iterdir()] == ["fit"]


def test_compare_fits_the_single_species_model_beside_a_result(command, saved, tmp_path):
    out = tmp_path / "both"
    assert command("compare", saved, "--against", "predation.suitability=none", "--out", out, "--no-report")[0] == 0
    result = msm.open_result(out)
    assert result.comparison["result"].tolist() == ["predation.suitability=none", "fit"]
    assert len(result.plot("comparison").axes) == 4


def test_a_batch_in_which_nothing_converged_exits_with_3(command, saved):
    words = ["--vary", "maturity", "--factors", "2", "--no-elasticities", "--no-report"]
    status, printed = command("sensitivity", saved, *words)
    assert status == 3
    assert "0 of 1 runs succeeded" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sensitivity chilean-hake --vary m1 --factors half", "--factors needs numbers"),
        ("sensitivity chilean-hake stray --vary m1", "Did not expect 'stray'"),
        ("profile chilean-hake --over nothing", "no number, column or parameter"),
        ("retro nowhere", "no such folder"),
        ("jitter chilean-hake --starts 0", "at least 1"),
        ("compare chilean-hake", "at least two"),
        ("project chilean-hake --rule fishery=0.2", "--rule needs"),
        ("project chilean-hake --f 0.1 --f 0.2", "given twice"),
        ("reference-points chilean-hake --price 3", "--price needs"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, words, message):
    status, printed = command(*words.split(), "--out", tmp_path / "out")
    assert status == 2
    assert message in printed
    assert not list(tmp_path.iterdir())


def test_a_changed_setting_does_not_replace_a_saved_fit(command, saved):
    status, printed = command("retro", saved, "--set", "species.hake.m1=0.3")
    assert status == 2
    assert "Give --out" in printed
