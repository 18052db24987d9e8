"""Fits per second in a batch: a self-test's replicates, each with its standard errors."""

import time
from collections.abc import Iterator

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.measuring import Row

SECONDS = 10


def measure(case: Case) -> Iterator[Row]:
    fit = msm.fit(case.study(), progress=False)

    def timed(replicates: int) -> Row:
        began, cpu_began = time.perf_counter(), time.process_time()
        facts = msm.selftest(fit, replicates=replicates, progress=False).summary["analyses"]["selftest"]
        seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
        counts = {"fits": replicates, "failed": facts["failed"], "seconds": seconds}
        return counts | {"fits_per_second": replicates / seconds, "cpu_seconds_per_fit": cpu_seconds / replicates}

    for_two = min(timed(2)["seconds"] for _ in range(2))
    yield {"case": case.name, "method": "self-test"} | timed(2 * int(SECONDS / for_two) + 2)
