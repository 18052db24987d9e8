"""Other programs' published results, from their inputs."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from tests.models.msvpa.real_studies import baltic_study, chile_study, xsa_study


@pytest.mark.parametrize("stock", ["cod4", "ple7a"])
def test_popes_approximation_matches_xsa(reference_data, stock):
    rows = pd.read_csv(reference_data / "data/north_sea_vpa/xsa_reference_runs.csv").query("stock == @stock")
    both = msm.fit(xsa_study(rows)).at_age.merge(rows, on=["year", "age"]).query("age < 9")
    assert len(both) == 8 * rows["year"].nunique()
    np.testing.assert_allclose(both["numbers"], both["reference_N_thousands"], rtol=1e-3)
    # The reference gives F to five decimals.
    np.testing.assert_allclose(both["f"], both["reference_F_per_year"], rtol=1e-3, atol=5e-6)


def test_the_baltic_key_run_comes_back(reference_data):
    study, published = baltic_study(reference_data / "data/baltic_sea")
    both = msm.fit(study).at_season.merge(published, on=["species", "year", "season", "age"])
    assert len(both) == 3072
    np.testing.assert_allclose(both["numbers"], both["N_start_thousands"], rtol=0.01)
    np.testing.assert_allclose(both["m2"] / 4, both["M2_per_quarter"], rtol=0.01)


@pytest.mark.slow
def test_real_southern_chile_solves(reference_data):
    result = msm.fit(chile_study(reference_data / "data/southern_chile"))
    assert result.converged and result.summary["predation_residual"] < 1e-8
    m2 = result.at_age.query("species == 'hoki'").groupby("age")["m2"].mean()
    assert m2[1] > 0.35 > 10 * m2[8]
