"""Fit simulated stocks with random effects from cold, for the bias of each sd and the coverage of spawning biomass.

python benchmarks/random_effects_recovery.py [--simulations 200] [--fixed-f]

With --fixed-f, each year's F stays a fixed effect. That shows the bias which integrating it out removes.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd

import msm_jax as msm
from benchmarks.simulated_stock import TRUE_SDS, simulate

MOST_BIAS, COVERAGE = 10.0, (92.0, 98.0)


def one_run(seed: int, fixed_f: bool) -> dict[str, float]:
    study, truth = simulate(seed)
    if fixed_f:
        study = study.replace({"random_effects": ["recruits", "initial_numbers", "selectivity"]})
    result = msm.fit(study, progress=False)
    ssb, parameters = result.annual.query("quantity == 'ssb'"), result.parameters.set_index("name")
    covered = (ssb["lower"].to_numpy() <= truth) & (truth <= ssb["upper"].to_numpy())
    sds = {name: parameters.loc[name, "estimate"] for name in TRUE_SDS}
    return sds | {"converged": result.converged, "all years": covered.mean(), "last year": float(covered[-1])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=200)
    parser.add_argument("--fixed-f", action="store_true")
    options = parser.parse_args()
    runs = pd.DataFrame(one_run(seed, options.fixed_f) for seed in range(options.simulations))
    good = runs[runs["converged"]]
    print(f"{len(good)} of {len(runs)} fits converged.")
    biases = {name: 100 * (good[name].mean() / truth - 1) for name, truth in TRUE_SDS.items()}
    for name, truth in TRUE_SDS.items():
        error = 100 * good[name].sem() / truth
        print(f"{name}: mean {good[name].mean():.4f} for a true {truth}, {biases[name]:+.1f}% (se {error:.1f}%)")
    for span in ("all years", "last year"):
        print(f"95% intervals of SSB cover {100 * good[span].mean():.1f}% (se {100 * good[span].sem():.1f}%), {span}")
    if np.abs([*biases.values()]).max() > MOST_BIAS or not COVERAGE[0] <= 100 * good["all years"].mean() <= COVERAGE[1]:
        sys.exit(f"The aim is a bias within {MOST_BIAS:g}% and a coverage of {COVERAGE[0]:g}-{COVERAGE[1]:g}%.")


if __name__ == "__main__":
    main()
