"""How often the 95% intervals of reference points hold the truth.

python benchmarks/reference_point_coverage.py [--replicates 300]

Each replicate is a new history of one simulated stock, with new recruits and new data, from a simulator that shares
no code with the package. It is fitted, and its delta-method intervals are set against per-recruit sums at the truth.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd

import msm_jax as msm
from tests.support import one_stock

REPORT_EVERY = 50


def true_figures() -> pd.Series:
    stock = one_stock.Stock()
    return pd.Series(
        {
            (point, quantity): value
            for point, f in stock.points().items()
            for quantity, value in zip(("f", "ssb", "catch"), (f, *stock.at_rest(f)), strict=True)
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=300)
    replicates, truth, covered, start = parser.parse_args().replicates, true_figures(), [], None
    for seed in range(replicates):
        fit = msm.fit(one_stock.study(seed), start=start, progress=False)
        if fit.converged:
            start, found = start or fit, msm.reference_points(fit, progress=False).reference_point_intervals
            ends = found.set_index(["point", "quantity"]).reindex(truth.index)
            covered.append((ends["lower"] <= truth) & (truth <= ends["upper"]))
        if covered and ((seed + 1) % REPORT_EVERY == 0 or seed + 1 == replicates):
            error = 100 * np.sqrt(0.95 * 0.05 / len(covered))
            print(f"Coverage (%) in {len(covered)} converged fits of {seed + 1}; Monte Carlo error {error:.1f}")
            print((100 * pd.DataFrame(covered).mean()).unstack().round(1), flush=True)


if __name__ == "__main__":
    main()
