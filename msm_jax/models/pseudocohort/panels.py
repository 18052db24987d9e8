"""A pseudocohort's mortality under each predation matrix, and its long-term forecasts."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msm_jax.report.figures import PALE
from msm_jax.report.panels import Panel, has
from msm_jax.report.panels.mortality import FISHING
from msm_jax.report.style import GREY, INK, PALETTE, colour_of, set_title, small_multiples, tidy
from msm_jax.results.data import ResultData
from msm_jax.results.text import number

PARTS = {"m1": "residual", "m2": "predation", "f": "fishing"}
READING = "The dot is today's fishing. Crosses mark cases refused or capped, since predators would run out of prey."


def _prey_rows(result: ResultData) -> pd.DataFrame:
    split = result.mortality_split
    return split[split.groupby("species")["m2"].transform("max") > 0]


def mortality_by_matrix(result: ResultData) -> Figure:
    cases = list(_prey_rows(result).groupby(["species", "matrix"]))
    figure, axes = small_multiples(len(cases), height=3, sharey=True)
    for plot, ((species, matrix), rows) in zip(axes, cases, strict=True):
        below = np.zeros(len(rows))
        for (column, label), colour in zip(PARTS.items(), (PALE, colour_of(result, species), FISHING), strict=True):
            plot.bar(rows["age"], rows[column], bottom=below, color=colour, label=label)
            below += rows[column].to_numpy()
        tidy(plot, f"{species}, matrix {matrix}", "Mortality (per year)", "Age (years)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(PARTS))
    return figure


def mortality_table(result: ResultData) -> pd.DataFrame:
    rows = _prey_rows(result)
    headers = {
        "matrix": "Matrix",
        "species": "Species",
        "age": "Age",
        "f": "Fishing",
        "m2": "Predation",
        "m1": "Residual",
    }
    return rows[list(headers)].rename(columns=headers).assign(**{"Predation (% of natural)": 100 * rows["m2_share"]})


def _surface(plot: Axes, rows: pd.DataFrame, column: str, title: str) -> None:
    """Contours over effort and age at first capture, or lines where the grid is too thin for them."""
    cells = rows.pivot(index="first_capture", columns="effort", values=column).astype(float)
    x, y, values = cells.columns.to_numpy(float), cells.index.to_numpy(float), np.ma.masked_invalid(cells.to_numpy())
    if min(cells.shape) == 1:
        by_effort = len(y) == 1
        plot.plot(x if by_effort else y, cells.to_numpy().ravel(), color=PALETTE[0], marker="o")
        tidy(plot, title, column.capitalize(), "Effort (today = 1)" if by_effort else "Age at first capture")
        return
    if values.count() and np.ptp(values.compressed()) > 1e-9 * values.max():
        filled = plot.contourf(x, y, values, levels=8, cmap="YlGnBu")
        plot.contour(x, y, values, levels=filled.levels, colors="white", linewidths=0.4)
        plot.figure.colorbar(filled, format=lambda value, _: number(value))
    elif values.count():
        plot.text(0.5, 0.5, f"{number(values.max())} throughout", ha="center", transform=plot.transAxes)
    blank = np.argwhere(np.ma.getmaskarray(values))
    if "capped" in rows:
        blank = np.argwhere(rows.pivot(index="first_capture", columns="effort", values="capped").to_numpy(bool))
    plot.plot(x[blank[:, 1]], y[blank[:, 0]], "x", color=GREY, markersize=4, clip_on=False, in_layout=False)
    plot.set(xlabel="Effort (today = 1)", ylabel="Age at first capture", xlim=x[[0, -1]], ylim=y[[0, -1]])
    plot.set_yticks(y[:: 1 + len(y) // 10])
    set_title(plot, title)


def _mark_today(result: ResultData, plot: Axes, rows: pd.DataFrame) -> None:
    """Today's fishing lies on the grid if one case with an effort of 1 leaves every age of every species open."""
    first, efforts = rows["first_capture"], rows["effort"]
    managed = result.long_term[result.long_term["effort"] == 1].groupby("first_capture")["yield"].sum()
    today = result.annual.loc[result.annual["quantity"] == "catch", "estimate"].sum()
    same = managed.index[np.isclose(managed, today * result.long_term["matrix"].nunique())]
    if len(same) and min(first.nunique(), efforts.nunique()) > 1:
        plot.plot(1, same.max(), "o", color=INK, markeredgecolor="white", clip_on=False, in_layout=False, zorder=5)


def _surfaces(result: ResultData, cases: list[tuple[str, pd.DataFrame, str]]) -> Figure:
    figure, axes = small_multiples(len(cases), columns=2, height=3)
    for plot, (title, rows, column) in zip(axes, cases, strict=True):
        _surface(plot, rows, column, title)
        _mark_today(result, plot, rows)
    return figure


def yield_by_species(result: ResultData) -> Figure:
    marks = result.long_term_total.filter(["matrix", "first_capture", "effort", "capped"])
    cases = result.long_term.merge(marks).groupby(["matrix", "species"], sort=False)
    return _surfaces(result, [(f"{name} yield (t), matrix {matrix}", rows, "yield") for (matrix, name), rows in cases])


def totals(result: ResultData) -> Figure:
    titles = {"yield": "Total yield (t)", "value": "Total value"}
    columns = [column for column in titles if has(result, "long_term_total", column)]
    matrices = result.long_term_total.groupby("matrix", sort=False)
    return _surfaces(result, [(f"{titles[x]}, matrix {name}", rows, x) for name, rows in matrices for x in columns])


def _grid_table(table: str, columns: list[str]) -> Callable[[ResultData], pd.DataFrame]:
    """A row for each age at first capture, and a column for each effort."""

    def tabulate(result: ResultData) -> pd.DataFrame:
        rows = result.tables[table]
        shown = [column for column in columns if has(result, table, column)]
        if "species" not in rows:
            rows = rows.melt(["matrix", "first_capture", "effort"], shown, "total", "amount")
        labels = ["matrix", "species" if "species" in rows else "total", "first_capture"]
        wide = rows.pivot(index=labels, columns="effort", values="amount" if "amount" in rows else shown[0])
        wide = wide.rename(columns=lambda effort: f"Effort {effort:g}").reset_index()
        return wide.rename(columns=lambda name: name.replace("_", " ").capitalize()).rename_axis(columns=None)

    return tabulate


PANELS = [
    Panel(
        "mortality_by_matrix",
        "Mortality",
        "The prey's mortality per year under each predation matrix.",
        lambda result: has(result, "mortality_split", "m2"),
        mortality_by_matrix,
        mortality_table,
    ),
    Panel(
        "long_term_yield",
        "Advice",
        f"Each species' long-term yield in tonnes, with recruitment held constant. {READING}",
        lambda result: has(result, "long_term", "yield"),
        yield_by_species,
        _grid_table("long_term", ["yield"]),
        title="Long-term yield",
    ),
    Panel(
        "long_term_total",
        "Advice",
        f"The long-term yield of all species together, and its value at the study's prices. {READING}",
        lambda result: has(result, "long_term_total", "yield"),
        totals,
        _grid_table("long_term_total", ["yield", "value"]),
        title="Long-term total yield and value",
    ),
]
