"""Estimates as the long tables and labelled arrays of a result."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

from msm_jax.results.labels import Output, cell_labels

Z95 = 1.959963984540054
# Summarising draws makes three copies of them.
MOST_BYTES_AT_ONCE = 8e6

# Every result has these tables, which start with these columns.
FIXED_COLUMNS = {
    "at_age": ["species", "year", "age", "numbers", "f", "m1", "m2"],
    "annual": ["species", "year", "quantity", "estimate", "se", "lower", "upper"],
    "suitability": ["predator", "predator_age", "prey", "prey_age", "suitability"],
    "consumption": ["year", "predator", "prey", "prey_age", "numbers", "biomass"],
    "parameters": ["name", "estimate", "se", "lower", "upper", "status"],
}


class Estimate(NamedTuple):
    estimate: np.ndarray
    se: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def from_standard_error(estimate: np.ndarray, se: np.ndarray, scale: str) -> Estimate:
    """A 95% interval that is symmetric on `scale`."""
    with np.errstate(all="ignore"):
        if scale == "log":
            ends = [estimate * np.exp(sign * Z95 * se / estimate) for sign in (-1, 1)]
        elif scale == "logit":
            ends = [expit(logit(estimate) + sign * Z95 * se / (estimate * (1 - estimate))) for sign in (-1, 1)]
        else:
            ends = [estimate + sign * Z95 * se for sign in (-1, 1)]
    lower, upper = (np.where(se <= 1e-14 * np.abs(estimate), estimate, end) for end in ends)
    return Estimate(*(np.where(np.isfinite(x), x, np.nan) for x in (estimate, se, lower, upper)))


def from_draws(draws: np.ndarray) -> Estimate:
    """The median, standard deviation and central 95% of the draws along the first axis."""
    if draws.nbytes > MOST_BYTES_AT_ONCE and draws.ndim > 1 and draws.shape[1] > 1:
        halves = map(from_draws, np.array_split(draws, 2, axis=1))
        return Estimate(*map(np.concatenate, zip(*halves, strict=True)))
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    return Estimate(median, (draws - median).std(axis=0), lower, upper)


def _long(output: Output, estimate: Estimate) -> tuple[pd.DataFrame, pd.DataFrame]:
    exists = np.broadcast_to(True if output.exists is None else output.exists, output.shape).ravel()
    values = pd.DataFrame({name: np.ravel(array) for name, array in estimate._asdict().items()})
    return cell_labels(output.axes)[exists], values[exists]


def build_tables(outputs: Sequence[Output], estimates: Mapping[str, Estimate]) -> dict[str, pd.DataFrame]:
    """Outputs gathered by table. A column `x` gains `x_se`, `x_lower` and `x_upper`."""
    tables: dict[str, pd.DataFrame] = {}
    for output in outputs:
        labels, values = _long(output, estimates[output.name])
        earlier = tables.get(output.table)
        if output.column is None:
            rows = pd.concat([labels.assign(quantity=output.name), values], axis=1)
            tables[output.table] = pd.concat([earlier, rows], ignore_index=True)
        else:
            values.columns = [output.column, *(f"{output.column}_{name}" for name in Estimate._fields[1:])]
            rows = pd.concat([labels, values], axis=1)
            tables[output.table] = rows if earlier is None else rows.merge(earlier, "outer", on=list(labels))
    return tables


def standard_order(tables: Mapping[str, pd.DataFrame], species: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Every fixed table, with its fixed columns first and its rows sorted, species in the study's order."""
    rank = {name: place for place, name in enumerate(species)} | {"other": np.inf}

    def position(labels: pd.Series) -> pd.Series:
        named = labels.name in ("species", "predator", "prey")
        return labels.map(lambda name: rank.get(name, len(species))) if named else labels

    ordered = {name: table.reset_index(drop=True) for name, table in tables.items()}
    for name, fixed in FIXED_COLUMNS.items():
        table = tables.get(name, pd.DataFrame())
        extra = [f"{column}_{statistic}" for column in fixed for statistic in Estimate._fields[1:]]
        table = table.reindex(columns=list(dict.fromkeys([*fixed, *(x for x in extra if x in table), *table])))
        keys = [x for x in fixed if x in ("species", "year", "age") or x.startswith(("predator", "prey"))]
        table = table[sorted(table, key=lambda column: 0 if column in fixed else 1 if column.endswith("sex") else 2)]
        ordered[name] = table.sort_values(keys, key=position, kind="stable", ignore_index=True)
    return ordered


def labelled_estimates(outputs: Sequence[Output], estimates: Mapping[str, Estimate]) -> xr.Dataset:
    """One variable for each output, led by the axis `statistic`. Species, sexes and ages get an axis each."""
    arrays = []
    for output in outputs:
        values = np.where(True if output.exists is None else output.exists, np.stack(estimates[output.name]), np.nan)
        coords = {"statistic": list(Estimate._fields), **{axis.name: axis.coordinate for axis in output.axes}}
        array = xr.DataArray(values, coords, list(coords), output.name, {"units": output.unit})
        for axis in output.axes:
            if list(axis.labels) in (["species", "age"], ["species", "sex", "age"]):
                labels = {x: own.to_numpy(int) if x == "age" else own.tolist() for x, own in axis.labels.items()}
                array = array.assign_coords({name: (axis.name, own) for name, own in labels.items()})
                array = array.set_index({axis.name: tuple(labels)}).unstack(axis.name)
        arrays.append(array)
    return xr.Dataset({array.name: array for array in xr.align(*arrays, join="outer")})
