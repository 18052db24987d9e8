"""What a posterior takes over from earlier results, and what a resumed run takes over from a checkpoint."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.inference import objective
from msm_jax.models.base import Finding
from tests.support.toy import line

SHORT = {"chains": 2, "draws": 40, "warmup": 40}


def fit_of(monkeypatch, hake, **changes):
    setup = line(b={"upper": 0.6}).setup
    setup = replace(setup, outputs=(replace(setup.outputs[0], table="annual"),), **changes)
    monkeypatch.setattr(objective, "build", lambda study: setup)
    return msm.fit(hake)


@pytest.fixture
def toy(monkeypatch, hake):
    return fit_of(monkeypatch, hake)


def moved(fit, by):
    """The same fit as another processor might end it, or with a large `by` at another point."""
    optimum = fit.optimum.assign(theta=fit.optimum["theta"] * (1 - by), hessian=fit.optimum["hessian"] * (1 + by))
    return replace(fit, groups=fit.groups | {"optimum": optimum})


def test_a_posterior_holds_no_table_of_an_earlier_analysis(toy):
    posterior = msm.sample(msm.residuals(toy), **SHORT)
    assert set(posterior.tables) == set(toy.tables)
    assert "analyses" not in posterior.summary
    assert any("tables of residuals belong to the earlier result" in text for text in posterior.warnings)


@pytest.mark.slow
def test_a_posterior_holds_no_figure_of_an_earlier_sampler(toy):
    assert "largest_weight" not in msm.sample(msm.sample(toy, method="sir", proposals=500), **SHORT).summary


@pytest.mark.slow
def test_a_models_own_tables_and_warnings_come_from_the_draws(monkeypatch, hake):
    fit = fit_of(
        monkeypatch,
        hake,
        extra_tables=lambda values, report: {"own": pd.DataFrame({"y": report["y"]})},
        review=lambda values, report: [Finding(f"b is {values['b']:.9f}")],
    )
    posterior = msm.sample(fit, **SHORT)
    np.testing.assert_allclose(posterior.own["y"], posterior.annual["estimate"], rtol=1e-12)
    (text,) = posterior.summary["model_warnings"]
    assert text in [f"b is {b:.9f}" for b in posterior.posterior["b"].values.ravel()]


@pytest.mark.slow
def test_a_posterior_does_not_ask_for_a_posterior(hake):
    fit = msm.fit(hake.replace({"predation.suitability": "none", "species.hake.recruitment.sigma": "estimate"}))
    assert any("take it from a posterior" in text for text in fit.warnings)
    assert not any("take it from a posterior" in x for x in msm.sample(fit, method="sir", proposals=500).warnings)


@pytest.mark.slow
def test_a_refit_of_a_posterior_says_that_it_uses_the_optimum(toy):
    result = msm.selftest(msm.sample(toy, **SHORT), replicates=2)
    assert "selftest come from the fit's optimum" in result.warnings[-1]


def test_sampling_resumes_from_a_fit_that_differs_in_its_last_digits(toy, tmp_path, capsys):
    first = msm.sample(toy, checkpoint=tmp_path / "state.npz", **SHORT)
    again = msm.sample(moved(toy, 1e-9), checkpoint=tmp_path / "state.npz", **SHORT)
    assert again.posterior.equals(first.posterior)
    assert (first.summary["resumed"], again.summary["resumed"]) == (0, 80)
    assert "Resuming from the checkpoint: 80 of 80" in capsys.readouterr().err


def test_sampling_says_when_it_starts_afresh(toy, hake, tmp_path, capsys):
    msm.sample(toy, checkpoint=tmp_path / "state.npz", **SHORT)
    other = replace(toy, study=hake.replace({"species.hake.m1": 0.3500001}))
    assert msm.sample(other, checkpoint=tmp_path / "state.npz", **SHORT).summary["resumed"] == 0
    assert "starts afresh" in capsys.readouterr().err


@pytest.mark.parametrize(
    "batch",
    [
        lambda fit, folder: msm.selftest(fit, replicates=3, checkpoint=folder),
        lambda fit, folder: msm.profile(fit, over="a", points=3, checkpoint=folder),
    ],
    ids=["selftest", "profile"],
)
@pytest.mark.slow
def test_a_batch_resumes_from_such_a_fit_and_not_from_another_optimum(toy, tmp_path, capsys, batch):
    batch(toy, tmp_path)
    batch(moved(toy, 1e-9), tmp_path)
    assert len(list(tmp_path.iterdir())) == 3
    assert "Resuming: 3 of 3 runs" in capsys.readouterr().err
    batch(moved(toy, 0.05), tmp_path)
    assert "start afresh" in capsys.readouterr().err
