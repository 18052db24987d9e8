from dataclasses import replace

import pandas as pd
import pytest
import xarray as xr

import msm_jax as msm


def test_a_saved_result_opens_whole(hake_posterior, tmp_path):
    again = msm.open_result(hake_posterior.save(tmp_path / "out", report=False))
    assert again.summary == hake_posterior.summary
    assert again.study.settings == hake_posterior.study.settings
    for saved, opened in [(hake_posterior.tables, again.tables), (hake_posterior.study.tables, again.study.tables)]:
        assert saved.keys() == opened.keys()
        for name in saved:
            pd.testing.assert_frame_equal(opened[name], saved[name], check_dtype=False, check_exact=True)
    for name, group in hake_posterior.groups.items():
        xr.testing.assert_equal(again.groups[name], group)


def test_saving_again_keeps_the_users_own_files(hake_fit, tmp_path):
    out = hake_fit.save(tmp_path / "out", report=False)
    (out / "notes.txt").write_text("mine")
    hake_fit.save(out, report=False)
    assert (out / "notes.txt").read_text() == "mine"


def test_results_never_replace_a_study(hake, hake_fit, tmp_path):
    with pytest.raises(msm.InputError, match="holds other files"):
        hake_fit.save(hake.save(tmp_path / "study"))


def test_a_result_opens_whole_when_a_later_check_refuses_its_study(hake_fit, tmp_path, monkeypatch):
    out = hake_fit.save(tmp_path / "out", report=False)

    def stricter(frame, table, review):
        if table.name == "catch" and frame["cv"].min() < 0.1:
            review.refuse("catch", "a later release wants a larger cv.")

    monkeypatch.setattr("msm_jax.study.study.warn_of_slips", stricter)
    opened = msm.open_result(out)
    study = opened.study
    assert (study.years, study.species, study.rows) == (hake_fit.study.years, ["hake"], hake_fit.study.rows)
    pd.testing.assert_frame_equal(study.tables["catch"], hake_fit.study.tables["catch"])
    assert msm.open_result(opened.save(tmp_path / "again")).summary == hake_fit.summary
    with pytest.raises(msm.InputError, match=r"cannot be run again(.|\n)*a larger cv"):
        msm.fit(study)
    assert study.replace(tables={"catch": study.tables["catch"].assign(cv=0.1)}).parameters


def test_a_result_keeps_its_studys_numbers_and_warnings_and_no_folder_name(hake_fit, tmp_path):
    folder = hake_fit.study.replace({"files.decimal": "comma"}).save(tmp_path / "private")
    (folder / "indices.csv").write_text(
        "fleet;year;value;cv;ship\nacoustic;1993;380.300;1;A\nacoustic;1995;1,234;1;B\n"
    )
    result = replace(hake_fit, study=msm.load(folder))
    opened = msm.open_result(result.save(tmp_path / "out", report=False)).study
    assert opened.tables["indices"]["value"].tolist() == [380300, 1.234]
    assert "indices.csv: unused columns: ship." in opened.warnings
    assert b"private" not in (tmp_path / "out" / "results.nc").read_bytes()


def test_text_in_a_results_table_cannot_run_as_a_formula(hake_fit, tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "-x", "@a", "común", "-1"], "=b": [-0.5, None, 1.234, 0.1 + 0.2, 2]})
    out = replace(hake_fit, tables={"names": table}).save(tmp_path / "out", report=False)
    expected = "\ufeffname,'=b\n'=1+1,-0.5\n'-x,\n'@a,1.234\ncomún,0.30000000000000004\n-1,2.0\n"
    assert (out / "names.csv").read_text("utf-8") == expected
    assert msm.open_result(out).names["name"].tolist() == table["name"].tolist()


def test_a_damaged_result_is_refused_in_words(hake_fit, tmp_path):
    file = hake_fit.save(tmp_path / "out", report=False) / "results.nc"
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(msm.InputError, match="not a whole msm_jax result"):
        msm.open_result(file)
