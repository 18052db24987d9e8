"""Tables as the page shows them, and those that close every report."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from msm_jax.report.views import by_sex, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import diagnostics, estimates_table, method_of, number

# A longer table is folded away until the reader opens it.
MOST_ROWS = 30
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212<]?\d|$")


class Table(NamedTuple):
    """Cells of text. `numeric` says which columns to align on the right."""

    headers: list[str]
    rows: list[tuple[str, ...]]
    numeric: list[bool]
    folded: bool


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return number(value)
    return "" if value is None or value is pd.NA else str(value)


def as_table(frame: pd.DataFrame, *, folded: bool = False) -> Table:
    columns = [[_cell(value) for value in cells.tolist()] for _, cells in frame.items()]
    numeric = [all(len(cell) < 60 and _STARTS_AS_NUMBER.match(cell) for cell in cells) for cells in columns]
    rows = list(zip(*columns, strict=True))
    return Table([str(name) for name in frame.columns], rows, numeric, folded or len(rows) > MOST_ROWS)


def _parameters(result: ResultData) -> Iterator[tuple[str, Table]]:
    headers = {"name": "Name", "estimate": "Estimate", "se": "SE", "lower": "Lower 95%", "upper": "Upper 95%"}
    rows = result.parameters
    table = rows[[*headers, "status"]].rename(columns=headers | {"status": "Status"})
    # An element of an array is listed in the open if something is wrong with it.
    routine = rows["name"].astype(str).str.endswith("]") & rows["status"].isin(["estimated", "fixed"])
    if len(rows) <= MOST_ROWS:
        routine[:] = False
    yield "Parameters", as_table(table[~routine])._replace(folded=False)
    yield "Parameters by year or age", as_table(table[routine], folded=True)


def _at_age(result: ResultData) -> Iterator[tuple[str, Table]]:
    titles = {"numbers": "Numbers at age of {} (thousands, at the start of the year)", "f": "F at age of {} (per year)"}
    for column, title in titles.items():
        if len(rows := known(result, "at_age", column)) == 0:
            continue
        for stock, own in by_sex(rows.dropna(subset="age")).groupby("stock", sort=False):
            wide = own.pivot(index="year", columns="age", values=column).rename(columns=lambda age: f"Age {age:g}")
            yield title.format(stock), as_table(wide.reset_index(names="Year"), folded=True)


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)


def appendix(result: ResultData) -> dict[str, Table]:
    """What a reviewer needs to check or repeat the run."""
    summary = result.summary
    parts = [
        (name, "not finite" if x is None else f"{x:,.2f}") for name, x in (summary.get("components") or {}).items()
    ]
    data = [
        (name, x["read"], x["used"], "; ".join(f"{count} {reason}" for reason, count in x["left_out"].items()))
        for name, x in summary.get("rows", {}).items()
    ]
    options = {key.capitalize(): summary.get(key) for key in ("chains", "superchains", "draws", "warmup", "seed")}
    run = {"Method": method_of(result)} | options | diagnostics(result)
    run |= {"Versions": ", ".join(map(" ".join, summary.get("versions", {}).items()))}
    frames = {
        "Parts of the objective": pd.DataFrame(parts, columns=["Part", "Negative log density"]),
        "Data": pd.DataFrame(data, columns=["Table", "Rows read", "Rows used", "Left out"]),
        "The run": pd.DataFrame([(k, str(x)) for k, x in run.items() if x is not None], columns=["Item", "Value"]),
    }
    yearly = estimates_table(
        result.annual.dropna(subset="estimate"), ("ssb", "biomass", "recruits", "f", "m2"), result.study
    )
    title = "Estimates by year" + ", with 95% intervals" * bool((result.annual["upper"] > result.annual["lower"]).any())
    tables = {title: as_table(yearly), **dict(_at_age(result)), **dict(_parameters(result))}
    tables |= {title: as_table(frame) for title, frame in frames.items()}
    tables["Settings"] = as_table(pd.DataFrame(_flatten(result.study.settings), columns=["Key", "Value"]), folded=True)
    return {title: table for title, table in tables.items() if table.rows}
