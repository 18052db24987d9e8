import numpy as np
import pytest

import msm_jax as msm


def test_single_species_against_multispecies(single_fit, hake_fit):
    result = msm.compare({"single": single_fit, "multi": hake_fit})
    expected = [2 * fit.summary["objective"] + 2 * 42 for fit in (single_fit, hake_fit)]
    np.testing.assert_allclose(result.comparison["aic"], expected)
    assert result.comparison["delta_aic"].min() == 0
    single, multi = (fit.annual.query("quantity == 'recruits'")["estimate"] for fit in (single_fit, hake_fit))
    row = result.comparison_differences.set_index("quantity").loc["recruits"]
    assert (row["mre"], row["mdare"]) == pytest.approx(
        (100 * (multi / single - 1).mean(), 100 * (multi / single - 1).median())
    )


@pytest.mark.parametrize(
    ("table", "column", "reason"),
    [("indices", "value", "different data"), ("length_compositions", "sample_size", "different sample sizes")],
)
def test_there_is_no_aic_across_different_data(hake, hake_fit, table, column, reason):
    rows = hake.tables[table]
    result = msm.compare([hake_fit, hake.replace(tables={table: rows.assign(**{column: 1.1 * rows[column]})})])
    assert result.comparison["aic"].isna().all()
    assert reason in result.warnings[-1]


def test_a_fit_that_did_not_converge_is_named_and_gets_no_aic(hake, hake_fit):
    result = msm.compare({"good": hake_fit, "stopped": msm.fit(hake, max_steps=3)})
    assert result.comparison["aic"].isna().all()
    assert result.comparison["converged"].tolist() == [True, False]
    assert any(text.startswith("stopped: NOT CONVERGED") for text in result.warnings)


@pytest.mark.slow
def test_loo_is_near_leaving_each_point_out_of_a_straight_line(toy):
    from scipy.stats import norm

    from tests.support.toy import BEST, COVARIANCE, DESIGN, LOG_Y, SD

    first, second = (msm.sample(toy, chains=2, draws=1000, seed=seed) for seed in (0, 1))
    table = msm.compare([first, second]).comparison
    kept = 1 - np.diag(DESIGN @ COVARIANCE @ DESIGN.T) / SD**2
    exact = norm.logpdf((LOG_Y - DESIGN @ BEST) / kept, 0, SD / np.sqrt(kept)).sum()
    np.testing.assert_allclose(table["elpd_loo"], exact, atol=0.7)
    assert table["aic"].isna().all()
    assert "holds draws and not a fit" in msm.compare([first, toy]).warnings[-1]


def test_one_result_is_not_a_comparison(hake):
    with pytest.raises(msm.InputError, match="at least two"):
        msm.compare([hake])
