"""Batches on a Dask cluster of this machine's own, over loopback."""

import os
import signal
import socket
import sys

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.batches import cluster
from msm_jax.analysis.batches import runner as batch

REPLICATES = 16


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path_factory.mktemp("dask"))}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options) as local:
        yield local


@pytest.fixture(scope="module")
def alone(hake_fit):
    return msm.selftest(hake_fit, replicates=REPLICATES)


@pytest.mark.slow
def test_a_cluster_gives_what_one_process_does(hake_fit, workers, alone):
    shared = msm.selftest(hake_fit, replicates=REPLICATES, scheduler=workers.scheduler_address)
    pd.testing.assert_frame_equal(shared.selftest, alone.selftest, check_exact=True)


@pytest.mark.slow
def test_and_still_does_when_a_worker_is_stopped_midway(hake_fit, workers, alone, monkeypatch):
    finished, victim = [], workers.workers[0].pid

    def stop_a_worker(self, number, outcome):
        finished.append(number)
        if len(finished) == 3:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(batch.SavedRuns, "save", stop_a_worker)
    shared = msm.selftest(hake_fit, replicates=REPLICATES, scheduler=workers.scheduler_address)
    assert workers.workers[0].pid != victim
    assert sorted(finished) == list(range(REPLICATES))
    pd.testing.assert_frame_equal(shared.selftest, alone.selftest, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(toy, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(msm.InputError, match="No Dask scheduler answers"):
            msm.selftest(toy, replicates=2, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_the_extra_the_remedy_is_given(toy, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(msm.InputError, match="cluster extra"):
        msm.selftest(toy, replicates=2, scheduler="never-reached")
