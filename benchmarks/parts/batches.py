"""Fits per second in a batch: a self-test's replicates, each with its standard errors."""

import time
from collections.abc import Iterator

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.measuring import Row

SECONDS = 10


def measure(case: Case) -> Iterator[Row]:
    fit = msm.fit(case.study(), progress=False)

    def seconds(replicates: int) -> float:
        began = time.perf_counter()
        msm.selftest(fit, replicates=replicates, progress=False)
        return time.perf_counter() - began

    replicates = 2 * int(SECONDS / min(seconds(2), seconds(2))) + 2
    taken = seconds(replicates)
    yield {
        "case": case.name,
        "method": "self-test",
        "fits": replicates,
        "seconds": taken,
        "fits_per_second": replicates / taken,
    }
