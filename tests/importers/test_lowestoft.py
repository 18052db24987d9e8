"""The Lowestoft importer, on a made-up stock."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

HEADER = "Made-up stock\n1 {code}\n2000 2003\n1 3\n{layout}\n"
FILES = {
    "cn.dat": HEADER.format(code=2, layout=1) + "10 20 5\n11 21 6\n12 22 7\n13 23 8\n",
    "sw.dat": HEADER.format(code=4, layout=2) + "0.5 1.5 3\n",
    "nm.dat": HEADER.format(code=5, layout=3) + "0.2\n",
    "mo.dat": HEADER.format(code=6, layout=2) + "0 0.5 1\n",
}
SURVEY = "Tuning\n101\nSpring trawl\n2000 2004\n1 1 0.25 0.75\n1 2\n2 10 4\n2 12 -1\n1 7 3\n1 8 2\n1 9 9\n"


@pytest.fixture
def convert(tmp_path):
    def run(changes=(), encoding="utf-8"):
        for name, text in (FILES | dict(changes)).items():
            if text is not None:
                (tmp_path / name).write_bytes(text.encode(encoding))
        return msm.import_study(tmp_path, "lowestoft")

    return run


def test_each_layout_and_the_assumed_terminal_f(convert):
    study, notes = convert({"pm.dat": HEADER.format(code=8, layout=5) + "0.25\n" * 4})
    row = study.tables["biology"].merge(study.tables["catch_at_age"]).query("year == 2002 and age == 2").iloc[0]
    assert row[["catch", "weight", "m1", "maturity"]].tolist() == [22, 1.5, 0.2, 0.5]
    assert study.settings["species"]["stock"]["spawning_time"] == 0.25
    assert "Terminal F is 0.5" in study.settings["provenance"]["assumed"] and "Terminal F is 0.5" in "".join(notes)


def test_surveys_are_divided_by_effort(convert):
    study, notes = convert({"survey.dat": SURVEY})
    assert study.tables["indices"]["value"].tolist() == [5, 6, 7, 8, 2, 3, 2]
    assert study.settings["fleets"]["Spring_trawl_age2"]["time"] == 0.5
    assert study.settings["species"]["stock"]["terminal_f"] == "estimate_by_age"
    assert "the years 2004" in "".join(notes) and "1 values that are 0 or missing" in "".join(notes)


def test_files_of_terminal_f(convert):
    oldest = HEADER.format(code=9, layout=5) + "0.4\n0.5\n0.6\n0.7\n"
    study, _ = convert({"fo.dat": oldest, "fn.dat": HEADER.format(code=10, layout=2) + "0.1 0.3 0.35\n"})
    f = msm.fit(study).at_age.pivot(index="year", columns="age", values="f")
    np.testing.assert_allclose([*f[2], *f.loc[2003]], [0.4, 0.5, 0.6, 0.3, 0.1, 0.3, 0.35])


@pytest.mark.parametrize(
    "changes",
    [
        {"cn.dat": FILES["cn.dat"].replace(" ", "\t").replace("\n", "\r\n\r\n") + "\x1a"},
        {"cn.dat": FILES["cn.dat"].replace(" ", ", ")},
        {"cn.dat": FILES["cn.dat"].replace("21 6", "21\n6").replace("2003", "2003  first and last year")},
        {"cn.dat": FILES["cn.dat"].replace("Made-up stock", "")},
        {"cn.dat": None, "COD4CANUM.TXT": FILES["cn.dat"]},
        {"cn.dat": None, "numbers.dat": FILES["cn.dat"]},
        {"lf.dat": FILES["cn.dat"].replace("10 20", "1 1")},
    ],
)
def test_the_same_catch_however_it_is_written(convert, changes):
    assert convert(changes).study.tables["catch_at_age"]["catch"].tolist()[:6] == [10, 20, 5, 11, 21, 6]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cn.dat": FILES["cn.dat"].replace("11 21 6", "11 21")}, "cn.dat, row 7: expected 3 numbers for year 2001"),
        ({"cn.dat": FILES["cn.dat"].replace("21", "-1")}, "cn.dat, row 7: year 2001 has a missing or negative"),
        ({"cn.dat": FILES["cn.dat"].replace("2003", "2004")}, "ends before year 2004"),
        ({"cn.dat": ""}, "cn.dat: the file"),
        ({"sw.dat": FILES["sw.dat"].replace(".", ",")}, "Decimals need a point"),
        ({"sw.dat": FILES["sw.dat"].replace("2000", "2001")}, "sw.dat: it lacks the years 2000"),
        ({"nm.dat": FILES["nm.dat"].replace("\n3\n", "\n4\n")}, "row 5: the layout code is 4"),
        ({"mo.dat": FILES["mo.dat"].replace("0.5 1", "50 100")}, "mo.dat, row 6: maturity must be a share"),
        ({"nm.dat": None}, "natmor.dat or nm.dat"),
        ({"canum.dat": FILES["cn.dat"].replace("21", "12")}, "both look like the catch file"),
        ({"survey.dat": SURVEY.replace("0.25 0.75", "3 9")}, "survey.dat, row 5"),
    ],
)
def test_faults_name_their_place(convert, changes, message):
    with pytest.raises(msm.InputError, match=message):
        convert(changes)


def test_north_sea_cod_imports(reference_data, command, tmp_path):
    source = reference_data / "data/north_sea_vpa/lowestoft_nscod"
    assert command("import", source, "--from", "lowestoft", "--out", tmp_path / "cod")[0] == 0
    catch = pd.read_csv(tmp_path / "cod/catch_at_age.csv").pivot(index="year", columns="age", values="catch")
    np.testing.assert_allclose(catch, np.loadtxt(source / "cn.dat", skiprows=5))
    assert len(msm.load(tmp_path / "cod").settings["fleets"]) == 9


@pytest.mark.slow
def test_north_sea_cod_is_tuned_to_the_size_that_xsa_found(reference_data):
    result = msm.fit(msm.import_study(reference_data / "data/north_sea_vpa/lowestoft_nscod", "lowestoft").study)
    assert result.converged
    f = result.at_age.pivot(index="year", columns="age", values="f")
    np.testing.assert_allclose(f[5], f[[3, 4]].mean(axis=1))
    xsa = pd.read_csv(reference_data / "data/north_sea_vpa/xsa_reference_runs.csv").query("stock == 'cod4'")
    both = result.at_age.merge(xsa, on=["year", "age"]).query("age == 3 and year < 1993")
    assert (both["numbers"] / both["reference_N_thousands"]).median() == pytest.approx(1, abs=0.1)
