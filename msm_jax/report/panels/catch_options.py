"""The table of catch options."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.figures import ALARM, GREY, small_multiples
from msm_jax.report.panels import Panel
from msm_jax.report.style import colour_of, floats, set_title, short_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.named_runs import runs_of
from msm_jax.results.text import f_ages, number, quantity_label, shorten, with_interval

ANALYSIS = "catch_options"
ROWS_IN_FIGURE = 36
# A target that is met in more of the draws than this is marked in the plan alone.
USUALLY = 0.95


def has_options(result: ResultData) -> bool:
    return bool(runs_of(result, ANALYSIS))


def of_every_run(table: Callable[[ResultData], pd.DataFrame], analysis: str = ANALYSIS) -> Callable[..., pd.DataFrame]:
    """One table for all the runs that are kept, which names them if any has a name."""

    def joined(result: ResultData) -> pd.DataFrame:
        tables = {name: table(run) for name, run in runs_of(result, analysis).items()}
        whole = pd.concat([own.assign(Run=name or "unnamed") for name, own in tables.items()]).fillna("")
        return whole[["Run"] * any(tables) + [column for column in whole if column != "Run"]]

    return joined


def _size(run: ResultData) -> str:
    return "ssb" if (run.catch_options["quantity"] == "ssb").any() else "biomass"


def _advised(run: ResultData) -> Iterator[tuple[str, int, int, pd.DataFrame]]:
    """Each species, with the year of advice, that of the next spawning, and its options' rows in those years."""
    facts = run.summary["analyses"][ANALYSIS]
    year, of_stock = facts["advice_year"], [_size(run), "ssb_change_percent", "chance_below_limit"]
    for species, rows in run.catch_options.groupby("species", sort=False):
        spawning = year + (species not in facts["spawns_late"])
        rows = rows[~rows["option"].isin([option for option, name in facts["not_offered"] if name == species])]
        yield (
            str(species),
            year,
            spawning,
            rows[rows["year"] == np.where(rows["quantity"].isin(of_stock), spawning, year)],
        )


def _percent(value: float | None, factor: float = 1.0, form: str = "+,.0f") -> str:
    return "" if value is None or pd.isna(value) else f"{round(factor * value, 1) + 0.0:{form}}%".replace("-0%", "+0%")


def _summary(run: ResultData) -> pd.DataFrame:
    plan, size, lines = run.catch_options_plan, _size(run), []
    missed, name = plan[plan["met"] < 1], "SSB" if size == "ssb" else "Biomass"
    for species, year, spawning, rows in _advised(run):
        for option, own in rows.groupby("option", sort=False):
            value = dict(zip(own["quantity"], own["estimate"], strict=True))
            line = {"Species": species} if len(run.study.species) > 1 else {}
            met = missed.loc[(missed["option"] == option) & (missed["species"] == species), "met"].min()
            line["Option"] = f"{option}" + ("" if not met < USUALLY else " (often not met)" if met else " (not met)")
            line |= {f"{x.capitalize()} {year} (t)": number(value[x]) for x in ("catch", "landings") if x in value}
            line[f"F {year}"] = number(value.get("f"))
            late = run.summary["analyses"][ANALYSIS]["spawns_late"]
            when = "next spawning" if 0 < len(late) < len(run.study.species) else spawning
            line[f"{name} {when} (t)"] = number(value.get(size))
            line[f"{name} change"] = _percent(value.get("ssb_change_percent"))
            line["Catch change"] = _percent(value.get("catch_change_percent"))
            if "chance_below_limit" in value:
                line["Under the limit"] = _percent(value["chance_below_limit"], 100, ".1f")
            lines.append(line)
    return pd.DataFrame(lines)


def _by_year(run: ResultData) -> pd.DataFrame:
    shown, lines = [_size(run), "recruits", "f", "catch", "landings", "m2"], dict[tuple[str, ...], dict[str, str]]()
    table = run.catch_options[run.catch_options["quantity"].isin(shown)]
    shown = [x for x in shown if x in ("f", "catch") or table.loc[table["quantity"] == x, "estimate"].any()]
    for row in table.itertuples():
        key = (row.species, row.option, str(row.year))
        lines.setdefault(key, {})[row.quantity] = with_interval(row.estimate, row.lower, row.upper)
    keys = sorted(lines, key=lambda key: list(run.study.species).index(key[0]))
    cells = [(*key, *(lines[key].get(x, "") for x in shown), f_ages(run.study, key[0])) for key in keys]
    return pd.DataFrame(cells, columns=["Species", "Option", "Year", *map(quantity_label, shown), "Ages of F"])


def draw(result: ResultData) -> Figure:
    name, run = next(iter(runs_of(result, ANALYSIS).items()))
    advised, limits = list(_advised(run)), run.summary["analyses"][ANALYSIS]["limits"]
    most = max(rows["option"].nunique() for *_, rows in advised)
    figure, axes = small_multiples(2 * len(advised), 2, height=0.9 + 0.19 * most)
    for left, right, (species, year, spawning, rows) in zip(axes[::2], axes[1::2], advised, strict=True):
        options = list(rows["option"].unique())
        for plot, quantity, when in ((left, "catch", year), (right, _size(run), spawning)):
            own = rows[rows["quantity"] == quantity]
            at, colour = [options.index(x) for x in own["option"]], colour_of(run, species)
            plot.hlines(at, floats(own["lower"]), floats(own["upper"]), color=colour, alpha=0.4, linewidth=3)
            plot.plot(floats(own["estimate"]), at, "o", color=colour, markersize=4, clip_on=False)
            plot.set_yticks(range(len(options)), [shorten(x, 24) if plot is left else "" for x in options])
            plot.grid(axis="y", color=GREY, alpha=0.15)
            if plot is right and (limit := limits.get(species, {}).get("value")):
                plot.axvline(limit, color=ALARM, linestyle="--", linewidth=1)
            plot.set(xlim=(0, 1.05 * plot.get_xlim()[1]), ylim=(len(options) - 0.4, -0.6))
            set_title(plot, f"{species}, {when}" + f" ({name})" * bool(name))
            short_ticks(plot, quantity_label(quantity), "x")
    return figure


def _parts(result: ResultData) -> list[ResultData]:
    """Each run alone, with as many species as fit on a sheet."""
    parts = []
    for name, run in runs_of(result, ANALYSIS).items():
        table, facts = run.catch_options, run.summary["analyses"][ANALYSIS] | {"tables": []}
        summary = run.summary | {"analyses": {f"{ANALYSIS}-{name}".rstrip("-"): facts}}
        species, count = table["species"].unique(), max(1, ROWS_IN_FIGURE // (table["option"].nunique() + 4))
        for first in range(0, len(species), count):
            own = table[table["species"].isin(species[first : first + count])]
            parts.append(replace(run, summary=summary, tables=run.tables | {ANALYSIS: own}))
    return parts


PANELS = [
    Panel(
        "catch_options",
        "Advice",
        "Each option's catch in the year of advice, and the spawning biomass at the first spawning that this catch "
        "affects[[, with predation acting]]. Where there are draws, these are medians with 95% intervals. The dashed "
        "line is the limit. Changes are from the year before.",
        has_options,
        draw,
        of_every_run(_summary),
        parts=_parts,
    ),
    Panel(
        "catch_options_by_year",
        "Advice",
        "Every year of each option, with 95% intervals where there are draws. The last is the year after the plan.",
        has_options,
        table=of_every_run(_by_year),
    ),
]
