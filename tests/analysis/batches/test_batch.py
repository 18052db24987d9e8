"""The self-test, and through it each way of running a batch."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import msm_jax as msm
from msm_jax.analysis.diagnostics.selftest import Replicates, recovery
from msm_jax.runtime.blas import one_blas_thread
from tests.support.toy import BEST, COVARIANCE


@pytest.fixture
def refitted(monkeypatch):
    """The numbers of the replicates that get fitted. Any put in `faults` raise that error instead."""
    numbers, faults, original = [], {}, Replicates.refit

    def refit(self, number):
        if number in faults:
            raise faults[number]
        numbers.append(number)
        return original(self, number)

    monkeypatch.setattr(Replicates, "refit", refit)
    return numbers, faults


def test_a_straight_line_is_unbiased_and_covered(toy):
    rows = msm.selftest(toy, replicates=300).selftest_parameters
    assert rows["coverage"].between(91.5, 98.5).all()
    relative_se = 100 * np.sqrt(np.diag(COVARIANCE)) / BEST
    np.testing.assert_allclose(rows["rmse"], relative_se, rtol=0.12)
    assert (rows["bias"].abs() < 0.25 * relative_se).all()


def test_recovery_by_hand():
    runs = np.array([[11.0, 9, 12], [13, 11, 15], [9, np.nan, np.nan], [12, 8, 14]])[..., None]
    found = recovery(np.array([10.0]), runs)
    assert (found["bias"].item(), found["coverage"].item()) == pytest.approx((15, 50))
    assert found["rmse"].item() == pytest.approx(np.sqrt((100 + 900 + 100 + 400) / 4))


def test_a_replicate_that_fails_is_reported_and_the_others_finish(toy, refitted):
    refitted[1][2] = FloatingPointError("overflow")
    result = msm.selftest(toy, replicates=5)
    assert sorted(refitted[0]) == [0, 1, 3, 4]
    assert result.summary["analyses"]["selftest"]["failed"] == 1
    assert "Replicate 3 failed" in result.warnings[-1]
    assert "overflow" in result.warnings[-1]


def test_numpy_keeps_to_one_thread_during_a_batch_and_gets_its_others_back(toy, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during, original = [], Replicates.refit
    monkeypatch.setattr(Replicates, "refit", lambda *given: during.append(threads()) or original(*given))
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("This NumPy's threads cannot be set.")
        msm.selftest(toy, replicates=2)
        assert (during, threads()) == ([{1}, {1}], {2})
        # As when two of the user's threads run a batch each, and the first to start is the first to end.
        second = one_blas_thread()
        with ThreadPoolExecutor(1) as other:
            with one_blas_thread():
                other.submit(second.__enter__).result()
            assert threads() == {1}
            other.submit(second.__exit__, None, None, None).result()
            assert threads() == {2}


def test_an_interrupted_batch_resumes(toy, refitted, tmp_path):
    numbers, faults = refitted
    whole = msm.selftest(toy, replicates=12)
    numbers.clear()
    faults[6] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        msm.selftest(toy, replicates=12, checkpoint=tmp_path)
    assert set(range(6)) <= set(numbers)
    faults.clear()
    resumed = msm.selftest(toy, replicates=12, checkpoint=tmp_path)
    assert sorted(numbers) == list(range(12))
    pd.testing.assert_frame_equal(resumed.selftest_parameters, whole.selftest_parameters)


def test_saved_runs_of_another_batch_are_not_used(toy, refitted, tmp_path):
    first, second = (msm.selftest(toy, replicates=3, seed=seed, checkpoint=tmp_path) for seed in (0, 1))
    assert len(refitted[0]) == 6
    assert not np.allclose(first.selftest_parameters["bias"], second.selftest_parameters["bias"])


@pytest.mark.slow
def test_the_same_seed_gives_the_same_replicates_in_another_process(hake_fit, tmp_path):
    hake_fit.save(tmp_path, report=False)
    words = ["selftest", str(tmp_path), "--replicates", "3", "--seed", "4", "--no-report"]
    subprocess.run([sys.executable, "-m", "msm_jax", *words], check=True, capture_output=True)
    pd.testing.assert_frame_equal(
        msm.open_result(tmp_path).selftest, msm.selftest(hake_fit, replicates=3, seed=4).selftest, check_dtype=False
    )


@pytest.mark.slow
def test_the_hake_example_covers_its_spawning_biomass_and_predation(hake_fit):
    summary = msm.selftest(hake_fit, replicates=200).selftest_summary.set_index("quantity")
    assert set(summary["replicates"]) == {200}
    assert summary.loc[["ssb", "m2", "m2_at_age"], "coverage"].between(90, 98).all()
