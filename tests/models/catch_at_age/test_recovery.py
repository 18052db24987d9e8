import numpy as np
import pytest

import msm_jax as msm
from tests.support.simulator import CATCHABILITY, simulate


@pytest.fixture(scope="module")
def recovered():
    settings, tables, truth = simulate()
    fit = msm.fit(msm.Study(settings, tables))
    return fit, fit.at_age.merge(truth, on=["species", "year", "age"], suffixes=("", "_true"), validate="1:1")


def test_noise_free_data_give_back_numbers_f_and_m2(recovered):
    fit, both = recovered
    assert fit.converged
    assert len(both) == 15 * 14
    assert both["m2_true"].max() > 0.3
    for column in ("numbers", "f", "m2"):
        np.testing.assert_allclose(both[column], both[f"{column}_true"], rtol=0.01)
    assert fit.parameters.set_index("name").loc["cod_survey.catchability", "estimate"] == pytest.approx(
        CATCHABILITY, 0.01
    )


def test_labels_are_true_ages(recovered):
    fit, both = recovered
    assert fit.at_age.groupby("species")["age"].min().to_dict() == {"sprat": 0, "cod": 1}
    numbers = fit.estimates["numbers"].sel(statistic="estimate", species="cod", year=2005)
    assert np.isnan(numbers.sel(age=0))
    assert numbers.sel(age=1) == both.query("species == 'cod' and year == 2005 and age == 1")["numbers"].item()


def test_consumption_balances_m2_and_the_ration(recovered):
    fit, _ = recovered
    stock = fit.at_age.merge(fit.study.tables["biology"], on=["species", "year", "age"])
    z = stock["f"] + stock["m1"] + stock["m2"]
    mean = stock["numbers"] * (1 - np.exp(-z)) / z
    lost = (stock["m2"] * mean * stock["weight"]).groupby([stock["species"], stock["year"]]).sum()
    eaten = fit.consumption.groupby(["prey", "year"])["biomass"].sum()
    np.testing.assert_allclose(eaten[["cod", "sprat"]], lost, rtol=1e-7)
    np.testing.assert_allclose(eaten.groupby("year").sum(), (mean * stock["ration"]).groupby(stock["year"]).sum())
