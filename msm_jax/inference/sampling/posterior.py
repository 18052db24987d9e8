"""From draws of theta to the groups and tables of a posterior."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr

from msm_jax.inference.evaluation import evaluate_many
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation
from msm_jax.inference.summaries import fit_table
from msm_jax.models.base import Finding
from msm_jax.result import Result
from msm_jax.results.tables import Estimate, build_tables, from_draws, labelled_estimates

# Outputs whose draws are not kept are summarised from an even thinning that fits in this much memory.
SUMMARY_BYTES = 200e6


class _Group:
    """A Dataset under construction. Variables share an axis only where their labels agree."""

    def __init__(self, **leading: Sequence[int]) -> None:
        self.leading, self.variables = tuple(leading), dict[str, Any]()
        self.coords: dict[str, list[Any]] = {name: list(labels) for name, labels in leading.items()}

    def add(self, name: str, array: np.ndarray, axes: Mapping[str, Sequence[Any]], **attrs: str) -> None:
        dims = [axis if self.coords.get(axis, list(at)) == list(at) else f"{name}_{axis}" for axis, at in axes.items()]
        self.coords |= {dim: list(labels) for dim, labels in zip(dims, axes.values(), strict=True)}
        shape = [len(self.coords[dim]) for dim in (*self.leading, *dims)]
        self.variables[name] = ((*self.leading, *dims), array.reshape(shape), attrs)

    def add_varying(
        self, name: str, draws: np.ndarray, axes: Mapping[str, Sequence[Any]], varies: np.ndarray, **attrs: str
    ) -> None:
        """Leave out the labels at which nothing varies, since ArviZ cannot diagnose a constant."""
        if not varies.any():
            return
        kept = {}
        for position, (axis, labels) in enumerate(axes.items()):
            keep = np.moveaxis(varies, position, 0).reshape(len(labels), -1).any(axis=1)
            draws = draws if keep.all() else np.compress(keep, draws, axis=position + 1)
            kept[axis] = [labels[index] for index in np.flatnonzero(keep).tolist()]
        self.add(name, draws, kept, **attrs)

    def dataset(self) -> xr.Dataset:
        return xr.Dataset(self.variables, self.coords)


@dataclass(frozen=True)
class Posterior:
    groups: dict[str, xr.Dataset]
    tables: dict[str, pd.DataFrame]
    largest_residual: float
    findings: list[Finding]


def _evaluate_draws(estimation: Estimation, thetas: np.ndarray, seed: int) -> dict[str, dict[str, np.ndarray]]:
    """What is kept of each draw. Of a source with bins, that is only the rows that were seen."""
    setup, rng, done = estimation.setup, np.random.default_rng([seed, 1, 1]), 0
    observations = jax.device_get(setup.model.observations)
    outputs, whole = {x.name for x in setup.outputs}, {x.name for x in setup.outputs if x.keep_draws}
    kept: dict[str, dict[str, np.ndarray]] = defaultdict(dict)

    def keep(part: str, name: str, draws: np.ndarray, stride: int = 1) -> None:
        """Straight into its place, since pieces that were joined later would leave as much memory again in use."""
        if name not in kept[part]:
            kept[part][name] = np.empty((-(-len(thetas) // stride), *draws.shape[1:]), draws.dtype)
        chosen = draws[-done % stride :: stride]
        kept[part][name][-(-done // stride) :][: len(chosen)] = chosen

    for block in evaluate_many(estimation.objective, thetas):
        report = {name: draws for name, draws in block.report.items() if setup.extra_tables or name in outputs}
        summarised = sum(8 * draws[0].size for name, draws in report.items() if name not in whole)
        stride = max(1, int(np.ceil(summarised * len(thetas) / SUMMARY_BYTES)))
        for name, draws in report.items():
            keep("report", name, draws, 1 if name in whole else stride)
        values = estimation.layout.values(thetas[done : done + len(block.value)])
        for source in setup.sources:
            data, predicted = observations[source.name], block.predicted[source.name]
            keep("predicted", source.name, predicted if source.bins is None else predicted[:, data.seen])
            keep("simulated", source.name, data.draw(predicted, values, rng)[:, data.seen])
            keep("pointwise", source.name, block.pointwise[source.name][:, data.seen])
        keep("solver", "residual", block.residual)
        done += len(block.value)
    return kept


def _in_every_row(estimate: Estimate, seen: np.ndarray) -> Estimate:
    """From an estimate of the rows that were seen, with the others blank."""
    whole = np.full((len(estimate), len(seen), *estimate.estimate.shape[1:]), np.nan)
    whole[:, seen] = estimate
    return Estimate(*whole)


def _model_findings(estimation: Estimation, thetas: np.ndarray) -> list[Finding]:
    """The model's review of the draw nearest the median. Medians themselves need not satisfy its equations."""
    if (review := estimation.setup.review) is None:
        return []
    distance = np.abs(thetas - np.median(thetas, axis=0)) / np.maximum(thetas.std(axis=0), 1e-12)
    central = thetas[distance.sum(axis=1).argmin()]
    # Two rows run the program that the draws ran, where one would compile another.
    block = next(evaluate_many(estimation.objective, np.stack([central, central])))
    findings = review(estimation.layout.values(central), {name: rows[0] for name, rows in block.report.items()})
    return [finding for finding in findings if not finding.only_of_a_fit]


