"""SAM's forecast of North Sea cod: F of 0.32 in 2015, a catch of 50,000 t in 2016, and F of 0.25 in 2017."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

COD = Path(os.environ.get("MSM_JAX_REFERENCE_DATA", "absent")) / "data" / "sam_stocks" / "north_sea_cod"
PLAN = pd.DataFrame({"year": [2015, 2016, 2017], "target": ["f", "catch", "f"], "value": [0.32, 50_000, 0.25]})
AS_SAM = {"average_years": {"biology": 5}, "recruits": "resample", "recruit_years": 10, "progress": False}
DRAWS = 10_000

pytestmark = [pytest.mark.long, pytest.mark.skipif(not COD.is_dir(), reason="MSM_JAX_REFERENCE_DATA is not set")]


@pytest.fixture(scope="module")
def fit():
    return msm.fit(msm.import_study(COD / "inputs", "lowestoft", model="state_space").study, progress=False)


def with_sams_m(fit):
    """SAM takes the fish through 2015 at the M of 2016, the mean of 2011-2015, though its catch of 2015 is at that
    year's own. So the same estimates, in a study with that mean in 2015, should give SAM's later years."""
    biology = fit.study.tables["biology"].copy()
    mean = biology[biology["year"] > 2010].groupby("age")["m1"].mean()
    last = biology["year"] == 2015
    biology.loc[last, "m1"] = biology.loc[last, "age"].map(mean)
    return replace(fit, study=msm.Study(fit.study.settings, dict(fit.study.tables) | {"biology": biology}))


def beside_sam(run, source, **options):
    sam = pd.read_csv(COD / "reference" / "forecast.csv").query("run == @run").replace({"quantity": {"fbar": "f"}})
    return sam.merge(msm.project(source, plans=PLAN, **AS_SAM | options).catch_options, on=["year", "quantity"])


def both(fit, run, **options):
    """2015 from the study as it is, and the later years under SAM's M."""
    later = beside_sam(run, with_sams_m(fit), average_years={"biology": 5, "m1": 1}, **options)
    table = pd.concat([beside_sam(run, fit, **options).query("year == 2015"), later.query("year > 2015")])
    assert len(table) == 15
    return table


def test_the_forecast_without_noise(fit):
    table = both(fit, "deterministic", draws=0)
    # SAM's search stops at a catch of 50,000.17 t.
    np.testing.assert_allclose(table["estimate"], table["median"], rtol=1e-5)
    plain = beside_sam("deterministic", fit, draws=0)
    np.testing.assert_allclose(plain["estimate"], plain["median"], rtol=0.011)


def test_the_medians_and_intervals_agree_within_monte_carlo_error(fit):
    """SAM resamples its ten point estimates of recruits, and we those of each draw, so later recruits are left out."""
    table = both(fit, "stochastic", draws=DRAWS, meet="median").query("quantity != 'recruits' or year == 2015")
    sd = np.log(table["high"] / table["low"]) / 3.92
    # The standard errors of a normal's median and 2.5% point, for the difference of two runs.
    for ours, theirs, factor in (("estimate", "median", 1.253), ("lower", "low", 2.67), ("upper", "high", 2.67)):
        errors = np.log(table[ours] / table[theirs]) / (factor * sd * np.sqrt(2 / DRAWS))
        assert errors.abs().max() < 3, table.assign(errors=errors)
