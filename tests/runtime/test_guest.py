"""msm_jax in a process that its user has set up in their own way."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import pytest

import msm_jax as msm
from msm_jax.runtime import flags

OURS = {"ours": "1", "-shared": "2"}
FLAG = "--xla_backend_extra_options"
# Two programs, so that a second warning would show.
WORK = """
import numpy as np
from msm_jax.runtime.programs import Program
from msm_jax.runtime.jax_settings import options_in_force
for size in (1, 2):
    Program(lambda x: 2 * x)(np.ones(size))
print(b"small_while_loop" in options_in_force(), jax.device_count())
"""


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ("", f"{FLAG}=ours=1,-shared=2"),
        ("--other=4", f"--other=4 {FLAG}=ours=1,-shared=2"),
        (f"{FLAG}=theirs=3 --other=4", f"--other=4 {FLAG}=ours=1,-shared=2,theirs=3"),
        (f'--other=4 {FLAG}="--shared=9,bare"', f"--other=4 {FLAG}=ours=1,--shared=9,bare"),
        ("flags.txt", "flags.txt"),
    ],
)
def test_a_users_flags_stay_and_win_only_where_they_name_ours(theirs, expected):
    assert flags.merged(theirs, OURS) == expected
    assert flags.merged(expected, OURS) == expected


def test_llvm_gets_options_only_from_a_tested_jaxlib(monkeypatch):
    assert jax.lib.__version__.startswith(f"{flags.jaxlib_series()}.")
    monkeypatch.setattr(flags, "jaxlib_series", lambda: "0.99")
    assert list(flags.our_options()) == [flags.WHOLE_LOOPS]
    monkeypatch.setattr(flags, "jaxlib_series", lambda: flags.TESTED_JAXLIBS[0])
    monkeypatch.setattr(flags, "find_spec", lambda name: None)
    assert "-unroll-max-count" in flags.our_options()


def run(opening, cache):
    environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    environment |= {"MSM_JAX_CACHE": str(cache), "PYTHONPATH": str(Path(msm.__file__).parents[1])}
    command = [sys.executable, "-W", "always::RuntimeWarning", "-c", opening + WORK]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return done.stdout.split(), done.stderr.count("several times slower")


def test_a_late_import_warns_once_and_its_slow_programs_are_kept_apart(tmp_path):
    assert run("import jax; jax.numpy.ones(2) + 1; import msm_jax", tmp_path) == (["False", "1"], 1)
    assert len(list(tmp_path.glob("*.program"))) == 2
    assert run("import msm_jax, jax; jax.numpy.ones(2) + 1", tmp_path) == (["True", "1"], 0)
    assert len(list(tmp_path.glob("*.program"))) == 4


@pytest.mark.parametrize(
    "opening",
    [
        "import jax, numpyro; numpyro.set_host_device_count(4); import msm_jax",
        "import jax, msm_jax, os; os.environ['XLA_FLAGS'] = '--xla_force_host_platform_device_count=4'",
    ],
)
def test_more_host_devices_do_not_cost_our_flags(opening, tmp_path):
    assert run(opening, tmp_path) == (["True", "4"], 0)


def test_with_float64_off_a_fit_is_the_same_and_the_objective_says_why_it_cannot_work(hake, hake_fit):
    objective = msm.objective(hake_fit)
    jax.config.update("jax_enable_x64", False)
    try:
        fit = msm.fit(hake)
        assert jax.numpy.ones(1).dtype == "float32"
        with pytest.raises(msm.InputError, match="float64"):
            objective(objective.start)
    finally:
        jax.config.update("jax_enable_x64", True)
    assert fit.converged
    assert fit.summary["objective"] == hake_fit.summary["objective"]
