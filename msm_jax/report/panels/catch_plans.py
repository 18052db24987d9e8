"""The plans that were run, and what the forecasts assumed."""

from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import overlaid, styles
from msm_jax.report.panels import Panel
from msm_jax.report.panels.advice_assumptions import plan
from msm_jax.report.panels.catch_options import ANALYSIS, has_options, of_every_run
from msm_jax.report.views import has_predation
from msm_jax.results.data import ResultData
from msm_jax.results.named_runs import runs_of
from msm_jax.results.text import f_ages, number

KINDS = {"weight": "weights", "maturity": "maturity", "selectivity": "selectivity", "m1": "M1", "ration": "rations"}
SOURCES = {"mean": "the mean of", "geometric_mean": "the geometric mean of", "resample": "a resampling of"}


def _span(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def _in_words(run: ResultData, row: Any) -> str:
    value = f"{row.value:,.0f}" if row.value >= 1000 else f"{row.value:.4g}"
    words = {
        "f_multiplier": f"{value} times the F of {run.study.years[-1]}",
        "same_f": "F as in the year before",
        "f": f"F of {value} ({f_ages(run.study, row.species)})",
        "rule": f"F of {value}, falling to 0 from {row.trigger:,.0f} t to {row.limit:,.0f} t",
        "catch": f"a catch of {value} t",
        "landings": f"landings of {value} t",
        "ssb": f"{value} t at the next spawning",
        "catch_change": f"a change in catch of {100 * row.value:+.4g}%",
        "ssb_change": f"a change in SSB of {100 * row.value:+.4g}%",
    }[row.target] + f": {row.point}" * isinstance(row.point, str)
    return words + (f"; MISSED in {max(1 - row.met, 0.01):.0%} of the futures" if row.met < 1 else "")


def _plan(run: ResultData) -> pd.DataFrame:
    table = run.catch_options_plan
    table = table.assign(words=[_in_words(run, row) for row in table.itertuples()])
    sharing = table.groupby(["scaled", "year", "words"])["option"].transform("size")
    shared = (sharing == table["option"].nunique()) & (sharing > 1)
    common = table[shared].assign(option="all").drop_duplicates(["scaled", "year"])
    table, lines = pd.concat([common, table[~shared]]), []
    for (option, fleets), rows in table.groupby(["option", "scaled"], sort=False):
        for (words, _), held in groupby(enumerate(rows.itertuples()), lambda x: (x[1].words, x[1].year - x[0])):
            own = [row for _, row in held]
            whole = "," in str(fleets) or (pd.isna(own[0].fleet) and own[0].species != fleets)
            who = f"{own[0].species} ({fleets})" if whole and len(run.study.species) > 1 else fleets
            lines.append((option, who, _span(own[0].year, own[-1].year), words))
    return pd.DataFrame(lines, columns=["Option", "Fishery", "Years", "Target"])


def _basis(analysis: str, table: str, run: ResultData) -> pd.DataFrame:
    rows, facts, lines = run.tables[table], run.summary["analyses"][analysis], []
    biology = rows[rows["quantity"].isin([x for x in KINDS if x != "ration" or has_predation(run)])]
    for (first, last), own in biology.groupby(["first_year", "last_year"], sort=False):
        kinds = ", ".join(own["quantity"].map(KINDS))
        lines.append(
            (kinds[0].upper() + kinds[1:], ("the mean of " if last > first else "as in ") + _span(first, last))
        )
    for row in rows[rows["species"].isin(list(facts["recruitment"]))].itertuples():
        level = facts["recruitment"][row.species]
        source = "the model's curve" if level["curve"] else "the model's own level"
        source = f"{SOURCES[row.source]} {_span(row.first_year, row.last_year)}" if row.source in SOURCES else source
        lines.append((f"Recruits of {row.species}", f"{source}: {number(level['expected'])} ({level['unit']})"))
    for name, limit in facts.get("limits", {}).items():
        lines.append((f"Limit of {name}", f"{number(limit['value'])} t: {limit['source']}"))
    if "by_median" in facts and facts["draws"]:
        how = "by the median of" if facts["by_median"] else "in each of"
        lines.append(("Targets", f"met {how} {facts['draws']:,} draws, with seed {facts['seed']}"))
    return pd.DataFrame(lines, columns=["What", "Assumed"])


def _has_named(result: ResultData) -> bool:
    return any(runs_of(result, "project"))


def _has_basis(result: ResultData) -> bool:
    return any("projection_basis" in run.tables for run in runs_of(result, "project").values())


def _projection_basis(run: ResultData) -> pd.DataFrame:
    """The first release kept no such table."""
    return _basis("project", "projection_basis", run) if "projection_basis" in run.tables else pd.DataFrame()


def _compared(result: ResultData) -> Figure:
    tables = [run.projection.assign(run=name or "unnamed") for name, run in runs_of(result, "project").items()]
    table = pd.concat(tables)
    return overlaid(result, table, "run", styles(table["run"]))


PANELS = [
    Panel(
        "catch_options_plan",
        "Advice",
        "The target that each fishery followed in each year, as it was understood.",
        has_options,
        table=of_every_run(_plan),
        title="The plan that was run",
    ),
    Panel(
        "catch_options_basis",
        "Advice",
        "What every option takes as given.",
        has_options,
        table=of_every_run(partial(_basis, ANALYSIS, "catch_options_basis")),
        title="Assumptions of the catch options",
    ),
    Panel(
        "projection_basis",
        "Advice",
        "What the forecast takes as given.",
        _has_basis,
        table=of_every_run(_projection_basis, "project"),
        title="Assumptions of the projections",
    ),
    Panel(
        "named_projections",
        "Advice",
        "The forecasts that were kept side by side, with their 95% intervals and their plans.",
        _has_named,
        _compared,
        of_every_run(plan, "project"),
    ),
]
