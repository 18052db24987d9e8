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
