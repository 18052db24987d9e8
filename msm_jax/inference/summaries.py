"""The parts of a Result that fits and posteriors share."""

import platform
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from msm_jax.inference.layout import Layout
from msm_jax.models.base import Finding, Setup
from msm_jax.results.labels import label_columns
from msm_jax.results.tables import Estimate
from msm_jax.runtime.device_choice import current_choice
from msm_jax.runtime.libraries import installed_version
from msm_jax.study.settings import FORMAT
from msm_jax.study.study import Study
from msm_jax.version import __version__

FIT_COLUMNS = ["source", "kind", "species", "fleet", "unit", "year", "bin", "observed", "predicted", "residual"]


def parameter_table(layout: Layout, estimate: Estimate, status: np.ndarray, **extra: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({"name": layout.names, **estimate._asdict(), "status": status, **extra})
    return table[layout.active].reset_index(drop=True)


def fit_table(
    setup: Setup,
    predicted: Mapping[str, np.ndarray],
    values: Mapping[str, np.ndarray],
    **extra: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """Each observation beside its prediction. A series also has its predictions for the rows that were not seen."""
    tables = []
    for source in setup.sources:
        data, expected = jax.device_get(setup.model.observations[source.name]), np.asarray(predicted[source.name])
        seen = np.broadcast_to(data.seen.reshape(-1, *[1] * (expected.ndim - 1)), expected.shape)
        seen = seen if (used := getattr(data, "used", None)) is None else seen & used
        with np.errstate(all="ignore"):
            columns = {"observed": data.observed, **data.describe(expected, values)}
        cells = {name: np.where(seen, column, np.nan).ravel() for name, column in columns.items()}
        cells |= {name: np.ravel(arrays[source.name]) for name, arrays in {"predicted": predicted, **extra}.items()}
        labels = label_columns([source.rows] if source.bins is None else [source.rows, source.bins])
        if source.bins is not None:
            bins = source.bins.labels.get("bin", source.bins.coordinate)
            labels["bin"] = np.tile(
                np.array([x if isinstance(x, str) else f"{x:g}" for x in bins], object), len(source.rows)
            )
        about = {name: getattr(source, name) for name in ("kind", "species", "fleet", "unit")}
        kept = slice(None) if source.bins is None else seen.ravel()
        constants = {"source": source.name} | {name: text for name, text in about.items() if name not in labels}
        labelled = {name: column[kept] for name, column in labels.items()} | constants
        tables.append(pd.DataFrame(labelled | {name: column[kept] for name, column in cells.items()}, copy=False))
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=list(dict.fromkeys([*FIT_COLUMNS, *table]))).astype({"year": "Int64"})


def common_summary(study: Study, method: str, findings: Sequence[Finding], success: str) -> dict[str, Any]:
    """Fatal findings lead the warnings, and the first of them is the verdict."""
    fatal = [finding.text for finding in findings if finding.fatal]
    return {
        "format": FORMAT,
        "title": study.title,
        "model": study.model,
        "method": method,
        "converged": not fatal,
        "verdict": f"NOT CONVERGED. Do not use these estimates. {fatal[0]}" if fatal else success,
        "warnings": list(dict.fromkeys([*fatal, *(finding.text for finding in findings), *study.warnings])),
        "provenance": {kind: text for kind, text in study.checked.provenance.model_dump().items() if text},
        "rows": study.rows,
        **current_choice().facts,
        "versions": {"msm_jax": __version__, "python": platform.python_version()}
        | {name: installed_version(name) for name in ("jax", "jaxlib", "optax", "numpyro", "arviz", "numpy")},
    }
