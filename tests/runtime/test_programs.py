import os
import threading
from concurrent.futures import wait

import numpy as np

from msm_jax.runtime import program_files, programs
from msm_jax.runtime.programs import Program, expecting_the_programs_of


def test_an_executable_is_reused_and_a_damaged_one_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    traces = []

    def double(x):
        traces.append(1)
        return 2 * x

    double.__module__ = "msm_jax.example"
    assert [Program(double)(np.float64(x)) for x in (1, 2)] == [2, 4]
    assert len(traces) == 1
    for path in tmp_path.iterdir():
        path.write_bytes(b"damaged")
    assert Program(double)(np.float64(3)) == 6
    assert len(traces) == 2


def test_a_program_with_one_number_altered_inside_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    factor, altered = np.float64(1.2345678), np.float64(7)

    def scaled(x):
        return factor * x

    Program(scaled)(np.float64(1))
    (path,) = tmp_path.glob("*.program")
    assert factor.tobytes() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(factor.tobytes(), altered.tobytes()))
    assert Program(scaled)(np.float64(1)) == factor


def test_a_program_that_runs_long_is_optimised_in_full_and_filed_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    monkeypatch.setenv("XLA_FLAGS", os.environ["XLA_FLAGS"].replace("--xla_backend_optimization_level=0", ""))
    options, asked = programs._compiler_options.__wrapped__, []
    monkeypatch.setattr(programs, "_compiler_options", lambda *given: asked.append(options(*given)) or asked[-1])

    def double(x):
        return 2 * x

    double.__module__ = "msm_jax.example"
    assert [Program(double, runs_long=long)(np.float64(3)) for long in (False, True)] == [6, 6]
    assert [given.get("xla_backend_optimization_level") for given in asked] == [1, None]
    assert len(list(tmp_path.glob("*.program"))) == 2


def test_a_flag_of_the_users_that_overrules_ours_is_not_served_the_program_made_without_it(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    for name in ("_machine", "_compiler_options"):
        monkeypatch.setattr(programs, name, getattr(programs, name).__wrapped__)
    for flag in ("", " --xla_cpu_multi_thread_eigen=true"):
        monkeypatch.setenv("XLA_FLAGS", os.environ["XLA_FLAGS"] + flag)
        assert Program(lambda x: 2 * x)(np.float64(3)) == 6
    assert len(list(tmp_path.glob("*.program"))) == 2


def test_a_flag_in_the_users_file_of_flags_overrules_ours_too(tmp_path, monkeypatch):
    (tmp_path / "flags").write_text("--xla_backend_optimization_level=3\n")
    monkeypatch.setenv("XLA_FLAGS", str(tmp_path / "flags"))
    assert programs._left_to_us({"xla_backend_optimization_level": 1, "xla_other": 2}) == {"xla_other": 2}


def test_code_outside_the_package_is_never_taken_for_its_earlier_self(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    assert [Program(lambda x, k=k: k * x)(np.float64(1)) for k in (2, 3)] == [2, 3]


def test_programs_are_read_ahead_and_a_wrong_guess_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    read, readers = program_files._read, []

    def watched(*arguments):
        readers.append(threading.current_thread())
        return read(*arguments)

    def both(x):
        return {"sum": x["a"] + x["b"], "product": x["a"] * x["b"]}

    def run(a):
        with expecting_the_programs_of("work"):
            wait(list(program_files._ahead.values()))
            return Program(both)({"a": a, "b": np.float64(3)})

    both.__module__ = "msm_jax.example"
    run(np.float64(1))
    monkeypatch.setattr(program_files, "_read", watched)
    assert run(np.float64(2)) == {"sum": 5, "product": 6}
    assert len(readers) == 1
    assert readers[0] is not threading.current_thread()
    assert run(np.array([1.0, 2]))["product"].tolist() == [3, 6]
