"""How each procedure did, with the Monte Carlo error of every figure."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from msm_jax.results.labels import Axis, cell_labels

Runs = Mapping[str, np.ndarray]
"""One procedure's arrays, as [replicate, year, species]."""

BY_REPLICATE = ("catch", "yield", "advice", "f", "depletion", "stock_error", "f_error")


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Of those that are not blank."""
    count = np.isfinite(values).sum(axis)
    return np.nansum(values, axis) / np.where(count > 0, count, np.nan)


def mean_and_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the first axis. Years of one replicate are not independent, so each replicate counts once."""
    mean, count = _mean(values, 0), np.isfinite(values).sum(0)
    return mean, np.sqrt(_mean((values - mean) ** 2, 0) / np.where(count > 1, count - 1, np.nan))


def under_limit(runs: Runs) -> np.ndarray:
    return np.where(np.isnan(runs["limit"]), np.nan, runs["size"] < runs["limit"])


def catch_change(runs: Runs) -> np.ndarray:
    """The average annual variation: the sum of the changes from year to year, over the sum of the catches."""
    changes = np.abs(np.diff(runs["catch"], axis=1, prepend=runs["catch_before"][:, None])).sum(axis=1)
    total = runs["catch"].sum(axis=1)
    return changes / np.where(total > 0, total, np.nan)


def measures(runs: Runs, size: str) -> Iterator[tuple[str, np.ndarray]]:
    """Each as [replicate, species]."""
    under = under_limit(runs)
    worst_year = np.nan_to_num(_mean(under, 0)).argmax(axis=0)
    yield "yield", runs["yield"].mean(axis=1)
    yield "catch_change", catch_change(runs)
    yield "risk", _mean(under, 1)
    yield "highest_risk", under[:, worst_year, np.arange(under.shape[2])]
    yield "depletion", runs["depletion"][:, -1]
    yield size, runs["size"][:, -1]
    yield "f", runs["f"].mean(axis=1)
    yield "bias", _mean(runs["stock_error"], 1)
    yield "f_bias", _mean(runs["f_error"], 1)
    yield "failed", np.broadcast_to((runs["failures"] != "").mean(axis=1, keepdims=True), under[:, 0].shape)


def summary(runs: Runs, species: Sequence[str], size: str) -> pd.DataFrame:
    rows = []
    for quantity, values in measures(runs, size):
        columns = dict(zip(("estimate", "mc_error"), mean_and_error(values), strict=True))
        rows.append(pd.DataFrame({"species": species, "quantity": quantity, **columns, "replicates": len(values)}))
    return pd.concat(rows).dropna(subset="estimate").sort_index(kind="stable")


def by_year(runs: Runs, axes: Sequence[Axis], size: str) -> pd.DataFrame:
    """Medians and the range of 95% of the replicates, and each year's risk."""
    labels, rows = cell_labels(axes)[["species", "year"]], []
    series = {size: runs["size"]} | {name: runs[name] for name in ("catch", "yield", "f", "depletion", "stock_error")}
    for quantity, values in series.items():
        ends = pd.DataFrame(values.reshape(len(values), -1)).quantile([0.5, 0.025, 0.975]).to_numpy()
        spread = {"lower": ends[1], "upper": ends[2]} if len(values) > 1 else {"lower": np.nan, "upper": np.nan}
        rows.append(labels.assign(quantity=quantity, estimate=ends[0], **spread))
    rows.append(labels.assign(quantity="risk", estimate=_mean(under_limit(runs), 0).ravel()))
    return pd.concat(rows).dropna(subset="estimate")


def by_replicate(runs: Runs, axes: Sequence[Axis], size: str) -> pd.DataFrame:
    labels = cell_labels([Axis.of("replicate", runs["replicate"].tolist()), *axes])[["replicate", "species", "year"]]
    failed = np.broadcast_to((runs["failures"] != "")[..., None], runs["size"].shape)
    columns = {size: runs["size"]} | {name: runs[name] for name in BY_REPLICATE} | {"failed": failed}
    return labels.assign(**{name: values.ravel() for name, values in columns.items()})
