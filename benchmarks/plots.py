"""The benchmark's tables as plots."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.style import GREY, PALETTE

BARS = {
    "derivatives": ("seconds", "Seconds"),
    "fits": ("seconds", "Seconds for the whole process"),
    "states": ("seconds", "Seconds for a fit with standard errors"),
    "sampling": ("ess_per_second", "Effective samples per second"),
    "batches": ("fits_per_second", "Fits per second"),
}
RIVALS = "TMB|numpyro|SIR|forward|finite"


def _dots(table: pd.DataFrame, column: str, label: str) -> Figure:
    cases = table["case"].nunique()
    figure = Figure(figsize=(8, 0.3 * len(table) + 0.7 * cases + 0.5), layout="constrained")
    for axes, (case, rows) in zip(
        figure.subplots(cases, squeeze=False, sharex=True).flat, table.groupby("case", sort=False), strict=True
    ):
        names = rows["task"] + ": " + rows["method"] if "task" in rows else rows["method"]
        axes.scatter(
            rows[column], names, c=[GREY if rival else PALETTE[0] for rival in rows["method"].str.contains(RIVALS)]
        )
        axes.set(title=case, xscale="log", ylim=(len(rows) - 0.5, -0.5))
        axes.grid(alpha=0.3)
    axes.set_xlabel(label)
    return figure


def _growth(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, cost in zip(figure.subplots(1, 3, sharey=True), ("time", "memory", "compile"), strict=True):
        for colour, (grown, rows) in zip(PALETTE, table[table["factor"] > 1].groupby("grown"), strict=False):
            axes.loglog([1, *rows["factor"]], [1, *rows[f"{cost}_ratio"]], "o-", color=colour, label=grown)
        axes.set(title=cost, xlabel="Times the size")
    figure.axes[0].set_ylabel("Times the cost")
    figure.axes[0].legend()
    return figure


def save_plot(part: str, table: pd.DataFrame, device: str, folder: Path) -> None:
    figure = _dots(table, *BARS[part]) if part in BARS else _growth(table)
    figure.suptitle(device, fontsize=9)
    figure.savefig(folder / f"{part}.png", dpi=120)
