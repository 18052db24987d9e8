"""How an analysis joins a Result: more tables, a few lines of summary and its own warnings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import InputError
from msm_jax.result import Result
from msm_jax.results.storage import as_json

ABOUT_THE_OPTIMUM = ("jitter", "profile", "retro", "selftest", "sensitivity")


def extended(
    result: Result, name: str, tables: Mapping[str, pd.DataFrame], warnings: Sequence[str] = (), **facts: Any
) -> Result:
    """A copy of `result` with this analysis, in place of any earlier one of the same name."""
    if name in ABOUT_THE_OPTIMUM and "posterior" in result.groups:
        warnings = [*warnings, f"The tables of {name} come from the fit's optimum, and not from the posterior's draws."]
    analyses = dict(result.summary.get("analyses", {}))
    earlier = analyses.get(name, {"tables": [], "warnings": []})
    analyses[name] = as_json({"tables": list(tables), "warnings": list(warnings), **facts})
    kept = {key: table for key, table in result.tables.items() if key not in earlier["tables"]}
    told = [text for text in result.warnings if text not in earlier["warnings"]]
    summary = result.summary | {"analyses": analyses, "warnings": list(dict.fromkeys([*told, *warnings]))}
    added = {key: table.reset_index(drop=True) for key, table in tables.items()}
    return Result(result.study, summary, kept | added, result.groups)


def require(*rules: tuple[Any, str]) -> None:
    """Refuse the options of a call, with the message of every rule that does not hold."""
    if broken := [message for holds, message in rules if not holds]:
        raise InputError(*broken)


def percent_change(new: Any, old: Any) -> np.ndarray:
    """100 (new - old) / old, the papers' relative error. It is blank where `old` is 0."""
    with np.errstate(all="ignore"):
        return np.where(np.asarray(old) != 0, 100 * np.divide(np.subtract(new, old), old), np.nan)


def relative_errors(new: np.ndarray, old: np.ndarray) -> dict[str, float]:
    """The mean, median absolute, least and greatest percentage change (Jurado-Molina et al. 2016, Eqs. 12-13)."""
    errors = pd.Series(percent_change(new, old), dtype=float).dropna()
    return {
        "mre": errors.mean(),
        "mdare": errors.abs().median(),
        "min_change": errors.min(),
        "max_change": errors.max(),
    }
