"""The closed loop on the real Chilean hake, with a single-species refit in every year.

python benchmarks/closed_loop.py [--replicates 100] [--years 20] [--study STUDY]

The real study needs MSM_JAX_REFERENCE_DATA. Run it twice to see the time with its programs already compiled.
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import msm_jax as msm
from benchmarks.cases import reference_data
from benchmarks.run import hardware


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--study", help="another study, in place of the real hake")
    options = parser.parse_args()
    fit = msm.fit(options.study or reference_data() / "studies" / "chilean_hake", progress=False)
    # An assumed rule: F is 0.2, and falls to 0 as the stock falls from its past median to a fifth of that.
    sizes = fit.annual.query("quantity == 'ssb'").groupby("species")["estimate"].median()
    rule = {name: {"annual_f": 0.2, "trigger": size, "limit": size / 5} for name, size in sizes.items()}
    size = {"replicates": options.replicates, "years": options.years}
    began, cpu_began = time.perf_counter(), time.process_time()
    result = msm.mse(fit, assessment="single-species", rule=rule, progress=False, **size)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    facts = result.summary["analyses"]["mse"]
    print(f"{hardware()}\n{fit.study.title}: {options.replicates} replicates of {options.years} years")
    print(f"{facts['refits']} assessments, of which {facts['failed_refits']} failed; {facts['failed']} replicates lost")
    print(f"{seconds:.1f} s ({cpu_seconds:.1f} CPU s), or {1000 * seconds / facts['refits']:.0f} ms for each year")
    print(result.mse_summary.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
