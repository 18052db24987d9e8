"""The model beside each source of data."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.panels import Panel
from msm_jax.report.style import INK, band, colour_of, small_multiples, tidy
from msm_jax.results.result import Result
from msm_jax.results.tables import Z95

BIN_LABELS = {"ages": "Age (years)", "lengths": "Length (cm)"}


def _series(result: Result) -> pd.DataFrame:
    return result.fits[result.fits["bin"].isna() & result.fits["predicted"].notna()]


def _compositions(result: Result) -> pd.DataFrame:
    rows = result.fits[result.fits["kind"].isin(list(BIN_LABELS)) & result.fits["predicted"].notna()]
    return rows.assign(bin=rows["bin"].astype(float))


def series_fits(result: Result) -> Figure:
    series = _series(result)
    figure, axes = small_multiples(series["source"].nunique(), columns=2)
    for plot, (source, rows) in zip(axes, series.groupby("source", sort=False), strict=True):
        band(plot, rows["year"], rows, "predicted", colour_of(result, rows["species"].iloc[0]))
        reach = np.exp(Z95 * rows["log_sd"])
        plot.vlines(rows["year"], rows["observed"] / reach, rows["observed"] * reach, color=INK, linewidth=0.8)
        plot.plot(rows["year"], rows["observed"], "o", color=INK, markersize=3)
        tidy(plot, str(source), f"{rows['kind'].iloc[0].capitalize()} ({rows['unit'].iloc[0]})")
    return figure


def composition_fits(result: Result) -> Figure:
    compositions = _compositions(result)
    figure, axes = small_multiples(2 * compositions["source"].nunique(), columns=2)
    for pooled, bubbles, (source, rows) in zip(
        axes[::2], axes[1::2], compositions.groupby("source", sort=False), strict=True
    ):
        colour, label = colour_of(result, rows["species"].iloc[0]), BIN_LABELS[rows["kind"].iloc[0]]
        mean = rows.groupby("bin")[["observed", "predicted"]].mean()
        pooled.plot(mean["predicted"], color=colour)
        pooled.plot(mean["observed"], "o", color=INK, markersize=3)
        tidy(pooled, f"{source}, all years", "Mean share", label)
        fill = np.where(rows["residual"] > 0, colour, "white")
        bubbles.scatter(
            rows["year"], rows["bin"], 14 * rows["residual"].abs().clip(upper=5), fill, edgecolors=colour, lw=0.5
        )
        tidy(bubbles, f"{source}, residuals", label)
    return figure


PANELS = [
    Panel(
        "series_fits",
        "Fits",
        "Observed catches and indices with their stated 95% errors (points), and the model (line).",
        lambda result: len(_series(result)) > 0,
        series_fits,
    ),
    Panel(
        "composition_fits",
        "Fits",
        "Left: observed (points) and fitted (line) compositions. Right: Pearson residuals, filled where more fish "
        "were seen than expected.",
        lambda result: len(_compositions(result)) > 0,
        composition_fits,
    ),
]
