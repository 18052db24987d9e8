"""What a user waits for, in this checkout and in an earlier revision, taking turns on one machine.

    python -m benchmarks.against_revision REVISION [ROW ...]

Commands are timed as whole processes. Each side has a cache of compiled programs of its own, empty at first. A cold
command has an empty one, and all other rows are warm. Memory is that of the command's own process.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row
from benchmarks.parts.fits import run_command

CHECKOUT = Path(__file__).resolve().parents[1]
ROUNDS = 3

_OPENING = """
import json, sys, time
import msm_jax as msm
from benchmarks.cases import all_cases
study = all_cases()[sys.argv[1]].study()

def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
"""
_AGAIN = """
works = {"fit again": lambda: msm.fit(study, progress=False).summary}
works["fit again, and read a table"] = lambda: msm.fit(study, progress=False).annual
print(json.dumps({name: sorted(seconds(work) for _ in range(11))[5] for name, work in works.items()}))
"""
_BATCH = """
fit, count = msm.fit(study, progress=False), int(sys.argv[2])
msm.selftest(fit, replicates=2, progress=False)
print(json.dumps({"one fit of a batch": seconds(lambda: msm.selftest(fit, replicates=count, progress=False)) / count}))
"""


@dataclass(frozen=True)
class Side:
    code: Path
    scratch: Path

    def python(self, program: str, *arguments: object) -> str:
        environment = os.environ | {"MSM_JAX_CACHE": str(self.scratch / "cache"), "PYTHONPATH": str(self.code)}
        command = [sys.executable, "-c", _OPENING + program, *map(str, arguments)]
        return subprocess.run(
            command, env=environment, cwd=self.code, stdout=subprocess.PIPE, check=True
        ).stdout.decode()

    def command(self, verb: str, case: str, *options: str) -> Row:
        if not (study := self.scratch / case).exists():
            self.python("study.save(sys.argv[2])", case, study)
        return run_command([verb, str(study), *options], self.scratch / "out", self.scratch / "cache", self.code)


def fits(side: Side) -> Iterator[tuple[str, Row]]:
    shutil.rmtree(side.scratch / "cache", ignore_errors=True)
    yield "chilean_hake: fit, cold", side.command("fit", "chilean_hake", "--no-report")
    yield "chilean_hake: fit, warm", side.command("fit", "chilean_hake", "--no-report")
    yield "chilean_hake: fit, warm, with its report", side.command("fit", "chilean_hake")


def _timed_inside(side: Side, program: str, case: str, *arguments: object) -> Iterator[tuple[str, Row]]:
    for name, seconds in json.loads(side.python(program, case, *arguments)).items():
        yield f"{case}: {name}", {"seconds": seconds}


def again(side: Side) -> Iterator[tuple[str, Row]]:
    yield from _timed_inside(side, _AGAIN, "chilean_hake")


def batches(side: Side) -> Iterator[tuple[str, Row]]:
    for case, count in (("chilean_hake", 100), ("bering_sea", 8)):
        yield from _timed_inside(side, _BATCH, case, count)


def _posterior(case: str) -> Callable[[Side], Iterator[tuple[str, Row]]]:
    def measure(side: Side) -> Iterator[tuple[str, Row]]:
        side.command("sample", case, "--warmup", "0", "--draws", "8", "--chains", "1", "--no-report")
        yield f"{case}: sample", side.command("sample", case)

    return measure


ROWS = {
    "fits": (fits, ROUNDS),
    "again": (again, 2),
    "batches": (batches, 1),
    "bering_sea": (_posterior("bering_sea"), 1),
    "cape_hake": (_posterior("cape_hake"), 1),
}
SHOWN = ["seconds", "peak_mb", "max_rhat", "min_ess_bulk", "min_ess_tail", "divergences"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("revision")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}")
    parser.add_argument("--only-now", action="store_true", help="leave the earlier revision out")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        archive, earlier = Path(folder, "code.tar"), Path(folder, "code")
        subprocess.run(["git", "archive", "-o", archive, options.revision], cwd=CHECKOUT, check=True)
        shutil.unpack_archive(archive, earlier)
        sides = {"now": Side(CHECKOUT, Path(folder, "now")), "then": Side(earlier, Path(folder, "then"))}
        for side in sides.values():
            # As when it is installed. The earlier side alone would otherwise pay for its bytecode.
            compileall.compile_dir(side.code / "msm_jax", quiet=1)
        sides = {"now": sides["now"]} if options.only_now else sides
        for measure, rounds in map(ROWS.__getitem__, options.rows or ROWS):
            runs = [
                {"work": work, "side": name} | {key: run[key] for key in SHOWN if key in run}
                for _ in range(rounds)
                for name, side in sides.items()
                for work, run in measure(side)
            ]
            table = pd.DataFrame(runs).groupby(["work", "side"]).median()
            table["then_over_this"] = table["seconds"].groupby("work").transform(lambda own: own.iloc[-1] / own)
            if "min_ess_tail" in table:
                table["ess_per_second"] = np.minimum(table["min_ess_bulk"], table["min_ess_tail"]) / table["seconds"]
            print(table.to_string(float_format="{:.4g}".format), flush=True)


if __name__ == "__main__":
    main()
