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
