"""Fits of the state-space model with standard errors, in a warm process, beside TMB's sparse Laplace.

The cases are North Sea cod and haddock, and a simulated stock with as many years as cod and with ten times as many.
"""

import os
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import msm_jax as msm
from benchmarks.cases import reference_data
from benchmarks.measuring import Row, seconds_per_call
from benchmarks.tmb.bridge import Tmb, tmb_is_installed
from benchmarks.tmb.state_space import template_inputs
from msm_jax.inference.objective import Estimation
from scripts.cod_and_sprat import simulate

STOCKS = ("north_sea_cod", "northeast_arctic_haddock")
YEARS, FACTOR, ROUNDS = 53, 10, 3


def real_stock(name: str) -> msm.Study:
    folder = reference_data() / "data/sam_stocks" / name / "inputs"
    return msm.import_study(folder, "lowestoft", model="state_space").study


def simulated_stock(years: int) -> msm.Study:
    world = simulate(0, years, with_prey=False, pull=0.02)
    return msm.Study(world.settings, world.tables).replace({"species.cod.recruitment": "random_walk"})


def tmb_fits(study: msm.Study, rounds: int = 1) -> list[Row]:
    inputs = template_inputs(Estimation.of(study))
    with Tmb("state_space") as tmb:
        return [tmb.ask("fit_states", library=str(tmb.library), **inputs) for _ in range(rounds)]


def _peak_mb(study: msm.Study) -> float:
    """The most that a fit holds at once in Python's and NumPy's memory, where its Hessians and probes lie."""
    tracemalloc.start()
    msm.fit(study, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _compare(case: str, study: msm.Study) -> Iterator[Row]:
    """Both start from the same values. Our time includes building the model and every table of the result."""
    fit = partial(msm.fit, study, progress=False)
    result = fit()
    ours = float(np.median([seconds_per_call(fit) for _ in range(ROUNDS)]))
    yield {"case": case, "method": "msm_jax", "seconds": ours, "ratio": 1.0, "array_mb": _peak_mb(study)}
    if tmb_is_installed():
        runs = tmb_fits(study, ROUNDS)
        taping, fitting = (float(np.median([run[part] for run in runs])) for part in ("taping", "fitting"))
        excess = {"objective_excess": runs[0]["objective"] - result.summary["objective"]}
        for method, seconds in (("TMB", taping + fitting), ("TMB, already taped", fitting)):
            yield {"case": case, "method": method, "seconds": seconds, "ratio": seconds / ours} | excess


def measure() -> Iterator[Row]:
    for name in STOCKS if "MSM_JAX_REFERENCE_DATA" in os.environ else ():
        yield from _compare(name, real_stock(name))
    for years in (YEARS, FACTOR * YEARS):
        yield from _compare(f"simulated, {years} years", simulated_stock(years))
