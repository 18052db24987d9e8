import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm


def edited(study, table, row, **cells):
    frame = study.tables[table].astype(object)
    for column, value in cells.items():
        frame.loc[row, column] = value
    return study.replace(tables={table: frame})


@pytest.mark.parametrize(
    ("table", "row", "cells", "message"),
    [
        ("biology", 5, {"weight": -999}, r"row 5, column weight: -999 looks like a code"),
        ("biology", 5, {"maturity": 63}, r"row 5, column maturity: 63 must be at most 1"),
        ("biology", 5, {"age": 2}, r"row 5: repeats .* of row 4"),
        ("biology", 5, {"age": 30}, r"hake has no weight for year 1992 age 3"),
        ("catch", 3, {"fleet": "fishry"}, r"row 3, column fleet: .*Did you mean 'fishery'"),
        ("catch", 3, {"catch": "lots"}, r"row 3, column catch: 'lots' is not a number"),
        ("catch", 3, {"cv": None}, r"row 3, column cv: give a cv"),
        ("indices", 2, {"value": 0}, r"row 2, column value: a lognormal index cannot be 0"),
        ("diet", 2, {"proportion": 0.25}, r"row 2.*year 1992, predator hake, age 3: the shares sum to 1.2"),
        ("diet", 2, {"proportion": -0.1}, r"row 2.*year 1992, predator hake, age 3: a share of -0.1"),
        ("diet", 2, {"prey_age": 20}, r"row 2, column prey_age: hake has ages \[0, 13\]"),
        ("length_compositions", 4, {"sample_size": 7}, r"fishery in 1992 needs one sample size"),
    ],
)
def test_a_bad_cell_is_refused_by_row_and_cause(hake, table, row, cells, message):
    with pytest.raises(msm.InputError, match=message):
        edited(hake, table, row, **cells)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("species.hake.other_fod", 1, "species.hake.other_fod: unknown key. Did you mean 'other_food'"),
        ("fleets.acoustic.time", 7, "not a month"),
        ("fleets.acoustic.species", "hakes", "Did you mean 'hake'"),
        ("model", "catch_at_ages", "Did you mean 'catch_at_age'"),
        ("years", [2003, 1992], r"\[first, last\]"),
        ("format", 2, "upgrade msm_jax"),
        ("species.hake.other_food", None, "its stomachs hold other food"),
        ("parameters.fishery.a5.start", 3, "Did you mean 'fishery.a50'"),
        ("parameters.fishery.slope.start", 100, "outside the bounds"),
        ("parameters.fishery.slope.prior", "norml", "parameters.fishery.slope.prior: .*Did you mean 'normal'"),
    ],
)
def test_a_bad_setting_is_refused_by_key(hake, key, value, message):
    with pytest.raises(msm.InputError, match=f"study.toml: .*{message}"):
        hake.replace({key: value})


def test_percentages_are_recognised(hake):
    diet = hake.tables["diet"]
    study = hake.replace(tables={"diet": diet.assign(proportion=100 * diet["proportion"])})
    np.testing.assert_allclose(study.data["diet"]["proportion"], hake.data["diet"]["proportion"])
    assert any("percentages" in warning for warning in study.warnings)


def test_other_food_is_the_remainder(hake):
    diet = hake.tables["diet"]
    stomachs = hake.replace(tables={"diet": diet[diet["prey"] != "other"]}).data["diet"]
    assert stomachs.query("year == 1992 and predator_age == 4 and prey == 'other'")[
        "proportion"
    ].item() == pytest.approx(0.66)


def test_prey_as_heavy_as_its_predator_is_accepted(hake):
    assert 3 in set(edited(hake, "diet", 2, prey_age=3).data["diet"]["prey_age"].dropna())


def test_a_catch_a_thousand_times_too_large_draws_a_warning(hake):
    assert not hake.warnings
    assert "row 4, column catch" in edited(hake, "catch", 4, catch=1.1e8).warnings[0]
    catch = hake.tables["catch"]
    assert "check the units" in hake.replace(tables={"catch": catch.assign(catch=1000 * catch["catch"])}).warnings[0]


def test_a_fleet_without_compositions_draws_a_warning(hake):
    study = hake.replace(tables={"length_compositions": hake.tables["length_compositions"].query("fleet == 'fishery'")})
    assert "fleets.acoustic has no compositions" in study.warnings[0]


def test_rows_read_are_used_or_listed_as_left_out(hake):
    study = hake.replace({"years": [1992, 2000]})
    assert study.rows["catch"] == {"read": 12, "used": 9, "left_out": {"outside the years": 3}}
    assert all(study.rows[name]["used"] == len(study.data[name]) for name in study.tables)


def test_a_saved_study_loads_whole(hake, tmp_path):
    again = msm.load(hake.save(tmp_path / "copy"))
    assert again.settings == hake.settings
    for name, table in hake.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)


def test_checking_a_study_does_not_import_jax():
    program = (
        "import sys, msm_jax.cli as c\ntry: c.main(['check', 'chilean-hake'])\nfinally: print('jax' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert printed.endswith("ready to fit.\nFalse\n")
