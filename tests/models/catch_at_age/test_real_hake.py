import numpy as np
import pytest

import msm_jax as msm

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("suitability", ["stomachs", "none"])
@pytest.mark.parametrize("name", ["chilean_hake", "chilean_hake_lengths"])
def test_real_studies_converge_from_their_own_starts(reference_data, name, suitability):
    fit = msm.fit(msm.load(reference_data / "studies" / name, {"predation.suitability": suitability}))
    assert fit.converged
    assert fit.summary["max_gradient"] < 1e-6
    assert fit.summary["predation_residual"] < 1e-8
    assert (np.linalg.eigvalsh(fit.optimum["hessian"]) > 1e-6).sum() == fit.summary["parameters"]
    assert (fit.at_age["m2"].max() > 0) == (suitability == "stomachs")
    assert any("does not follow acoustic.index" in warning for warning in fit.warnings) == (name == "chilean_hake")


def test_default_sampling_mixes(reference_data):
    summary = msm.sample(reference_data / "studies" / "chilean_hake_lengths").summary
    assert (summary["chains"], summary["draws"], summary["divergences"]) == (4, 1000, 0)
    assert summary["max_rhat"] < 1.01
    assert summary["min_ess_bulk"] > 1000


def test_intervals_widen_with_the_error_in_the_stomachs(reference_data):
    changes = {"predation.suitability": "lognormal", "predation.diet_likelihood": "dirichlet_multinomial"}
    # At the default draws the largest R-hat lies near the limit, on either side as rounding has it.
    posterior = msm.sample(msm.load(reference_data / "studies" / "chilean_hake_lengths", changes), draws=2000)
    assert posterior.converged
    assert "hake.diet" in posterior.fits["source"].unique()
    exact = msm.fit(reference_data / "studies" / "chilean_hake_lengths")
    with_error, without = (x.at_age.query("age == 0").eval("m2_se / m2").median() for x in (posterior, exact))
    assert with_error > 1.2 * without


def test_extra_mortality_and_selectivity_blocks_follow_the_fall_in_the_index(reference_data):
    study = msm.load(reference_data / "studies" / "chilean_hake")
    changes = {f"fleets.{name}.selectivity.blocks": [2002, 2007] for name in ("fishery", "acoustic")}
    changes["species.hake.m1_terms.squid"] = {"form": "extra", "years": [2002, 2006]}
    plain, changed = msm.fit(study), msm.fit(study.replace(changes))
    assert changed.converged
    assert changed.summary["components"]["acoustic.index"] < plain.summary["components"]["acoustic.index"] - 20
    assert not any("does not follow acoustic.index" in warning for warning in changed.warnings)
