"""Terminal F estimated through the whole multispecies calculation."""

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from tests.models.msvpa.systems import M1, WEIGHT, YEARS, simulate, study_of
from tests.support.evaluate import evaluate, theta_of

# What scripts/make_southern_chile.py prints.
TRUE_F = {"southern_hake": 0.1992, "hoki": 0.4751, "blue_whiting": 0.1926, "kingklip": 0.2611}


@pytest.fixture(scope="module")
def surveyed():
    """Only sprat are surveyed, so all that is known of cod comes through predation."""
    truth = simulate()
    seen = truth.numbers * np.exp(-0.25 * (truth.f + M1 + truth.m2)) * WEIGHT
    index = pd.DataFrame({"fleet": "acoustic", "year": YEARS, "value": 0.5 * seen[:, 0, 6:8].sum(axis=1), "cv": 0.1})
    changes = {
        "fleets.acoustic": {"species": "sprat", "time": 0.25, "min_age": 1, "max_age": 2},
        "species.cod.terminal_f": "estimate",
        "species.sprat.terminal_f": "estimate",
    }
    # An estimate needs a survey of its own species; this one is too vague to matter.
    vague = pd.DataFrame({"fleet": "trawl", "year": [2000], "value": truth.numbers[0, 0, :5].sum(), "log_sd": 10})
    changes["fleets.trawl"] = {"species": "cod", "measures": "numbers", "catchability": 1.0}
    study = study_of(truth).replace(changes, tables={"indices": pd.concat([index, vague])})
    best = {"cod.terminal_f": truth.f[..., :5].max(), "sprat.terminal_f": truth.f[..., 5:].max()}
    return study, best | {"acoustic.catchability": 0.5}


def test_the_true_parameters_predict_the_surveys(surveyed):
    study, best = surveyed
    predicted = evaluate(study, best).predicted["acoustic.index"]
    np.testing.assert_allclose(predicted, study.tables["indices"]["value"][:8], rtol=1e-7)


def test_the_gradient_passes_through_predation(surveyed):
    estimation = Estimation.of(surveyed[0].replace({"predation.tolerance": 1e-13}))
    both = jax.jit(jax.value_and_grad(estimation.objective))
    theta = theta_of(estimation, surveyed[1]) + 0.2
    slope = [(both(theta + step)[0] - both(theta - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(theta))]
    assert abs(slope[0]) > 0.1
    np.testing.assert_allclose(both(theta)[1], slope, rtol=1e-6, atol=1e-7)


@pytest.fixture(scope="module")
def example():
    return msm.fit("southern-chile")


@pytest.mark.slow
def test_the_example_recovers_its_terminal_f(example):
    assert example.converged and "simulated" in example.summary["provenance"]
    estimates = example.parameters.set_index("name")
    for name, f in TRUE_F.items():
        assert estimates.loc[f"{name}.terminal_f", "lower"] < f < estimates.loc[f"{name}.terminal_f", "upper"]
        rows = example.fits.query("species == @name")
        spread = np.sqrt((np.log(rows["observed"] / rows["predicted"]) ** 2).mean())
        assert estimates.loc[f"{name}_adults.index_sd", "estimate"] == pytest.approx(spread, rel=1e-5)
    assert "single_species" in example.plot_names() and example.plot("single_species").axes


@pytest.mark.slow
def test_the_posterior_agrees_with_the_fit(example):
    posterior = msm.sample(example, chains=2, draws=120, warmup=80, seed=1)
    ours, fitted = (x.parameters.set_index("name").loc["hoki.terminal_f"] for x in (posterior, example))
    assert posterior.summary["divergences"] == 0
    assert abs(ours["estimate"] - fitted["estimate"]) < 0.5 * fitted["se"]
    assert 0.7 < ours["se"] / fitted["se"] < 1.5
