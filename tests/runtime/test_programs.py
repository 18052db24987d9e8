import numpy as np

from msm_jax.runtime.programs import Program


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


def test_code_outside_the_package_is_never_taken_for_its_earlier_self(tmp_path, monkeypatch):
    monkeypatch.setenv("MSM_JAX_CACHE", str(tmp_path))
    assert [Program(lambda x, k=k: k * x)(np.float64(1)) for k in (2, 3)] == [2, 3]
