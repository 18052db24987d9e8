"""Several results side by side, with AIC and LOO only where they mean something."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import Source, fitted
from msm_jax.analysis.diagnostics.aic import aic_of
from msm_jax.analysis.diagnostics.comparability import why_not_comparable
from msm_jax.analysis.findings import extended, relative_errors, require
from msm_jax.errors import listed
from msm_jax.result import Result, opened
from msm_jax.results.arviz_bridge import leave_one_out

UNRELIABLE_K = 0.7


def named_sources(sources: Sequence[Source] | Mapping[str, Source]) -> dict[str, Source]:
    if isinstance(sources, Mapping):
        return {str(name): source for name, source in sources.items()}
    paths = [Path(x).resolve() if isinstance(x, str | Path) else None for x in sources]
    names = [
        f"result {i}" if x is None else (x.parent if x.suffix == ".nc" else x).name for i, x in enumerate(paths, 1)
    ]
    return {f"{name} ({i + 1})" if names.count(name) > 1 else name: sources[i] for i, name in enumerate(names)}


def _leave_one_out(result: Result) -> tuple[np.ndarray, int]:
    """Each observation's expected log predictive density, and how many of those are unreliable."""
    pointwise, pareto_k = leave_one_out(result.groups)
    order = np.argsort(result.log_likelihood["observation"].values)
    return pointwise[order], int((pareto_k > UNRELIABLE_K).sum())


def _criteria(results: Mapping[str, Result]) -> tuple[pd.DataFrame, list[str]]:
    keys = ("model", "method", "converged", "objective", "parameters")
    table = pd.DataFrame([{"result": name} | {key: x.summary[key] for key in keys} for name, x in results.items()])
    table = table.astype({"objective": float}).assign(
        **dict.fromkeys(("aic", "delta_aic", "elpd_loo", "delta_elpd", "delta_elpd_se"), np.nan)
    )
    if reason := why_not_comparable(results):
        return table, [f"There is no AIC or LOO, because {reason}."]
    if all("log_likelihood" in result.groups for result in results.values()):
        pointwise, doubtful = map(np.array, zip(*map(_leave_one_out, results.values()), strict=True))
        gaps = pointwise - pointwise[pointwise.sum(axis=1).argmax()]
        errors = np.sqrt(gaps.shape[1] * gaps.var(axis=1))
        table = table.assign(elpd_loo=pointwise.sum(axis=1), delta_elpd=gaps.sum(axis=1), delta_elpd_se=errors)
        return table, [
            f"LOO is unreliable for {name}: {count} of {gaps.shape[1]} observations have a Pareto k above "
            f"{UNRELIABLE_K}. A catch that sets its own year's F usually does."
            for name, count in zip(results, doubtful, strict=True)
            if count
        ]
    if sampled := [name for name, result in results.items() if "posterior" in result.groups]:
        reason = f"{listed(sampled)} holds draws and not a fit"
        return table, [f"There is no AIC, because {reason}. LOO needs a posterior for every result."]
    aic, notes = aic_of(results)
    return table.assign(aic=aic, delta_aic=aic - aic.min()), notes


def _differences(results: Mapping[str, Result]) -> pd.DataFrame:
    (_, base), *others = results.items()
    rows: list[dict[str, Any]] = []
    for name, result in others:
        both = base.annual.merge(result.annual, on=["species", "year", "quantity"], suffixes=("_base", ""))
        for (species, quantity), own in both.groupby(["species", "quantity"], sort=False):
            errors = relative_errors(own["estimate"].to_numpy(float), own["estimate_base"].to_numpy(float))
            rows.append({"result": name, "species": species, "quantity": quantity} | errors)
    return pd.DataFrame(rows, columns=["result", "species", "quantity", "mre", "mdare", "min_change", "max_change"])


def compare(sources: Sequence[Source] | Mapping[str, Source], *, device: str = "auto", progress: bool = True) -> Result:
    """Set results side by side. Differences are from the first, so put the single-species model there.

    Returns the first with the tables `comparison`, `comparison_annual`, `comparison_components` and
    `comparison_differences`.

    Args:
        sources: Results, Studies or their paths, as a list or by name. Studies are fitted first.
        device, progress: as for `fit`.
    """
    several = isinstance(sources, Sequence | Mapping) and not isinstance(sources, str) and len(sources) >= 2
    require((several, "Give at least two results or studies to compare."))
    checked = {name: opened(source) for name, source in named_sources(sources).items()}
    results = {name: fitted(source, device, progress) for name, source in checked.items()}
    (criteria, notes), first = _criteria(results), next(iter(results.values()))
    for name, result in results.items():
        notes += [] if result.converged else [f"{name}: {result.summary['verdict']}"]
        for kind in ("simulated", "assumed", "lost"):
            if (text := result.summary["provenance"].get(kind)) and text != first.summary["provenance"].get(kind):
                notes.append(f"{kind.capitalize()} in {name}: {text}")
    annual = pd.concat([result.annual.assign(result=name) for name, result in results.items()])
    parts = [(name, *part) for name, result in results.items() for part in result.summary["components"].items()]
    tables = {
        "comparison": criteria,
        "comparison_annual": annual[["result", *first.annual.columns]],
        "comparison_components": pd.DataFrame(parts, columns=["result", "component", "value"]).astype({"value": float}),
        "comparison_differences": _differences(results),
    }
    return extended(first, "compare", tables, notes, runs=len(results), failed=int((~criteria["converged"]).sum()))
