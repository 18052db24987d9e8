"""Residuals that can be judged against a standard normal, from a result's table of fits alone."""

from math import comb

import numpy as np
import pandas as pd
from scipy.special import betainc, chdtrc, ndtri

INDEX_KINDS = ("index", "biomass")
COMPOSITION_KINDS = ("ages", "lengths")
# Beyond this, in either tail, a probability is rounding error.
LEAST_PROBABILITY = 1e-15


def _at_most(count: np.ndarray, size: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The binomial distribution function, continued smoothly between whole numbers."""
    with np.errstate(all="ignore"):
        between = betainc(size - count, count + 1, 1 - share)
    return np.select([count <= -1 + 1e-9, count >= size - 1e-9], [0.0, 1.0], between)


def sequential_residuals(counts: np.ndarray, shares: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Randomised quantile residuals of one multinomial sample, a bin at a time.

    Given the bins before it, each bin's count is binomial among the fish that are left. The residuals are therefore
    independent and standard normal, as Pearson's are not. The last bin, and any after the last fish, have none.
    """
    left, share_left = (np.cumsum(x[::-1])[::-1] for x in (counts, shares))
    share = np.clip(shares / np.maximum(share_left, 1e-300), 0, 1)
    below, through = _at_most(counts - 1, left, share), _at_most(counts, left, share)
    probability = np.clip(below + uniform * (through - below), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return np.where((left > 1e-9) & (np.arange(len(counts)) < len(counts) - 1), ndtri(probability), np.nan)


def compositions(fits: pd.DataFrame) -> pd.DataFrame:
    rows = fits[fits["kind"].isin(COMPOSITION_KINDS)].dropna(subset=["observed", "predicted"])
    return rows.dropna(subset="sample_size") if "sample_size" in rows else rows[:0]


def one_step_ahead(fits: pd.DataFrame) -> pd.DataFrame:
    """The residuals of every age and length composition. Their random part has a fixed seed."""
    rows, rng = compositions(fits), np.random.default_rng(0)
    residual = pd.Series(np.nan, rows.index)
    for _, sample in rows.groupby(["source", "year"], sort=False, dropna=False):
        counts = (sample["observed"] * sample["sample_size"]).to_numpy(float)
        shares = sample["predicted"].to_numpy(float)
        residual[sample.index] = sequential_residuals(counts, shares, rng.uniform(size=len(sample)))
    return rows[["source", "kind", "species", "year", "bin"]].assign(residual=residual).dropna(subset="residual")


def one_step_ahead_summary(residuals: pd.DataFrame) -> pd.DataFrame:
    """Each source's mean and sd, and the two-sided chance of such a sum of squares from a standard normal."""
    rows = []
    for source, values in residuals.groupby("source", sort=False)["residual"]:
        above = chdtrc(len(values), (values**2).sum())
        rows.append((source, len(values), values.mean(), values.std(), 2 * min(above, 1 - above)))
    return pd.DataFrame(rows, columns=["source", "residuals", "mean", "sd", "p_value"])


def chance_of_so_few_runs(runs: int, above: int, below: int) -> float:
    """Exactly, over all orders of these many signs (the Wald-Wolfowitz test)."""

    def splits(signs: int, groups: int) -> int:
        return comb(signs - 1, groups - 1) if groups else 0

    orders = sum(
        splits(above, count // 2) * splits(below, count - count // 2)
        + splits(above, count - count // 2) * splits(below, count // 2)
        for count in range(2, runs + 1)
    )
    return orders / comb(above + below, above)


def index_residuals(fits: pd.DataFrame) -> pd.DataFrame:
    return fits[fits["kind"].isin(INDEX_KINDS) & fits["bin"].isna()].dropna(subset=["observed", "residual"])


def runs_tests(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether each index stays on one side of the model for too long. With one sign only, a coin's chance is given."""
    rows = []
    for (source, species), own in index_residuals(fits).groupby(["source", "species"], sort=False):
        signs = (own.sort_values("year")["residual"] > 0).to_numpy()
        runs, above, below = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
        chance = chance_of_so_few_runs(runs, above, below) if above and below else 0.5 ** (len(signs) - 1)
        rows.append((source, species, len(signs), runs, 1 + 2 * above * below / len(signs), chance))
    return pd.DataFrame(rows, columns=["source", "species", "years", "runs", "expected_runs", "p_value"])
