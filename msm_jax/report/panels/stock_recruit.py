"""Each stock's path: its recruits against their spawners, and its F against its size and the reference points."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.errors import InputError
from msm_jax.report.figures import ALARM, GREY, INK, PALE, grid, legend_above
from msm_jax.report.panels import Panel
from msm_jax.report.style import floats, set_title, short_ticks
from msm_jax.report.views import annual_series, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.named_points import point_value
from msm_jax.results.text import species_label

TIME = colormaps["viridis_r"]
# Of each group, the first that a stock has is drawn.
SIZES = {("Blim",): (ALARM, "-"), ("Btrigger", "Bpa", "Bmsy", "Bspr"): (INK, "--")}
RATES = {("Flim",): (ALARM, ":"), ("Fmsy", "Fspr", "Fpa"): (INK, "-.")}


def _by_year(result: ResultData, *quantities: str) -> dict[tuple[str, str], pd.Series]:
    return {key: rows.set_index("year")["estimate"] for key, rows in annual_series(result, *quantities).items()}


def _year_classes(result: ResultData) -> dict[str, tuple[int, pd.DataFrame]]:
    """For each species, its age at recruitment, and spawners and recruits by the year of spawning."""
    series, found = _by_year(result, "ssb", "recruits"), {}
    for name, rows in known(result, "at_age", "numbers").dropna(subset="age").groupby("species", sort=False):
        if (name, "ssb") in series and (name, "recruits") in series:
            age, recruits = int(rows["age"].min()), series[name, "recruits"]
            pairs = pd.DataFrame({"x": series[name, "ssb"], "y": recruits.set_axis(recruits.index - age)}).dropna()
            if len(pairs) > 2:
                found[name] = age, pairs
    return found


def _points(result: ResultData, species: str, groups: dict) -> dict[str, tuple[float, tuple[str, str]]]:
    found = {}
    for names, style in groups.items():
        for name in names:
            with suppress(InputError):
                point = point_value(result, species, name)
                # With recruits that ignore spawners there is no MSY to draw.
                if not point.doubt:
                    found[_shown(result, name)] = point.value, style
                    break
    return found


def _shown(result: ResultData, name: str) -> str:
    return f"{name[0]}{result.summary['analyses']['reference_points']['spr']:.0%}" if name.endswith("spr") else name


def _draw_path(axes: Axes, path: pd.DataFrame, legend: dict, sizes: dict, rates: dict) -> None:
    """`path` has the columns x and y by year."""
    years = floats(path.index)
    axes.plot(path["x"], path["y"], color=PALE, linewidth=0.8, zorder=1, label="path")
    axes.scatter(path["x"], path["y"], 14, TIME(0.1 + 0.9 * (years - years[0]) / np.ptp(years)), linewidths=0, zorder=2)
    axes.plot(*path.iloc[-1], "o", markersize=8, markerfacecolor="none", color=INK)
    for points, rule in ((sizes, axes.axvline), (rates, axes.axhline)):
        for name, (value, (colour, dashes)) in points.items():
            legend[name] = rule(value, color=colour, linestyle=dashes, linewidth=1, label=name)
    reach = [
        1.08 * max(path[side].max(), *(x for x, _ in own.values()), 0) for side, own in (("x", sizes), ("y", rates))
    ]
    axes.set(xlim=(0, reach[0]), ylim=(0, reach[1]))


def _finish(figure: Figure, legend: dict) -> Figure:
    times = {"Earliest": TIME(0.1), "Latest": TIME(1.0)}
    marks = {label: Line2D([], [], color=colour, marker="o", linewidth=0) for label, colour in times.items()}
    last = Line2D([], [], color=GREY, marker="o", markersize=8, fillstyle="none", linewidth=0)
    legend_above(figure, marks | {"The last": last} | legend)
    return figure


def stock_recruit(result: ResultData) -> Figure:
    classes, legend = _year_classes(result), dict[str, Line2D]()
    figure, axes = grid(len(classes), 2, height=2.0)
    for plot, (name, (age, pairs)) in zip(axes, classes.items(), strict=True):
        _draw_path(plot, pairs, legend, _points(result, name, {("Blim",): SIZES["Blim",]}), {})
        set_title(plot, f"{name}, year classes {pairs.index[0]} to {pairs.index[-1]}")
        short_ticks(plot, "Spawners (t)", "x")
        short_ticks(plot, f"At age {age} (thousands)")
    return _finish(figure, legend)


def _phases(result: ResultData) -> dict[str, tuple[str, pd.DataFrame]]:
    """For each species that has a reference point, its measure of size, and that and F by year."""
    if "reference_points" not in result.tables and not result.study.settings.get("limits"):
        return {}
    series, found = _by_year(result, "ssb", "biomass", "f"), {}
    for name in [name for name, quantity in series if quantity == "f" and _points(result, name, SIZES | RATES)]:
        size = "ssb" if (name, "ssb") in series else "biomass"
        if len(path := pd.DataFrame({"x": series[name, size], "y": series[name, "f"]}).dropna()) > 1:
            found[name] = size, path
    return found


def phase(result: ResultData) -> Figure:
    phases, legend = _phases(result), dict[str, Line2D]()
    figure, axes = grid(len(phases), 2, height=2.3)
    for plot, (name, (size, path)) in zip(axes, phases.items(), strict=True):
        sizes, rates = _points(result, name, SIZES), _points(result, name, RATES)
        _draw_path(plot, path, legend, sizes, rates)
        set_title(plot, f"{name}, {path.index[0]} to {path.index[-1]}, against {', '.join(sizes | rates)}")
        short_ticks(plot, "Spawners (t)" if size == "ssb" else "Biomass (t)", "x")
        short_ticks(plot, species_label("f", result.study, name))
    return _finish(figure, legend)


PANELS = [
    Panel(
        "stock_recruit",
        "Stock",
        "Each year class against the spawning biomass that produced it. The latest are the least certain.",
        lambda result: len(_year_classes(result)) > 0,
        stock_recruit,
        title="Stock and recruits",
        parts=in_parts("species", _year_classes, 6),
    ),
    Panel(
        "phase",
        "Advice",
        "Each year's F against its stock size. A stock left of an upright line is smaller than that reference point, "
        "and one above a level line is fished harder. Points that the study states come before those worked out here.",
        lambda result: len(_phases(result)) > 0,
        phase,
        title="The stock against its reference points",
        parts=in_parts("species", _phases, 6),
    ),
]
