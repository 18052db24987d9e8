"""Time value-and-gradient in msm_jax and in TMB, after checking that the two agree.

python benchmarks/gradient.py [--json] [CASE ...]

Each side is timed where its optimiser and sampler call it: ours inside a compiled loop, and TMB's inside an R loop.
The column "from Python" is one evaluation of ours as a call of its own, with JAX's dispatch.
"""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import jax
import numpy as np

import msm_jax as msm
from benchmarks.cases import Case, all_cases, available_cases
from benchmarks.measuring import seconds_per_call
from benchmarks.tmb.bridge import INSTALL, Tmb, tmb_is_installed
from msm_jax.inference.objective import Estimation, on_device
from msm_jax.runtime.programs import Program

AGREEMENT = 1e-7
ROUNDS = 21
SECONDS_IN_ROUND = 0.1


@Program
def values_and_gradients(objective: Any, theta: jax.Array, calls: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The sum of `calls` evaluations. Two points alternate, as for TMB, so that no work can be reused."""

    def add_one(_: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        values, gradients, here, there = carry
        value, gradient = jax.value_and_grad(objective)(here)
        return values + value, gradients + gradient, there, here

    return jax.lax.fori_loop(0, calls, add_one, (np.float64(0), 0 * theta, theta, theta + 1e-9))[:2]


def typical_point(estimation: Estimation) -> np.ndarray:
    """A seeded point about a standard error from the optimum, where the gradient is not zero."""
    optimum = msm.fit(estimation.setup.study, progress=False).optimum
    step = np.random.default_rng(0).multivariate_normal(0 * optimum["theta"], optimum["covariance"], method="eigh")
    return np.clip(optimum["theta"].values + step, estimation.layout.lower, estimation.layout.upper)


def _median_times(timers: dict[str, Callable[[int], float]], rounds: int) -> dict[str, float]:
    """The timers take turns, so that a busy spell slows them all."""
    calls = {name: int(SECONDS_IN_ROUND / timer(4)) + 2 for name, timer in timers.items()}
    times = [[timer(calls[name]) for name, timer in timers.items()] for _ in range(rounds)]
    return dict(zip(timers, np.median(times, axis=0), strict=True))


def compare(case: Case, rounds: int = ROUNDS) -> dict[str, float]:
    """Our times and, where TMB is installed, its time and how far the two differ."""
    estimation = Estimation.of(case.study())
    theta, free = typical_point(estimation), estimation.layout.free
    arguments = estimation.objective, on_device(theta)
    ours = partial(values_and_gradients.executable(*arguments, np.int64(1)), *arguments)
    value, gradient = jax.device_get(ours(np.int64(1)))
    timers = {
        "msm_jax_seconds": lambda calls: seconds_per_call(partial(ours, np.int64(calls))) / calls,
        "from_python_seconds": lambda calls: seconds_per_call(partial(ours, np.int64(1)), calls),
    }
    if not tmb_is_installed():
        return _median_times(timers, rounds)
    with Tmb(case.template) as tmb:
        sweeps = tmb.prepare(case.template_data(estimation), theta, free, case.tolerance(estimation))
        theirs = tmb.ask("evaluate")
        timers["tmb_seconds"] = lambda calls: tmb.ask("time_gradient", calls=calls)["seconds"]
        times = _median_times(timers, rounds)
    return times | {
        "ratio": times["tmb_seconds"] / times["msm_jax_seconds"],
        "tmb_sweeps": sweeps,
        "value_error": float(abs(value / theirs["value"] - 1)),
        "gradient_error": float(np.abs(gradient[free] - theirs["gradient"]).max() / np.abs(theirs["gradient"]).max()),
    }


def main() -> None:
    cases = available_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(cases)}")
    parser.add_argument("--json", action="store_true", help="print the figures last, as one line of JSON")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(cases):
        parser.error(f"no such case, or MSM_JAX_REFERENCE_DATA is not set: {', '.join(sorted(unknown))}")
    if not tmb_is_installed():
        sys.exit(INSTALL)
    if skipped := set(all_cases()) - set(cases):
        print(f"MSM_JAX_REFERENCE_DATA is not set, so these are skipped: {', '.join(sorted(skipped))}")
    line = "{:<24}{:>12}{:>10}{:>7}{:>17}{:>8}{:>13}{:>16}".format
    print(line("case", "msm_jax, ms", "TMB, ms", "ratio", "from Python, ms", "sweeps", "value error", "gradient error"))
    results = {}
    for name in options.cases or [name for name, case in cases.items() if not case.large]:
        row = results[name] = compare(cases[name])
        ours, theirs, alone = (f"{1e3 * row[f'{side}_seconds']:.3f}" for side in ("msm_jax", "tmb", "from_python"))
        errors = (f"{row[f'{part}_error']:.1e}" for part in ("value", "gradient"))
        print(line(name, ours, theirs, f"{row['ratio']:.1f}", alone, row["tmb_sweeps"], *errors))
    if options.json:
        keys = ("msm_jax_seconds", "tmb_seconds", "ratio")
        print(json.dumps({"cases": {name: {key: row[key] for key in keys} for name, row in results.items()}}))
    if wrong := [
        name for name, row in results.items() if not max(row["value_error"], row["gradient_error"]) < AGREEMENT
    ]:
        sys.exit(f"msm_jax and TMB differ by more than {AGREEMENT:g} on: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
