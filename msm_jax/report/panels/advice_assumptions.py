"""What advice takes as given: the plan of fishing and the level of recruitment."""

from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd

from msm_jax.report.analyses import holds
from msm_jax.report.panels import Panel
from msm_jax.results.data import ResultData
from msm_jax.results.text import f_ages, number


def _in_words(result: ResultData, row: Any) -> str:
    value, on_selected = f"{row.value:,.12g}", result.study.model in ("catch_at_age", "functional_response")
    if row.option in ("f_multiplier", "catch"):
        return f"a catch of {value} t" if row.option == "catch" else f"{value} times the last year's F"
    ages = "fully selected" if row.option == "f" and on_selected else f_ages(result.study, row.species)
    rule = f", falling to 0 from {row.trigger:,.12g} t to {row.limit:,.12g} t" if pd.notna(row.trigger) else ""
    return f"F of {value} ({ages}){rule}"


def plan(result: ResultData) -> pd.DataFrame:
    def fishing(row: Any) -> tuple[str, str]:
        return row.fleet if isinstance(row.fleet, str) and row.fleet else row.species, _in_words(result, row)

    lines = []
    for (name, words), rows in groupby(result.projection_plan.itertuples(), fishing):
        years = [row.year for row in rows]
        lines.append((name, f"{years[0]}-{years[-1]}" if years[1:] else str(years[0]), words))
    return pd.DataFrame(lines, columns=["Fishery", "Years", "Fishing"])


def _levels(analysis: str, result: ResultData) -> dict[str, dict[str, Any]]:
    return result.summary.get("analyses", {}).get(analysis, {}).get("recruitment", {})


def recruits(analysis: str, result: ResultData) -> pd.DataFrame:
    lines = [
        (name, "curve" if x["curve"] else "mean", number(x["expected"]), number(x["past_mean"]), x["unit"])
        for name, x in _levels(analysis, result).items()
    ]
    return pd.DataFrame(lines, columns=["Species", "From", "Expected", "Mean of the estimates", "Unit"])


def _recruits_panel(name: str, analysis: str, subject: str) -> Panel:
    return Panel(
        name,
        "Advice",
        f"The recruitment that {subject} assume, beside that of the past. For a stock-recruit curve it is the mean of "
        "what the curve gives at the past spawning biomasses.",
        lambda result: bool(_levels(analysis, result)),
        table=partial(recruits, analysis),
        title=f"Recruits in {subject}",
    )


PANELS = [
    Panel("plan", "Advice", "How each fishery fishes in the forecast.", holds("projection_plan"), table=plan),
    _recruits_panel("projected_recruits", "project", "the projections"),
    _recruits_panel("equilibrium_recruits", "reference_points", "the reference points"),
]
