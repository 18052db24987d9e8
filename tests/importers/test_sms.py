"""An SMS run's folder as it lies, and what cannot be imported from one."""

import re
import shutil

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.importers.sms.options import Options
from msm_jax.importers.sms.streams import Run, Stream
from msm_jax.models.seasonal.inputs.samples import Diet
from tests.support.sms_key_runs import folder


@pytest.fixture
def run(reference_data, tmp_path):
    return shutil.copytree(
        folder(reference_data, "baltic_2022") / "inputs", tmp_path / "run", copy_function=shutil.copyfile
    )


@pytest.fixture(scope="module")
def baltic(reference_data):
    return msm.import_study(folder(reference_data, "baltic_2022") / "inputs", "sms").study


def set_option(path, name, value):
    stream = Stream(path)
    stream.words[Options(stream, feeding=True).position_of(name)] = str(value)
    path.write_text("\n".join(stream.words))


def test_a_stream_ignores_lines_comments_and_the_case_of_its_name(tmp_path):
    (tmp_path / "CANUM.IN").write_bytes(b"\xef\xbb\xbf# 9 9\r\n1 2 # 7\r\n\t3\r\n4e0 5 6\r\n-999 # check\r\n\x1a")
    assert Run(tmp_path).array("canum.in", 2, 3).tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n3,5 4", r"row 2.*found '3,5'"),
        ("1 2 3 -999", "a number is missing"),
        ("1 2 3 4 5 -999", "1 numbers more"),
        ("1 2 3", "ends too soon"),
    ],
)
def test_a_stream_that_would_be_misread_is_refused(tmp_path, text, message):
    (tmp_path / "west.in").write_text(text)
    with pytest.raises(msm.InputError, match=f"west.in.*{message}"):
        Run(tmp_path).array("west.in", 2, 2)


def test_an_older_cluttered_folder_with_the_wrong_mode_gives_the_same_study(run, baltic):
    (run / "run_ms3.dat").unlink()
    (run / "other_pred_n_noise.dat").unlink()
    (run / "cons_multiplier_options.in").write_text("0.5 2 -1 # Cod\n0.5 2 -1 # a predator since dropped\n")
    (run / "canum.in").rename(run / "CANUM.IN")
    (run / "old").mkdir()
    (run / "sms.exe").write_bytes(bytes(range(256)))
    study, notes = msm.import_study(run, "sms")
    assert any("VPA.mode 1" in note for note in notes)
    assert {
        key: study.settings[key] for key in ("species", "fleets", "predators", "parameters")
    }.items() <= baltic.settings.items()
    for name, table in baltic.tables.items():
        pd.testing.assert_frame_equal(study.tables[name], table)


@pytest.mark.parametrize(
    ("name", "value"), [("no.areas", 2), ("simple.ALK", 1), ("size.selection", 3), ("min.catch", -10)]
)
def test_an_option_that_we_lack_is_refused_by_name(run, command, name, value):
    set_option(run / "run_ms3.dat", name, value)
    status, printed = command("import", run, "--from", "sms", "--out", run / "study")
    assert status == 2
    assert re.search(f"run_ms3.dat.*{name}: {value} asks for", printed)
    assert not (run / "study").exists()


def test_the_quirks_are_named_options_and_not_the_defaults(baltic):
    defaults = type(baltic.checked.predation)()
    assert len(baltic.settings["predation"]) == 4
    assert all(getattr(defaults, key) != value for key, value in baltic.settings["predation"].items())


def test_predation_can_be_switched_off_beside_the_bounds_of_its_parameters(baltic):
    alone = baltic.replace({"predation.enabled": False})
    assert any("Cod.vulnerability" in warning and "not used" in warning for warning in alone.warnings)


def test_prey_that_the_keys_lack_are_not_fitted_but_still_set_size_limits(run, baltic):
    keys = Stream(run / "alk_stom.in")
    keys.words[5] = "1973"  # The first year of the keys becomes one that has no stomachs.
    (run / "alk_stom.in").write_text("\n".join(keys.words))
    study, notes = msm.import_study(run, "sms")
    assert any("are not fitted" in note for note in notes)
    ours, whole = (Diet(one.checked, one.data, "Cod") for one in (study, baltic))
    assert len(ours.fitted) < len(whole.fitted)
    assert sorted(ours.found["log_ratio"].dropna()) == sorted(whole.found["log_ratio"].dropna())


def test_the_folder_above_a_run_is_told_where_the_run_is(run):
    with pytest.raises(msm.InputError, match="such as run within"):
        msm.import_study(run.parent, "sms")
