"""Residuals that can be judged against a standard normal, from a result's table of fits alone."""

from math import comb

import numpy as np
import pandas as pd
from scipy.special import betainc, betaln, chdtrc, ndtri

# An index has too few runs if chance would give so few less often than this.
FEW_RUNS = 0.05
INDEX_KINDS = ("index", "biomass")
COMPOSITION_KINDS = ("ages", "lengths")
# Beyond this, in either tail, a probability is rounding error.
LEAST_PROBABILITY = 1e-15
# Shares finer than one in this many fish are rounded to that.
MOST_FISH = 10_000
# Counts within this of whole numbers are whole, given that shares are often rounded.
WHOLE = 0.02


def _at_most(count: np.ndarray, size: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The binomial distribution function, continued smoothly between whole numbers."""
    with np.errstate(all="ignore"):
        between = betainc(size - count, count + 1, 1 - share)
    return np.select([count <= -1 + 1e-9, count >= size - 1e-9], [0.0, 1.0], between)


def _beta_binomial(count: np.ndarray, size: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of fewer than each whole `count`, and of no more than it."""
    terms = count.astype(int) + 1
    cell, ends = np.repeat(np.arange(len(count)), terms), np.cumsum(terms)
    k, n = np.arange(ends[-1]) - (ends - terms)[cell], size[cell]
    chance = np.exp(betaln(k + a[cell], n - k + b[cell]) - betaln(a, b)[cell] - betaln(k + 1, n - k + 1)) / (n + 1)
    through = np.bincount(cell, chance)
    return through - chance[ends - 1], through


def sequential_residuals(
    counts: np.ndarray, shares: np.ndarray, uniform: np.ndarray, concentration: float = np.inf
) -> np.ndarray:
    """Randomised quantile residuals of one multinomial sample, or with `concentration` a Dirichlet-multinomial one.

    Given the bins before it, each bin's count is binomial, or beta-binomial, among the fish that are left. The
    residuals are therefore independent and standard normal, as Pearson's are not. The last bin, and any after the
    last fish, have none.
    """
    left, share_left = (np.cumsum(x[::-1])[::-1] for x in (counts, shares))
    if np.isinf(concentration):
        share = np.clip(shares / np.maximum(share_left, 1e-300), 0, 1)
        below, through = _at_most(counts - 1, left, share), _at_most(counts, left, share)
    else:
        own, later = (np.maximum(concentration * x, 1e-30) for x in (shares, np.append(share_left[1:], 0.0)))
        below, through = _beta_binomial(counts, left, own, later)
    probability = np.clip(below + uniform * (through - below), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return np.where((left > 1e-9) & (np.arange(len(counts)) < len(counts) - 1), ndtri(probability), np.nan)


def fish_counted(observed: np.ndarray, effective_size: float) -> int:
    """How many fish lie behind these shares: the fewest that make every count whole, and no fewer than the size.

    Where no number does, as with shares raised to the catch, the least share is one fish if any bin is empty.
    """
    least, fewest = observed[observed > 0].min(), np.ceil(effective_size - 1e-6)
    sizes = np.append(fewest, np.rint(np.arange(1, 201) / max(least, 0.1 / MOST_FISH)))
    sizes = sizes[(sizes >= fewest) & (sizes <= MOST_FISH)]
    counts = sizes[:, None] * observed[observed > 0]
    whole = ((np.abs(counts - np.rint(counts)) < WHOLE) & (counts > 0.5)).all(axis=1)
    if whole.any():
        return int(sizes[whole][0])
    return int(max(fewest, np.rint(1 / max(least, 1 / MOST_FISH)) if (observed == 0).any() else MOST_FISH))


def _sample_residuals(observed: np.ndarray, predicted: np.ndarray, size: float, uniform: np.ndarray) -> np.ndarray:
    """A sample of more fish than its effective `size` is the Dirichlet-multinomial that varies as that size implies."""
    fish, exact = fish_counted(observed, size), observed / observed.sum()
    counts = np.floor(fish * exact)
    counts[np.argsort(counts - fish * exact)[: fish - int(counts.sum())]] += 1
    overdispersed = size * (1 + 1e-4) < fish <= MOST_FISH
    concentration = max(fish * (size - 1) / (fish - size), 1.0) if overdispersed else np.inf
    return sequential_residuals(counts, predicted / predicted.sum(), uniform, concentration)


def compositions(fits: pd.DataFrame) -> pd.DataFrame:
    rows = fits[fits["kind"].isin(COMPOSITION_KINDS)].dropna(subset=["observed", "predicted"])
    return rows.dropna(subset="sample_size") if "sample_size" in rows else rows[:0]


def one_step_ahead(fits: pd.DataFrame) -> pd.DataFrame:
    """The residuals of every age and length composition. Their random part has a fixed seed."""
    rows, rng = compositions(fits), np.random.default_rng(0)
    residual = pd.Series(np.nan, rows.index)
    for _, sample in rows.groupby(["source", "year"], sort=False, dropna=False):
        observed, predicted = (sample[column].to_numpy(float) for column in ("observed", "predicted"))
        size, uniform = float(sample["sample_size"].iloc[0]), rng.uniform(size=len(sample))
        if observed.sum() > 0 and predicted.sum() > 0:
            residual[sample.index] = _sample_residuals(observed, predicted, size, uniform)
    labels = [name for name in ("source", "kind", "species", "year", "sex", "bin") if name in rows]
    return rows[labels].assign(residual=residual).dropna(subset="residual")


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


def runs_test(years: np.ndarray, residuals: np.ndarray) -> tuple[int, int, float, float]:
    """The years, their runs, the runs expected, and the chance of so few. With one sign only, that is a coin's."""
    signs = residuals[np.argsort(years, kind="stable")] > 0
    runs, above, below = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
    chance = chance_of_so_few_runs(runs, above, below) if above and below else 0.5 ** (len(signs) - 1)
    return len(signs), runs, 1 + 2 * above * below / len(signs), chance


def runs_tests(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether each index stays on one side of the model for too long."""
    rows = [
        (source, species, *runs_test(own["year"].to_numpy(float, na_value=np.nan), own["residual"].to_numpy(float)))
        for (source, species), own in index_residuals(fits).groupby(["source", "species"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["source", "species", "years", "runs", "expected_runs", "p_value"])
