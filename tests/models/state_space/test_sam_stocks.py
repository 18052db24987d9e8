"""Four real stocks, imported and fitted cold, against their fits by SAM."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from benchmarks.parts.states import tmb_fits
from benchmarks.tmb.bridge import tmb_is_installed

pytestmark = pytest.mark.slow

COD = "north_sea_cod"
STOCKS = [COD, "north_sea_herring", "northeast_arctic_haddock", "northeast_atlantic_mackerel"]
OUR_NAMES = {"fbar": "f", "tsb": "biomass"}


@cache
def fitted(folder):
    return msm.fit(msm.import_study(folder / "inputs", "lowestoft", model="state_space").study)


def reference(folder, name):
    return pd.read_csv(folder / "reference" / f"{name}.csv").replace({"quantity": OUR_NAMES})


@pytest.fixture
def cod(reference_data):
    return reference_data / "data/sam_stocks" / COD


@pytest.mark.parametrize("stock", STOCKS)
def test_a_cold_fit_is_sams(reference_data, stock):
    folder = reference_data / "data/sam_stocks" / stock
    result, theirs = fitted(folder), reference(folder, "time_series").dropna(subset="estimate")
    assert result.converged
    assert result.summary["objective"] == pytest.approx(reference(folder, "objective")["marginal"][0], abs=1e-6)
    ours = theirs[["quantity", "year"]].merge(result.annual, "left")
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], 1e-4)
    np.testing.assert_allclose(ours["se"] / ours["estimate"], theirs["log_se"], 0.01)


def test_cods_peels_give_sams_rho(cod):
    theirs = reference(cod, "mohn_rho")
    ours = theirs[["quantity"]].merge(msm.retro(fitted(cod), peels=5).retro_rho, "left")
    np.testing.assert_allclose(ours["rho"], theirs["rho"], atol=1e-4)


def test_cods_residuals_are_sams_once_the_stock_is_determined(cod):
    ours, theirs = (
        x.query("year >= 1965") for x in (msm.residuals(fitted(cod)).osa_residuals, reference(cod, "osa_residuals"))
    )
    np.testing.assert_array_equal(ours["bin"].astype(int), theirs["age"])
    np.testing.assert_allclose(ours["residual"], theirs["residual"], atol=1e-4)


def test_the_benchmarks_template_is_the_same_model(cod):
    if not tmb_is_installed():
        pytest.skip("needs R with TMB")
    (found,), theirs = tmb_fits(fitted(cod).study), reference(cod, "time_series").query("quantity == 'ssb'")
    assert found["objective"] == pytest.approx(reference(cod, "objective")["marginal"][0], abs=1e-5)
    np.testing.assert_allclose(found["log_se"], theirs["log_se"], 0.01)
