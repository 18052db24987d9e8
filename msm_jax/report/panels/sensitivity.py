"""How the outputs answer each input."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.analyses import add_legend, headed, holds, signed, styles, without_minus_zero
from msm_jax.report.figures import GREY, grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import colour_of, set_title, short_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.text import shorten

LABELS = {"input": "Input", "output": "Output", "species": "Species"}


def changes(result: ResultData) -> Figure:
    table = result.sensitivity
    groups, by_output = table.groupby(["input", "species"], sort=False), styles(table["output"])
    figure, axes = grid(groups.ngroups, height=2.0)
    for plot, ((key, species), rows) in zip(axes, groups, strict=True):
        for output, own in rows.groupby("output", sort=False):
            line = own.set_index("factor")["change"].combine_first(pd.Series({1.0: 0.0})).sort_index()
            plot.plot(line, marker="o", markersize=3, **by_output[output])
        # A change of a millionth must not fill the plot.
        plot.set_ylim(min(plot.get_ylim()[0], -0.1), max(plot.get_ylim()[1], 0.1))
        signed(plot, species, "Change (%)", f"Factor on {shorten(key, 28)}")
    add_legend(figure, by_output)
    return figure


def _with_factors_as_text(result: ResultData) -> pd.DataFrame:
    return result.sensitivity.assign(factor=result.sensitivity["factor"].map("{:.15g}".format))


def change_table(result: ResultData) -> pd.DataFrame:
    """A row for each factor, as in Table 4 of Jurado-Molina et al. (2006)."""
    table = _with_factors_as_text(result)
    keys = ["input", "species", "factor"]
    wide = table.pivot(index=keys, columns="output", values="change")
    wide = wide.reindex(pd.MultiIndex.from_frame(table[keys].drop_duplicates()), columns=table["output"].unique())
    return (
        without_minus_zero(wide.round(2)).add_suffix(" (%)").reset_index().rename(columns=LABELS | {"factor": "Factor"})
    )


def error_table(result: ResultData) -> pd.DataFrame:
    errors = {"mre": "MRE (%)", "mdare": "MDARE (%)", "min_change": "Least (%)", "max_change": "Most (%)"}
    return headed(_with_factors_as_text(result).round(dict.fromkeys(errors, 2)), **LABELS, factor="Factor", **errors)


def elasticities(result: ResultData) -> Figure:
    table = result.elasticities
    several, groups = table["species"].nunique() > 1, table.groupby("input", sort=False)
    figure, axes = grid(groups.ngroups, 2, height=0.3 + 0.2 * groups.size().max(), left=2.1 if several else 1.4)
    reach = 1.05 * table["elasticity"].abs().fillna(0).max() or 1.0
    for plot, (key, rows) in zip(axes, groups, strict=True):
        names = rows["species"] + " " + rows["output"] if several else rows["output"]
        places = -np.arange(len(rows))
        plot.barh(places, rows["elasticity"], color=[colour_of(result, name) for name in rows["species"]])
        plot.set_yticks(places, [shorten(name, 30 if several else 20) for name in names])
        plot.axvline(0, color=GREY, linewidth=0.7)
        plot.set_xlim(-reach, reach)
        set_title(plot, str(key))
        short_ticks(plot, "Change for 1% more (%)", "x")
    return figure


def elasticity_table(result: ResultData) -> pd.DataFrame:
    table, keys = result.elasticities, ["output", "species"]
    wide = table.pivot(index=keys, columns="input", values="elasticity")
    wide = wide.reindex(pd.MultiIndex.from_frame(table[keys].drop_duplicates()), columns=table["input"].unique())
    return without_minus_zero(wide.round(6)).reset_index().rename(columns=LABELS)


PANELS = [
    Panel(
        "sensitivity",
        "Diagnostics",
        "The change in each output's mean over the years, when an input is multiplied by a factor and the model is "
        "fitted again. A blank marks a refit that failed.",
        holds("sensitivity"),
        changes,
        change_table,
    ),
    Panel(
        "sensitivity_by_year",
        "Diagnostics",
        "The same changes taken year by year: their mean (MRE), median size (MDARE), least and greatest.",
        holds("sensitivity"),
        table=error_table,
    ),
    Panel(
        "elasticities",
        "Diagnostics",
        "The percentage change in each refitted output for each 1% rise in an input, while the rise is small.",
        holds("elasticities"),
        elasticities,
        elasticity_table,
    ),
]
