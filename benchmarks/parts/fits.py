"""The whole fit with standard errors, each as a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.measuring import Row, peak_bytes
from benchmarks.tmb.bridge import Tmb, tmb_is_installed
from msm_jax.cli.shared import NOT_CONVERGED
from msm_jax.inference.objective import Estimation
from msm_jax.inference.target import FAR

SAME_OPTIMUM = 0.01


def run_command(arguments: list[str], out: Path, cache: Path, code: Path = Path(msm.__file__).parents[1]) -> Row:
    """One `msm-jax` process: its wall time and peak memory, beside its summary.json. `code` holds the package."""
    command = [sys.executable, "-m", "msm_jax", *arguments, "--out", str(out)]
    environment = os.environ | {"MSM_JAX_CACHE": str(cache), "PYTHONPATH": str(code)}
    began, peak = time.perf_counter(), 0
    process = subprocess.Popen(command, env=environment, cwd=code, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, peak_bytes(process.pid))
        time.sleep(0.02)
    # Otherwise a crash would be timed as a quick run, beside an earlier run's summary.
    if process.returncode not in (0, NOT_CONVERGED):
        raise subprocess.CalledProcessError(process.returncode, command)
    summary = json.loads((out / "summary.json").read_text())
    return summary | {"seconds": time.perf_counter() - began, "peak_mb": peak / 1e6}


def _tmb_runs(case: Case, optimum: np.ndarray) -> dict[str, Row]:
    """From our starting values. nlminb is quicker without bounds, so it gets them only if an estimate needs one."""
    estimation = Estimation.of(case.study())
    layout, data = estimation.layout, case.template_data(estimation)
    with Tmb(case.template) as tmb:
        sweeps = tmb.prepare(data, optimum, layout.free, case.tolerance(estimation))
    bounded = case.needs_bounds or np.any((optimum == layout.lower) | (optimum == layout.upper))
    lower, upper = np.clip([layout.lower, layout.upper] if bounded else np.outer([-FAR, FAR], layout.free), -FAR, FAR)
    bounds = {"lower": lower, "upper": upper}
    began = time.perf_counter()
    with Tmb(case.template) as tmb:
        tmb.ask("load", library=str(tmb.library), data=data, theta=layout.start, free=layout.free)
        usual = [0, sweeps] if case.single_species_first else [sweeps]
        stages, moving = case.stages(estimation) if case.stages else (usual, [layout.free] * len(usual))
        found = tmb.ask("fit", stages=stages, moving=moving, bounds=bounds)
        found |= {"seconds": time.perf_counter() - began, "peak_mb": peak_bytes(tmb.process.pid) / 1e6}
    return {
        "TMB, compiled": found,
        "TMB, with compilation": found | {"seconds": found["seconds"] + tmb.compile_seconds},
    }


def measure(case: Case) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        study, out, cache = case.study().save(Path(scratch, "study")), Path(scratch, "out"), Path(scratch, "cache")
        options = {"cold": ["--no-report"], "warm": ["--no-report"], "warm, with report": []}
        runs = {
            f"msm_jax, {name}": run_command(["fit", str(study), *more], out, cache) for name, more in options.items()
        }
        optimum = msm.open_result(out).optimum["theta"].values
    runs |= _tmb_runs(case, optimum) if tmb_is_installed() else {}
    for method, run in runs.items():
        beside = runs["msm_jax, cold" if "cold" in method or "with compilation" in method else "msm_jax, warm"]
        excess = run["objective"] - beside["objective"]
        yield {
            "case": case.name,
            "method": method,
            "seconds": run["seconds"],
            "ratio": run["seconds"] / beside["seconds"],
        } | {
            "peak_mb": run["peak_mb"],
            "max_gradient": run["max_gradient"],
            "objective_excess": excess,
            "same_optimum": abs(excess) < SAME_OPTIMUM,
        }
