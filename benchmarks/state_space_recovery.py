"""Whether the state-space model gives back the M2 and the variances of a simulated predator and prey.

python -m benchmarks.state_space_recovery [--replicates 200]

Each replicate draws new states as well as new data, and is fitted cold.
"""

import argparse

import pandas as pd

import msm_jax as msm
from scripts.cod_and_sprat import TRUE_SDS, simulate

REPORT_EVERY = 10


def one_replicate(seed: int) -> pd.DataFrame | None:
    """Each estimate with its interval and its truth, or None if the fit did not converge."""
    world = simulate(seed)
    result = msm.fit(msm.Study(world.settings, world.tables), progress=False)
    if not result.converged:
        return None
    ends, truth = ["estimate", "lower", "upper"], world.truth
    sds = result.parameters.set_index("name").loc[list(TRUE_SDS), ends].assign(truth=TRUE_SDS.values()).reset_index()
    ssb = truth.groupby(["species", "year"])["ssb"].sum().rename("truth").reset_index()
    ssb = ssb.merge(result.annual.query("quantity == 'ssb'")).assign(name=lambda x: x["species"] + " SSB")
    m2 = result.at_age.rename(columns={"m2": "estimate", "m2_lower": "lower", "m2_upper": "upper"})
    m2 = truth.query("species == 'sprat'").rename(columns={"m2": "truth"}).merge(m2, on=["species", "year", "age"])
    m2["name"] = "sprat M2, age " + m2["age"].astype(str)
    return pd.concat([rows[["name", "truth", *ends]] for rows in (sds, ssb, m2)])


def summary(runs: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(runs, ignore_index=True)
    rows["error"] = 100 * (rows["estimate"] / rows["truth"] - 1)
    rows["covered"] = 100 * rows["truth"].between(rows["lower"], rows["upper"])
    return rows.groupby("name", sort=False).agg(
        truth=("truth", "mean"), mean_error=("error", "mean"), sd_of_error=("error", "std"), covered=("covered", "mean")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    count = parser.parse_args().replicates
    runs: list[pd.DataFrame] = []
    for done in range(1, count + 1):
        runs += [run] if (run := one_replicate(done)) is not None else []
        if runs and (done == count or done % REPORT_EVERY == 0):
            print(f"\n{len(runs)} of {done} fits converged. Errors and coverage are in %.")
            print(summary(runs).to_string(float_format="{:.3g}".format), flush=True)


if __name__ == "__main__":
    main()
