"""A result's figures in words, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from msm_jax.results.labels import ANNUAL_UNITS
from msm_jax.results.result import Result

_DIAGNOSTICS = {
    "max_gradient": ("Largest gradient", ".1e"),
    "objective": ("Objective at the optimum", ".4f"),
    "predation_residual": ("Predation residual", ".1e"),
    "max_rhat": ("Largest R-hat", ".4f"),
    "min_ess_bulk": ("Smallest effective sample size", ".0f"),
    "divergences": ("Divergences", "d"),
    "parameters": ("Parameters", "d"),
    "device": ("Device", "s"),
    "seconds": ("Seconds", ".1f"),
}


def number(value: Any) -> str:
    """Three significant figures, or whole with separators when large. Blank if there is no value."""
    if value is None or pd.isna(value) or math.isinf(value):
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def diagnostics(result: Result) -> dict[str, str]:
    known = {key: value for key, value in result.summary.items() if value is not None}
    return {label: format(known[key], spec) for key, (label, spec) in _DIAGNOSTICS.items() if key in known}


def last_year(result: Result) -> pd.DataFrame:
    """The annual quantities of the last year, as text."""
    rows = result.annual[result.annual["year"] == result.annual["year"].max()].dropna(subset="estimate")
    ends = zip(rows["lower"].map(number), rows["upper"].map(number), strict=True)
    return pd.DataFrame(
        {
            "Species": rows["species"],
            "Year": rows["year"].map(str),
            "Quantity": rows["quantity"].map(lambda x: f"{x} ({ANNUAL_UNITS[x]})" if x in ANNUAL_UNITS else x),
            "Estimate": rows["estimate"].map(number),
            "95% interval": [f"{lower} to {upper}" if lower and upper else "" for lower, upper in ends],
        }
    )


def rows_left_out(rows: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return [
        f"{table}: {count} of {counts['read']} rows left out ({reason})."
        for table, counts in rows.items()
        for reason, count in counts["left_out"].items()
    ]
