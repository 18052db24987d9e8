"""The loop with a single-species assessment of the bundled hake."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.closed_loop.assessor import Assessor
from msm_jax.runtime import devices
from msm_jax.runtime.device_choice import using_device

pytestmark = pytest.mark.long

RULE = {"hake": {"annual_f": 0.25, "trigger": 2e6, "limit": 1e5}}
OPTIONS = {"assessment": "single-species", "rule": RULE, "years": 4, "replicates": 2, "progress": False}


@pytest.fixture(scope="module")
def plain(hake_fit):
    return msm.mse(hake_fit, **OPTIONS)


@pytest.fixture
def refits(monkeypatch):
    """Each refit's assessor, year and data."""
    calls, original = [], Assessor.refit

    def refit(self, year, data, *rest):
        calls.append((self, year, dict(data)))
        return original(self, year, data, *rest)

    monkeypatch.setattr(Assessor, "refit", refit)
    return calls


def typed_in(study, last_year, data):
    """The single-species study as a user would bring it up to date."""
    tables, end = dict(study.tables), study.years[-1]
    for (name, year), values in data.items():
        fleet, kind = name.split(".")
        table, column = {"catch": ("catch", "catch"), "index": ("indices", "value")}.get(kind, (None, "value"))
        old = study.tables[table := table or "length_compositions"].query(f"fleet == '{fleet}'")
        latest = old[old["year"] == old["year"].max()].iloc[[0] * len(values)].assign(year=year, **{column: values})
        latest = latest.assign(length=np.unique(old["length"])) if kind == "lengths" else latest
        tables[table] = pd.concat([tables[table], latest], ignore_index=True)
    if "year" in (biology := tables["biology"]):
        later = [biology[biology["year"] == end].assign(year=year) for year in range(end + 1, last_year + 1)]
        tables["biology"] = pd.concat([biology, *later], ignore_index=True)
    return study.replace({"years": [study.years[0], last_year], "predation.suitability": "none"}, tables=tables)


def test_a_masked_refit_gives_the_advice_and_estimate_of_an_ordinary_fit(hake_fit, refits):
    rows = msm.mse(hake_fit, **OPTIONS | {"replicates": 0}).mse_replicates.set_index("year")
    _, year, data = refits[1]
    fit = msm.fit(typed_in(hake_fit.study, year, data), progress=False)
    forecast = msm.project(fit, rule=RULE, years=1, draws=0, progress=False).projection.set_index("quantity")
    estimate = fit.annual.query(f"quantity == 'ssb' and year == {year}")["estimate"].item()
    assert rows.loc[year + 1, "advice"] == pytest.approx(forecast.loc["catch", "estimate"], rel=1e-5)
    assert rows.loc[year + 1, "catch"] == pytest.approx(rows.loc[year + 1, "advice"], rel=1e-7)
    assert rows.loc[year + 1, "stock_error"] == pytest.approx(estimate / rows.loc[year, "ssb"] - 1, abs=1e-5)


def test_data_have_the_stated_errors_and_are_the_same_through_tables(hake_fit, refits):
    rows = msm.mse(hake_fit, **OPTIONS | {"replicates": 12}).mse_replicates
    last = [call for call in refits if call[1] == 2006]
    # The first year's advice, and so its catch, is the same in every replicate.
    errors = np.log([data["fishery.catch", 2004][0] / rows["catch"].iloc[0] for _, _, data in last])
    assert 0.5 < np.sqrt(np.mean(errors**2)) / hake_fit.study.tables["catch"]["cv"].iloc[-1] < 1.6
    assessor, year, data = last[0]
    size = hake_fit.study.tables["length_compositions"].query("fleet == 'fishery'")["sample_size"].iloc[-1]
    np.testing.assert_allclose(counts := size * data["fishery.lengths", 2005], counts.round(), atol=1e-9)
    closed = data | {("fishery.catch", 2005): np.zeros(1), ("fishery.lengths", 2005): None}
    with using_device("cpu"):
        for one in (data, closed):
            quick, whole = assessor.through_observations(year, one), assessor.through_tables(year, one)
            assert quick.layout.free.tolist() == whole.layout.free.tolist()
            for name, theirs in whole.setup.model.observations.items():
                np.testing.assert_array_equal(quick.setup.model.observations[name].seen, theirs.seen)
                np.testing.assert_allclose(quick.setup.model.observations[name].observed, theirs.observed, rtol=1e-12)


def test_a_failed_refit_is_counted_and_keeps_last_years_advice(hake_fit, plain, monkeypatch):
    original = Assessor.refit

    def fail_in_2005(self, year, *rest):
        return replace(original(self, year, *rest), failure="It would not." * (year == 2005))

    monkeypatch.setattr(Assessor, "refit", fail_in_2005)
    result = msm.mse(hake_fit, **OPTIONS)
    advice = result.mse_replicates.pivot(index="replicate", columns="year", values="advice")
    assert (advice[2006] == advice[2005]).all() and (advice[2007] != advice[2006]).all()
    assert result.mse_summary.query("quantity == 'failed'")["estimate"].item() == 0.25
    assert any("2 of 8 assessments failed" in text and "It would not." in text for text in result.warnings)
    assert not plain.mse_replicates["failed"].any()


def test_it_resumes_but_not_under_another_rule(hake_fit, plain, refits, tmp_path):
    msm.mse(hake_fit, checkpoint=tmp_path, **OPTIONS)
    next(tmp_path.glob("run-*")).unlink()
    refits.clear()
    pd.testing.assert_frame_equal(msm.mse(hake_fit, checkpoint=tmp_path, **OPTIONS).mse_years, plain.mse_years)
    assert len(refits) == 3
    assert "resumed" not in msm.mse(hake_fit, checkpoint=tmp_path, max_change=0.5, **OPTIONS).summary["analyses"]["mse"]


def test_vmap_gives_what_threads_do(hake_fit, plain, monkeypatch):
    monkeypatch.setattr(devices, "vectorises", lambda: True)
    pd.testing.assert_frame_equal(msm.mse(hake_fit, **OPTIONS).mse_replicates, plain.mse_replicates, rtol=1e-6)


def test_a_cluster_gives_what_threads_do(hake_fit, plain, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path), "n_workers": 1}
    with distributed.LocalCluster(
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, **options
    ) as local:
        result = msm.mse(hake_fit, scheduler=local.scheduler_address, **OPTIONS)
    pd.testing.assert_frame_equal(result.mse_replicates, plain.mse_replicates, check_exact=True)
