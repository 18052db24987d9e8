"""Where each species' biomass goes, as one picture."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msm_jax.report.figures import INK, blank_figure
from msm_jax.report.panels import Panel
from msm_jax.report.style import colour_of
from msm_jax.report.views import annual_series, eaten
from msm_jax.results.data import ResultData
from msm_jax.results.text import rounded, shorten

# The fishery is a taker too. No species has a blank name.
FISHING = ""
# In inches: all the flows side by side, the least room for a name, and the gap between names.
THICKNESS, LEAST_ROOM, GAP = 1.5, 0.36, 0.1
BAR = 0.025


def mean_flows(result: ResultData) -> pd.DataFrame:
    """Tonnes a year from each prey to each taker."""
    rows = eaten(result)
    flows = rows.groupby(["prey", "predator"], sort=False)["biomass"].sum() / rows["year"].nunique()
    caught = [(name, FISHING, x["estimate"].mean()) for (name, _), x in annual_series(result, "catch").items()]
    return pd.DataFrame([*((*pair, x) for pair, x in flows.items()), *caught], columns=["prey", "taker", "tonnes"])


def _stack(thickness: pd.Series) -> tuple[dict[str, float], float]:
    """The top of each bar in a column that is centred on 0 and runs downwards, and the column's height."""
    room = thickness.clip(lower=LEAST_ROOM) + GAP
    return dict(room.cumsum() - room / 2 - thickness / 2 - room.sum() / 2), room.sum()


def _draw_names(axes: Axes, result: ResultData, totals: pd.Series, tops: Mapping[str, float], side: int) -> None:
    for name, row in totals.iterrows():
        colour = INK if name == FISHING else colour_of(result, name)
        axes.bar(side + (side - 0.5) * BAR, row["thickness"], BAR, tops[name], color=colour, edgecolor=colour, lw=0.5)
        x, y, align = side + (side - 0.5) * 4 * BAR, tops[name] + row["thickness"] / 2, "left" if side else "right"
        axes.text(x, y, shorten(name, 26) or "Fishing", ha=align, va="bottom", weight="bold")
        axes.text(x, y + 0.03, f"{'takes' if side else 'loses'} {rounded(row['tonnes'])} t a year", ha=align, va="top")


def food_web(result: ResultData) -> Figure:
    flows = mean_flows(result)
    flows["thickness"] = THICKNESS * flows["tonnes"] / flows["tonnes"].sum()
    prey, takers = (flows.groupby(side, sort=False)[["tonnes", "thickness"]].sum() for side in ("prey", "taker"))
    (starts, left_height), (ends, right_height) = _stack(prey["thickness"]), _stack(takers["thickness"])
    half = max(left_height, right_height) / 2 + 0.05
    figure = blank_figure(2 * half)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.7, 1.7), ylim=(half, -half))
    axes.set_axis_off()
    _draw_names(axes, result, prey, starts, 0)
    _draw_names(axes, result, takers, ends, 1)
    x = np.linspace(0, 1, 40)
    # In the order of both columns, so that ribbons which share a bar do not cross.
    order = np.lexsort([takers.index.get_indexer(flows["taker"]), prey.index.get_indexer(flows["prey"])])
    for flow in flows.iloc[order].itertuples():
        top = starts[flow.prey] + (ends[flow.taker] - starts[flow.prey]) * x**2 * (3 - 2 * x)
        axes.fill_between(x, top, top + flow.thickness, color=colour_of(result, flow.prey), alpha=0.4, linewidth=0.4)
        starts[flow.prey] += flow.thickness
        ends[flow.taker] += flow.thickness
    return figure


def who_eats_whom(result: ResultData) -> pd.DataFrame:
    flows = mean_flows(result)
    tonnes = flows.pivot(index="prey", columns="taker", values="tonnes").loc[flows["prey"].unique()]
    predators = [name for name in flows["taker"].unique() if name != FISHING]
    table = {"Prey": tonnes.index} | {f"Eaten by {name} (t)": tonnes[name].map(rounded) for name in predators}
    if FISHING in tonnes:
        table["Caught (t)"] = tonnes[FISHING].map(rounded)
        table["Eaten per tonne caught (t)"] = tonnes[predators].sum(axis=1, min_count=1) / tonnes[FISHING]
    by_prey = pd.DataFrame(table)
    # The longer list of names runs down the page.
    return by_prey.set_index("Prey").T.reset_index(names="") if len(predators) > max(6, len(by_prey)) else by_prey


PANELS = [
    Panel(
        "food_web",
        "Food web",
        "Biomass flows from each species on the left to those that take it on the right. Widths are in proportion to "
        "the mean over all years. Food from outside the model is left out.",
        lambda result: len(eaten(result)) > 0,
        food_web,
        title="What is eaten and what is caught",
    ),
    Panel(
        "who_eats_whom",
        "Predation",
        "Tonnes a year, as means over all years.",
        lambda result: len(eaten(result)) > 0,
        table=who_eats_whom,
        title="Who eats how much of whom",
    ),
]
