"""A system without a solution says where, and a hard one that has a solution finds it."""

import json

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from tests.models.msvpa.systems import simulate, study_of
from tests.support.evaluate import evaluate


def test_too_few_prey_give_exit_status_3(command, tmp_path):
    study = study_of(simulate(), "stomachs")
    catch = study.tables["catch_at_age"].copy()
    catch.loc[(catch["species"] == "sprat") & (catch["year"] == 2005) & (catch["age"] == 3), "catch"] /= 1e4
    study.replace(tables={"catch_at_age": catch, "diet": study.tables["diet"].query("year == 2005")}).save(
        tmp_path / "in"
    )
    status, printed = command("fit", tmp_path / "in", "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert status == 3 and "NOT CONVERGED" in printed and not summary["converged"]
    assert "no solution: M2 of sprat at age 3 in 20" in summary["verdict"]
    assert pd.read_csv(tmp_path / "out/at_age.csv")["numbers"].isna().all()


def test_stomachs_hold_a_cohort_that_was_never_there():
    study = study_of(simulate(unfished=[(0, 6), (1, 7), (2, 8)]), "stomachs")
    result = msm.fit(study)
    assert not result.converged
    assert "no solution: stomachs hold sprat at age 3 in 2002" in result.warnings[0]


def test_too_few_sweeps_are_not_called_a_solution():
    result = msm.fit(study_of(simulate()).replace({"predation.max_sweeps": 3}))
    assert not result.converged and "found in 3 sweeps" in result.warnings[0]


@pytest.mark.parametrize("scale", [3, 8])
def test_heavy_predation_settles(scale):
    evaluation = evaluate(study_of(simulate()).replace({"predation.ration_scale": scale}))
    assert np.isfinite(evaluation.value) and evaluation.residual < 1e-7
    assert evaluation.report["m2_at_age"].max() > scale / 3
