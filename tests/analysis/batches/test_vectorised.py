"""The GPU's way of running a batch, taken on the CPU."""

from collections import defaultdict

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.batches import stacks, vectorised
from msm_jax.analysis.diagnostics.selftest import Replicates
from msm_jax.runtime import devices
from msm_jax.runtime.programs import Program

STACKED = {"gradient_many", "descend_many", "linearise_many"}


@pytest.fixture
def vectorise(monkeypatch):
    """Call it to take the GPU's path from then on. Returns, by program, the objectives' rows in each of its calls."""

    def switch():
        calls, original = defaultdict(list), Program.__call__

        def call(self, *arguments, **static):
            calls[self.__name__].append(arguments[1].tolist() if self.__name__ in STACKED else None)
            return original(self, *arguments, **static)

        monkeypatch.setattr(devices, "vectorises", lambda: True)
        monkeypatch.setattr(Program, "__call__", call)
        return calls

    return switch


def heights(calls):
    return {len(rows) for name in STACKED for rows in calls[name]}


def test_vmap_gives_what_threads_do_even_when_a_run_fails(toy, vectorise, monkeypatch):
    original = Replicates.refit
    monkeypatch.setattr(Replicates, "refit", lambda self, number: 1 / 0 if number == 1 else original(self, number))
    threaded, calls = msm.selftest(toy, replicates=5), vectorise()
    pd.testing.assert_frame_equal(msm.selftest(toy, replicates=5).selftest_parameters, threaded.selftest_parameters)
    assert set(calls) >= STACKED and heights(calls) == {5}
    assert [len(set(rows)) for rows in calls["linearise_many"]] == [4]


def test_stacks_are_cut_to_fit_the_devices_memory(toy, vectorise, monkeypatch):
    threaded, calls = msm.jitter(toy, starts=5), vectorise()
    monkeypatch.setattr(stacks, "memory_limit", lambda: 1)
    pd.testing.assert_frame_equal(msm.jitter(toy, starts=5).jitter, threaded.jitter)
    assert heights(calls) == {1}


def test_searches_go_in_even_waves_that_fit_the_hosts_memory(toy, vectorise, monkeypatch):
    threaded, calls = msm.selftest(toy, replicates=9), vectorise()
    monkeypatch.setattr(vectorised, "held_on_host", lambda _: vectorised.HOST_MEMORY // 8)
    pd.testing.assert_frame_equal(msm.selftest(toy, replicates=9).selftest, threaded.selftest)
    assert [len(set(rows)) for rows in calls["linearise_many"]] == [5, 4] and heights(calls) == {5}


def test_a_device_that_fails_costs_its_runs_and_hangs_nothing(toy, vectorise, monkeypatch):
    def fail(*_):
        raise MemoryError("out of memory")

    vectorise()
    monkeypatch.setattr(stacks.Stack, "answer", fail)
    result = msm.selftest(toy, replicates=3)
    assert result.summary["analyses"]["selftest"]["failed"] == 3
    assert "out of memory" in result.warnings[-1]


@pytest.mark.slow
def test_vmap_gives_what_threads_do_for_peels_and_replicates_with_predation(hake_fit, vectorise):
    threaded, calls = msm.retro(msm.selftest(hake_fit, replicates=3), peels=3), vectorise()
    replicates = msm.selftest(hake_fit, replicates=3)
    # However many Newton steps each took, all three Hessians came together, in blocks of 16 of the parameters.
    assert len(calls["linearise_many"]) == -(-hake_fit.summary["parameters"] // 16)
    in_lockstep = msm.retro(replicates, peels=3)
    assert heights(calls) == {3}
    for name in ("retro", "selftest", "selftest_parameters"):
        pd.testing.assert_frame_equal(in_lockstep.tables[name], threaded.tables[name], rtol=1e-6, atol=1e-5)
