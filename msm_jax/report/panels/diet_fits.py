"""Each predator's diet as its stomachs show it, beside the model's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from msm_jax.report.figures import GREY, INK, grid, legend_above
from msm_jax.report.panels import Panel
from msm_jax.report.style import colour_of, set_title
from msm_jax.report.views import in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import shorten

KINDS = ("diet", "stomachs")


def _diets(result: ResultData) -> dict[str, pd.DataFrame]:
    """For each predator, the percentage of each prey species, as a mean over its samples."""
    rows = known(result, "fits", "observed")
    if "prey" not in rows:
        return {}
    rows = rows[rows["kind"].isin(KINDS)].dropna(subset=["prey", "predicted"])
    sums = {
        str(predator): own.groupby("prey", sort=False)[["observed", "predicted"]].sum()
        for predator, own in rows.groupby("species", sort=False)
    }
    return {predator: 100 * own / own.sum() for predator, own in sums.items()}


def diet_fits(result: ResultData) -> Figure:
    diets = _diets(result)
    figure, axes = grid(len(diets), 2, max(1.1, 0.18 * max(map(len, diets.values()))), left=1.4)
    for plot, (predator, shares) in zip(axes, diets.items(), strict=True):
        places = np.arange(len(shares))
        plot.barh(places, shares["predicted"], color=[colour_of(result, prey) for prey in shares.index], label="fitted")
        plot.plot(shares["observed"], places, "o", color=INK, markersize=4, clip_on=False, label="observed")
        plot.set_yticks(places, ["other food" if x == "other" else shorten(x, 18) for x in shares.index], size=8)
        plot.set(xlim=(0, 100), xlabel="Share by weight (%)")
        plot.invert_yaxis()
        set_title(plot, f"Stomachs of {predator}")
    legend_above(figure, {"Observed": Line2D([], [], color=INK, marker="o", linewidth=0), "Fitted": Patch(color=GREY)})
    return figure


PANELS = [
    Panel(
        "diet_fits",
        "Fits",
        "Each prey's share of the stomachs, as a plain mean over all the predator's samples.",
        lambda result: len(_diets(result)) > 0,
        diet_fits,
        title="Observed and fitted diet",
        parts=in_parts("species", _diets, 6),
    )
]
