"""The full benchmark: prints its tables, and writes them as JSON and plots.

python benchmarks/run.py [--parts PART ...] [--cases CASE ...] [--out DIR]

It runs on whichever device JAX has. TMB's rows need R with TMB, and the real cases MSM_JAX_REFERENCE_DATA.
"""

import argparse
import json
import platform
import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import jax
import pandas as pd

from benchmarks.cases import available_cases
from benchmarks.parts import batches, derivatives, fits, sampling, scaling, states
from benchmarks.plots import save_plot
from benchmarks.tmb.bridge import INSTALL, tmb_is_installed
from msm_jax.results.storage import as_json
from msm_jax.runtime.cores import cores
from msm_jax.runtime.devices import current_device

PARTS = ("derivatives", "fits", "sampling", "batches", "scaling", "states")
HEADLINE_CASES = ("chilean_hake", "bering_sea", "cape_hake")


def hardware() -> str:
    device, info = current_device(), Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    host = f"{names[0] if names else platform.processor()}, {cores()} cores"
    return f"{device.platform}: {host if device.platform == 'cpu' else device.device_kind}; JAX {jax.__version__}"


def main() -> None:
    cases = available_cases()
    usual = [name for name in HEADLINE_CASES if name in cases]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--cases", nargs="+", choices=cases, default=usual if "chilean_hake" in usual else list(cases))
    parser.add_argument("--chains", type=int, default=4, help="for each NUTS")
    parser.add_argument("--draws", type=int, default=1000, help="from each chain; SIR weighs 100 times as many")
    parser.add_argument("--samplers", nargs="+", choices=sampling.METHODS, default=sampling.METHODS)
    parser.add_argument("--minutes", type=float, default=20, help="after which numpyro is stopped")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "out")
    options = parser.parse_args()
    length = sampling.Length(options.chains, options.draws, options.minutes)
    by_case = {
        "derivatives": derivatives.measure,
        "fits": fits.measure,
        "sampling": partial(sampling.measure, length=length, methods=tuple(options.samplers)),
        "batches": batches.measure,
    }
    whole = {"scaling": scaling.measure, "states": states.measure}
    options.out.mkdir(parents=True, exist_ok=True)
    results: dict[str, object] = {"device": hardware()}
    print(hardware() + ("" if tmb_is_installed() else f"\nTMB's rows are left out. {INSTALL}"))
    for part in options.parts:
        measures = [by_case[part](cases[name]) for name in options.cases] if part in by_case else [whole[part]()]
        results[part] = rows = [row for measure in measures for row in measure]
        print(f"\n{part}\n{pd.DataFrame(rows).to_string(index=False, float_format='{:.4g}'.format)}", flush=True)
        (options.out / "results.json").write_text(json.dumps(as_json(results), indent=2))
        save_plot(part, pd.DataFrame(rows), hardware(), options.out)
    print(f"\nJSON and plots are in {options.out}")


if __name__ == "__main__":
    main()
