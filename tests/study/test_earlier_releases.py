"""Files saved by an earlier release, which every later one must open. Never save them again: add a folder instead."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from tests.support.small import assert_same

SAVED = Path(__file__).parent / "saved" / "0.1.0"


@pytest.fixture(scope="module")
def fit():
    return msm.open_result(SAVED / "fit")


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_a_saved_study_opens(fit, name):
    study = msm.load(SAVED / name)
    assert (study.model, study.species, study.years[0]) == ("catch_at_age", ["hake"], 1992)
    assert study.tables["catch"]["catch"].iloc[0] == 188832
    assert_same(study, fit.study)


@pytest.mark.parametrize("name", ["fit", "posterior"])
def test_a_saved_result_opens_to_what_its_own_files_say(name):
    result = msm.open_result(SAVED / name)
    assert result.summary == json.loads((SAVED / name / "summary.json").read_text())
    annual = pd.read_csv(SAVED / name / "annual.csv")
    pd.testing.assert_frame_equal(result.annual, annual, check_dtype=False, rtol=1e-12)
    ssb = result.estimates["ssb"].sel(statistic="estimate", species="hake")
    np.testing.assert_allclose(ssb, annual.query("quantity == 'ssb'")["estimate"], rtol=1e-12)
    assert {"at_age", "suitability", "consumption", "parameters", "fits"} <= result.tables.keys()


def test_a_saved_posterior_has_its_draws():
    posterior = msm.open_result(SAVED / "posterior")
    draws = posterior.to_arviz().posterior["ssb"]
    assert (draws.sizes["chain"], draws.sizes["draw"]) == (2, 10)
    medians = posterior.annual.query("quantity == 'ssb'")["estimate"]
    np.testing.assert_allclose(draws.median(["chain", "draw"]).squeeze(), medians)


def test_a_saved_fit_can_be_plotted_and_repeated(fit):
    assert fit.plot(fit.plot_names()[0]).axes
    again = msm.fit(fit.study)
    assert again.converged
    assert again.summary["objective"] == pytest.approx(fit.summary["objective"], abs=1e-5)
    ours, theirs = (result.estimates["ssb"].sel(statistic="estimate") for result in (again, fit))
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)