def summarise_draws(estimation: Estimation, thetas: np.ndarray, seed: int) -> Posterior:
    """`thetas` is [chain, draw, element]."""
    setup, layout, flat = estimation.setup, estimation.layout, thetas.reshape(-1, thetas.shape[-1])
    evaluated, values = _evaluate_draws(estimation, flat, seed), layout.values(flat)
    leading = {"chain": range(thetas.shape[0]), "draw": range(thetas.shape[1])}
    posterior, likelihood, predictive, observed = _Group(**leading), _Group(**leading), _Group(**leading), _Group()
    if any("year" in parameter.axes for parameter in layout.parameters):
        posterior.coords["year"] = setup.study.years
    for parameter, block in zip(layout.parameters, layout.blocks, strict=True):
        free = layout.free[block.start : block.stop].reshape(block.shape)
        posterior.add_varying(parameter.name, values[parameter.name], parameter.axes, free)
    for output in setup.outputs:
        if output.keep_draws:
            draws, axes = evaluated["report"][output.name], {axis.name: axis.coordinate for axis in output.axes}
            posterior.add_varying(output.name, draws, axes, np.ptp(draws, axis=0) > 0, units=output.unit)

    labels, pointwise, fitted = [], [], {}
    for source in setup.sources:
        data = jax.device_get(setup.model.observations[source.name])
        rows = [label for label, seen in zip(source.rows.coordinate, data.seen, strict=True) if seen]
        axes = {f"{source.name}_{source.rows.name}": rows}
        axes |= {} if source.bins is None else {f"{source.name}_{source.bins.name}": source.bins.coordinate}
        predictive.add(source.name, evaluated["simulated"][source.name], axes)
        observed.add(source.name, data.observed[data.seen], axes)
        labels += [f"{source.name}[{row}]" for row in rows]
        pointwise.append(-evaluated["pointwise"].pop(source.name))
        predicted = from_draws(evaluated["predicted"].pop(source.name))
        fitted[source.name] = predicted if source.bins is None else _in_every_row(predicted, data.seen)
    groups = {"posterior": posterior}
    if labels:
        likelihood.add("observations", np.hstack(pointwise), {"observation": labels})
        groups |= {"log_likelihood": likelihood, "posterior_predictive": predictive, "observed_data": observed}

    estimates = {output.name: from_draws(evaluated["report"][output.name]) for output in setup.outputs}
    tables = build_tables(setup.outputs, estimates)
    median, lower, upper = (
        {name: getattr(x, part) for name, x in fitted.items()} for part in ("estimate", "lower", "upper")
    )
    typical = layout.values(np.median(flat, axis=0))
    tables["fits"] = fit_table(setup, median, typical, predicted_lower=lower, predicted_upper=upper)
    if setup.extra_tables:
        medians = {name: np.median(draws.astype(float), axis=0) for name, draws in evaluated["report"].items()}
        tables |= setup.extra_tables(typical, medians)
    datasets = {name: group.dataset() for name, group in groups.items()}
    datasets["estimates"] = labelled_estimates(setup.outputs, estimates)
    return Posterior(datasets, tables, float(evaluated["solver"]["residual"].max()), _model_findings(estimation, flat))


def stored_draws(result: Result, layout: Layout) -> np.ndarray:
    """A posterior's draws of theta, as [draw, element] over all chains."""
    posterior = result.groups["posterior"]
    natural = np.tile(layout.to_natural(layout.start), (posterior.sizes["chain"] * posterior.sizes["draw"], 1))
    for parameter, block in zip(layout.parameters, layout.blocks, strict=True):
        if parameter.name in posterior:
            draws = posterior[parameter.name]
            kept = [
                pd.Index(at).get_indexer(draws[dim].values)
                for at, dim in zip(parameter.axes.values(), draws.dims[2:], strict=True)
            ]
            positions = np.arange(block.start, block.stop).reshape(block.shape)[np.ix_(*kept)]
            natural[:, np.ravel(positions)] = draws.values.reshape(len(natural), -1)
    return layout.to_theta(natural)
