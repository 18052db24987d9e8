"""Forecasts that are kept side by side. One with a name has it after those of its tables and its analysis."""

from dataclasses import replace
from typing import TypeVar

from msm_jax.results.data import ResultData

R = TypeVar("R", bound=ResultData)


def with_name(stem: str, name: str | None) -> str:
    return f"{stem}-{name}" if name else stem


def runs_of(result: R, analysis: str) -> dict[str, R]:
    """By name, a view of the result in which that run is the only one and has no name."""
    analyses, runs = result.summary.get("analyses", {}), {}
    own = {key: facts for key, facts in analyses.items() if key.partition("-")[0] == analysis}
    others, held = (
        {key: x for key, x in analyses.items() if key not in own},
        {x for y in own.values() for x in y["tables"]},
    )
    for key, facts in own.items():
        tables = {name: table for name, table in result.tables.items() if name not in held}
        tables |= {name.partition("-")[0]: result.tables[name] for name in facts["tables"] if name in result.tables}
        foreign = {text for other in own.values() for text in other["warnings"]} - set(facts["warnings"])
        warnings = [text for text in result.warnings if text not in foreign]
        summary = result.summary | {"analyses": others | {analysis: facts}, "warnings": warnings}
        runs[key.partition("-")[2]] = replace(result, summary=summary, tables=tables)
    return runs
