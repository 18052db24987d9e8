"""Diagnostics for many short chains, which are too short to be judged one by one (Margossian et al. 2024).

The chains form a few superchains, and those of one superchain start at one point. If the superchains then differ by
no more than their chains do, the starts have been forgotten. Chain i belongs to superchain i mod their number.
"""

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import fdtri, ndtri, stdtrit

Draws = Float[np.ndarray, "chain draw parameter"]
ByParameter = Float[np.ndarray, " parameter"]

MANY_CHAINS, FEW_DRAWS = 64, 100
LEAST_SUPERCHAINS, LEAST_CHAINS_IN_EACH = 4, 4
# How often chains that have all forgotten their starts are said to disagree.
FALSE_ALARMS = 0.01
# A drift counts if it is over this many posterior sds, and if chance would give it this seldom.
LEAST_DRIFT, FALSE_DRIFTS = 0.1, 0.001
DRAWS_TO_SHOW_DRIFT = 4


def usual_superchains(chains: int, draws: int) -> int | None:
    return round(np.sqrt(chains) / 2) if chains >= MANY_CHAINS and draws < FEW_DRAWS else None


def _variances(draws: Draws, superchains: int) -> tuple[ByParameter, ByParameter, ByParameter]:
    """Between superchains, between the chains of one, and within a chain."""
    means = [draws[k::superchains].mean(axis=1) for k in range(superchains)]
    between = np.var([own.mean(axis=0) for own in means], axis=0, ddof=1)
    among = np.mean([own.var(axis=0, ddof=1) for own in means], axis=0)
    return between, among, draws.var(axis=1, ddof=min(1, draws.shape[1] - 1)).mean(axis=0)


def nested_rhat(draws: Draws, superchains: int) -> ByParameter:
    between, among, within = _variances(draws, superchains)
    return np.sqrt(1 + between / (among + within))


def _normal_scores(draws: Draws) -> Draws:
    from scipy.stats import rankdata

    ranks = rankdata(draws.reshape(-1, draws.shape[-1]), axis=0)
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape)


def _scores_of_place_and_spread(draws: Draws) -> list[Draws]:
    return [_normal_scores(draws), _normal_scores(np.abs(draws - np.median(draws, axis=(0, 1))))]


def _drifting(scores: list[Draws]) -> Bool[np.ndarray, " parameter"]:
    """Whether the chains' last draws differ from their first, in place or in spread.

    Every start is near the mode. So the superchains can agree while all are still on their way out into a long tail.
    """
    chains, length, size = scores[0].shape
    ends = max(length // 4, 1)
    changes = np.stack([(x[:, -ends:] - x[:, :ends]).mean(axis=1) for x in scores])
    errors = stdtrit(chains - 1, 1 - FALSE_DRIFTS / (2 * len(changes) * size))
    by_chance = errors * changes.std(axis=1, ddof=1) / np.sqrt(chains)
    return np.any(np.abs(changes.mean(axis=1)) > np.maximum(by_chance, LEAST_DRIFT), axis=0)


def _effective_size(draws: Draws) -> ByParameter:
    """The chains are independent, so the spread of their means gives the error of the mean of all."""
    return len(draws) * draws.var(axis=(0, 1), ddof=1) / draws.mean(axis=1).var(axis=0, ddof=1)


def diagnose_nested(
    draws: Draws, superchains: int
) -> tuple[dict[str, ByParameter], float, Bool[np.ndarray, " parameter"]]:
    """What `diagnose` gives of long chains, the largest nested R-hat that chance would give, and what still drifts.

    As for long chains, R-hat is the larger of that of the ranks and that of the ranked distances from the median.
    """
    chains, _, size = draws.shape
    low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    scores = _scores_of_place_and_spread(draws)
    spread = fdtri(superchains - 1, chains - superchains, 1 - FALSE_ALARMS / (len(scores) * size))
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = [_variances(one, superchains) for one in scores]
        noise = np.nan_to_num([among / (among + within) for _, among, within in parts]).max() * superchains / chains
        checks = {
            "rhat": np.maximum(*(nested_rhat(one, superchains) for one in scores)),
            "ess_bulk": _effective_size(scores[0]),
            "ess_tail": np.minimum(_effective_size(1.0 * (draws <= low)), _effective_size(1.0 * (draws <= high))),
        }
    return checks, float(np.sqrt(1 + spread * noise)), _drifting(scores)
