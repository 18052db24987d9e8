"""What the fish die of."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from msm_jax.report.figures import PALE, grid, legend_above
from msm_jax.report.panels import Panel
from msm_jax.report.style import DASHES, band, colour_of, floats, tidy
from msm_jax.report.views import annual_series, by_sex, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import shorten

RATES = ["m1", "m2", "f"]
FISHING = "#3d3d3d"
MOST_AGES = 3


def _telling_ages(by_age: pd.DataFrame) -> list[tuple[int, str]]:
    """Two ages to follow through the years, with the reason for each."""
    ages, f = by_age.index, by_age["f"]
    old = (ages[f >= 0.95 * f.max()][0], "fully fished") if f.any() else (ages[-1], "oldest")
    if by_age["m2"].any():
        return [(by_age["m2"].idxmax(), "most eaten"), old]
    partly = ages[f >= 0.25 * f.max()][0]
    return [(partly, "partly fished") if f.any() and partly < old[0] else (ages[0], "youngest"), old]


def _splits(result: ResultData) -> list[tuple[str, str, str, pd.DataFrame]]:
    """For each plot: the species, a title, the axis, and the three rates along that axis."""
    at_age = result.at_age.dropna(subset="age").replace(np.inf, np.nan).dropna(subset=RATES, how="all")
    splits = []
    for (name, stock), rows in by_sex(at_age).groupby(["species", "stock"], sort=False):
        by_age, years = rows.groupby("age")[RATES].mean().fillna(0), rows["year"].nunique()
        if not by_age.any(axis=None):
            continue
        short = shorten(stock, 24)
        splits.append((name, f"{short}, mean of all years" if years > 1 else stock, "Age (years)", by_age))
        for age, why in _telling_ages(by_age) if years > 1 else ():
            by_year = rows[rows["age"] == age].groupby("year")[RATES].mean()
            splits.append((name, f"{short}, age {age:g} ({why})", "Year", by_year))
    annual, aged = annual_series(result, *RATES), {name for name, *_ in splits}
    for name in dict.fromkeys(name for name, _ in annual if name not in aged):
        rates = {rate: annual[name, rate].set_index("year")["estimate"] for rate in RATES if (name, rate) in annual}
        splits.append((name, name, "Year", pd.DataFrame(rates).reindex(columns=RATES)))
    return splits


def _stack(axes: Axes, rates: pd.DataFrame, colours: list[str]) -> None:
    """Each rate as a block on the one before, with a step for each age or year."""
    at = floats(rates.index)
    edges, below = np.append(at - 0.5, at[-1] + 0.5), np.zeros(len(at))
    for rate, colour in zip(RATES, colours, strict=True):
        above = below + np.nan_to_num(floats(rates[rate]))
        axes.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0, label=rate)
        below = above
    axes.set_xlim(edges[0], edges[-1])


def mortality(result: ResultData) -> Figure:
    splits = _splits(result)
    figure, axes = grid(len(splits), 3)
    legend: dict[str, Artist] = {}
    for plot, (name, title, axis, rates) in zip(axes, splits, strict=True):
        colours = [PALE, colour_of(result, name), FISHING]
        _stack(plot, rates, colours)
        tidy(plot, title, "Mortality (per year)", axis)
        labels = ["The rest (M1)", f"Predation on {name} (M2)", "Fishing (F)"]
        legend |= {x: Patch(color=c) for x, c, rate in zip(labels, colours, RATES, strict=True) if rates[rate].any()}
    legend_above(figure, dict(sorted(legend.items(), key=lambda entry: entry[0][0])))
    return figure


def _predation(result: ResultData) -> dict[str, dict[str, pd.DataFrame]]:
    """For each prey, M2 by year: at a few ages, or of the whole stock if it has no ages."""
    lines = {}
    for name, rows in known(result, "at_age", "m2").dropna(subset="age").groupby("species", sort=False):
        means = rows.groupby("age")["m2"].mean()
        swings = rows.groupby("age")["m2"].std(ddof=0).where(means.index != means.idxmax(), np.inf)
        ages = sorted(swings[means > 0.01 * means.max()].nlargest(MOST_AGES).index)
        sexes = dict(iter(rows.groupby("sex"))) if "sex" in rows and rows["sex"].nunique() > 1 else {"": rows}
        ages = sorted(swings[ages].nlargest(MOST_AGES // len(sexes)).index)
        lines[name] = {f"age {x:g} {sex}".strip(): own[own["age"] == x] for x in ages for sex, own in sexes.items()}
    for (name, _), rows in annual_series(result, "m2").items():
        lines.setdefault(name, {"": rows.rename(columns={"estimate": "m2", "lower": "m2_lower", "upper": "m2_upper"})})
    return {name: own for name, own in lines.items() if any(len(rows) > 1 for rows in own.values())}


def predation_mortality(result: ResultData) -> Figure:
    prey = _predation(result)
    figure, axes = grid(len(prey), 2 if any(map(any, prey.values())) else None, height=1.9)
    for plot, (name, lines) in zip(axes, prey.items(), strict=True):
        for (label, rows), dashes in zip(lines.items(), DASHES, strict=False):
            band(plot, rows["year"], rows, "m2", colour_of(result, name), label, linestyle=dashes)
        if any(lines):
            plot.set_ylim(top=1.2 * plot.get_ylim()[1])
            plot.legend(loc="upper right", ncols=MOST_AGES, borderaxespad=0)
        tidy(plot, name, "Predation, M2 (per year)")
    return figure


PANELS = [
    Panel(
        "mortality",
        "Mortality",
        "The rates are stacked, so the top is the total of those that the model gives.",
        lambda result: len(_splits(result)) > 0,
        mortality,
        title="Fishing[[, predation]] and the rest",
        parts=in_parts("species", lambda result: (name for name, *_ in _splits(result)), 9),
    ),
    Panel(
        "predation_mortality",
        "Mortality",
        "Where the model has ages: the age most eaten, and the two others at which predation varies most. Shading is "
        "the 95% interval.",
        lambda result: len(_predation(result)) > 0,
        predation_mortality,
        parts=in_parts("species", _predation, 6),
    ),
]
