"""Fit real Rceattle workbooks from a cold start, beside Rceattle's own fits.

    python -m benchmarks.rceattle_gallery [RUN ...]

Each fit has its own process. It is cold with an empty cache of compiled programs, and warm with the cache that the cold
one left. Times include the import and the standard errors. Rceattle's CPU time is from its runs.csv: it leaves out
compilation, was taken on another machine, and but for the first two runs starts from an earlier fit.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import pandas as pd

from benchmarks.cases import reference_data
from benchmarks.cases.rceattle_gallery import ARGUMENTS, differences, imported
from msm_jax import fit

UNFITTED = "goa_predation_unfitted"


def measure(run: str) -> dict[str, object]:
    gallery, began = reference_data() / "data" / "rceattle_gallery", time.perf_counter()
    result = fit(imported(gallery, run), progress=False)
    cost = {"seconds": time.perf_counter() - began, "cpu_seconds": time.process_time()}
    cost["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    found = {} if run == UNFITTED else differences(result, gallery, run)
    return {"run": run, "converged": result.converged, "objective": result.summary["objective"], **cost, **found}


def in_a_process(run: str, cache: str) -> dict[str, object]:
    command = [sys.executable, "-m", "benchmarks.rceattle_gallery", "--here", run]
    done = subprocess.run(command, env=os.environ | {"MSM_JAX_CACHE": cache}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"any of {', '.join(ARGUMENTS)}")
    parser.add_argument("--here", choices=ARGUMENTS, help="make one fit in this process")
    options = parser.parse_args()
    if unknown := set(options.runs) - set(ARGUMENTS):
        parser.error(f"no such run: {', '.join(unknown)}")
    if options.here:
        print(json.dumps(measure(options.here)))
        return
    rows = []
    for run in options.runs or ARGUMENTS:
        with tempfile.TemporaryDirectory() as cache:
            rows += [in_a_process(run, cache) | {"cache": state} for state in ("cold", "warm")]
    theirs = pd.read_csv(reference_data() / "data" / "rceattle_gallery" / "runs.csv", index_col="run")["cpu_seconds"]
    table = pd.DataFrame(rows).join(theirs.rename("rceattle_cpu_seconds"), on="run").set_index(["run", "cache"])
    table["cpu_over_rceattle"] = table["cpu_seconds"] / table["rceattle_cpu_seconds"]
    print(table.to_string(float_format="{:.3g}".format, formatters={"objective": "{:.4f}".format}))


if __name__ == "__main__":
    main()
