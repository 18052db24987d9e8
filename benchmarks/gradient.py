"""Time value-and-gradient in msm_jax and in TMB, after checking that the two agree.

python benchmarks/gradient.py [--json] [CASE ...]
"""

import argparse
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import jax
import numpy as np

import msm_jax as msm
from benchmarks.cases import Case, all_cases, available_cases
from benchmarks.tmb.bridge import INSTALL, Tmb, tmb_is_installed
from msm_jax.compiling import Program
from msm_jax.inference.objective import Estimation, on_device

AGREEMENT = 1e-7
ROUNDS = 21
SECONDS_IN_ROUND = 0.1


@Program
def value_and_gradient(objective: Any, theta: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.value_and_grad(objective)(theta)


def typical_point(estimation: Estimation) -> np.ndarray:
    """A seeded point about a standard error from the optimum, where the gradient is not zero."""
    optimum = msm.fit(estimation.setup.study, progress=False).optimum
    step = np.random.default_rng(0).multivariate_normal(0 * optimum["theta"], optimum["covariance"], method="eigh")
    return np.clip(optimum["theta"].values + step, estimation.layout.lower, estimation.layout.upper)


def seconds_per_call(call: Callable[[], Any], calls: int) -> float:
    began = time.perf_counter()
    for _ in range(calls):
        jax.block_until_ready(call())
    return (time.perf_counter() - began) / calls


def compare(case: Case, rounds: int = ROUNDS) -> dict[str, float]:
    """The two sides take turns, so that a busy spell slows both. Each time is the median of the rounds."""
    estimation = Estimation.of(case.study())
    theta, free = typical_point(estimation), estimation.layout.free
    arguments = estimation.objective, on_device(theta)
    ours = value_and_gradient.executable(*arguments)
    value, gradient = jax.device_get(ours(*arguments))
    with Tmb(case.template) as tmb:
        tolerance = estimation.setup.study._checked.predation.tolerance
        sweeps = tmb.prepare(case.template_data(estimation), theta, free, tolerance)
        theirs = tmb.ask("evaluate")
        timers = [
            lambda calls: seconds_per_call(lambda: ours(*arguments), calls),
            lambda calls: tmb.ask("time_gradient", calls=calls)["seconds"],
        ]
        calls = [int(SECONDS_IN_ROUND / timer(4)) + 2 for timer in timers]
        times = [[timer(n) for timer, n in zip(timers, calls, strict=True)] for _ in range(rounds)]
    our_seconds, tmb_seconds = np.median(times, axis=0)
    return {
        "msm_jax_seconds": our_seconds,
        "tmb_seconds": tmb_seconds,
        "ratio": tmb_seconds / our_seconds,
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
    print(f"{'case':<24}{'msm_jax, ms':>12}{'TMB, ms':>10}{'ratio':>8}{'sweeps':>8}{'value error':>13}{'gradient error':>16}")
    results = {}
    for name in options.cases or cases:
        row = results[name] = compare(cases[name])
        print(
            f"{name:<24}{1e3 * row['msm_jax_seconds']:>12.3f}{1e3 * row['tmb_seconds']:>10.3f}{row['ratio']:>8.1f}"
            f"{row['tmb_sweeps']:>8}{row['value_error']:>13.1e}{row['gradient_error']:>16.1e}"
        )
    if options.json:
        keys = ("msm_jax_seconds", "tmb_seconds", "ratio")
        print(json.dumps({"cases": {name: {key: row[key] for key in keys} for name, row in results.items()}}))
    if wrong := [name for name, row in results.items() if not max(row["value_error"], row["gradient_error"]) < AGREEMENT]:
        sys.exit(f"msm_jax and TMB differ by more than {AGREEMENT:g} on: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
