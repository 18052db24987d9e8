"""The same calls on models other than catch_at_age."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.diagnostics.retro import peeled


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (msm.retro, "no run of years"),
        (msm.jitter, "estimates no parameter"),
        (msm.selftest, "estimates no parameter"),
        (msm.project, "cannot look ahead"),
        (msm.reference_points, "cannot look ahead"),
        (lambda study: msm.profile(study, "m1"), "no likelihood"),
        (lambda study: msm.sensitivity(study, "suitability"), "no such suitability"),
    ],
)
def test_a_steady_state_model_says_what_does_not_apply(call, message):
    with pytest.raises(msm.InputError, match=message):
        call("mediterranean")


def test_a_vpa_is_shortened_and_its_given_terminal_f_moves_with_its_last_year():
    rows = [("hoki", None, None, 0.2), ("hoki", 2005, 14, 0.3), ("hoki", 2007, None, 0.5)]
    table = pd.DataFrame(rows, columns=["species", "year", "age", "f"])
    study = msm.load("southern-chile").replace({"species.hoki.terminal_f": "table"}, tables={"terminal_f": table})
    shorter = peeled(study, 2005)
    assert shorter.years[-1] == shorter.data["catch_at_age"]["year"].max() == 2005
    assert shorter.data["terminal_f"].dropna(subset="year")[["year", "f"]].to_numpy().tolist() == [[2005, 0.5]]


@pytest.fixture(scope="module")
def production():
    return msm.fit("central-chile")


@pytest.mark.slow
def test_the_production_model_gives_the_thesiss_table_5(production):
    """It has M2 up by 14.9-24.5% with a fifth less other food, and down by 14.1-19.7% with a fifth less suitability."""
    keys = ["other_food", "suitability", "recruitment_scale"]
    result = msm.sensitivity(production, keys, factors=[0.8, 1.2, 0.9999, 1.0001], outputs=["biomass", "m2[sardine]"])
    table = result.sensitivity.set_index(["factor", "output", "input", "species"]).sort_index()
    assert table["converged"].all()
    ranges = table.loc[0.8, "m2[sardine]"].loc[keys[:2], ["min_change", "max_change"]]
    np.testing.assert_allclose(ranges, [[14.9, 24.5], [-19.7, -14.1]], atol=3)
    exact = result.elasticities.set_index(["output", "input", "species"])["elasticity"].sort_index()
    np.testing.assert_allclose(exact, (table.loc[1.0001, "change"] - table.loc[0.9999, "change"]) / 0.02, rtol=0.01)


@pytest.mark.slow
def test_stocks_that_grow_without_limit_have_a_forecast_and_no_reference_points(production):
    result = msm.reference_points(msm.project(production, years=2, draws=10))
    assert np.isfinite(result.projection["estimate"]).all()
    assert result.reference_points["catch"].isna().all()
    assert sum("reference points are blank" in text for text in result.warnings) == 1
    assert not any("still rises" in text for text in result.warnings)
