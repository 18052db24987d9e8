"""The stomachs, drawn compactly since a study may have a score of predators, and F by age and season."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.report.figures import GREY, grid, legend_above
from msm_jax.report.panels import Panel, has
from msm_jax.report.panels.fits import title_source
from msm_jax.report.style import MOST_VECTOR_MARKS, colour_of, floats, set_title, short_ticks, whole_ticks
from msm_jax.report.views import in_parts
from msm_jax.results.data import ResultData
from msm_jax.results.misfit import DataSource, sources_of


def _samples(result: ResultData) -> list[DataSource]:
    return [source for source in sources_of(result) if source.kind == "stomachs"]


def stomachs(result: ResultData) -> Figure:
    sources = _samples(result)
    figure, axes = grid(len(sources), 3, height=2.0)
    legend: dict[str, Artist] = {}
    for plot, source in zip(axes, sources, strict=True):
        rows = source.seen
        foods = rows["prey"].map(lambda label: label if label in result.study.species else label.rsplit(" ", 1)[0])
        palette = {name: colour_of(result, name) for name in foods.unique()}
        # Square roots spread out the small shares, which are most of them.
        fitted, observed = (np.sqrt(floats(rows[column])) for column in ("predicted", "observed"))
        plot.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
        many = len(rows) > MOST_VECTOR_MARKS
        plot.scatter(fitted, observed, 8, foods.map(palette).tolist(), alpha=0.7, linewidths=0, rasterized=many)
        ticks = np.sqrt([0, 0.05, 0.25, 0.5, 1]), ["0", "5", "25", "50", "100"]
        plot.set_xticks(*ticks)
        plot.set_yticks(*ticks)
        plot.set(xlabel="Fitted (%)", ylabel="Observed (%)")
        title_source(plot, source)
        for name, colour in palette.items():
            legend["other food" if name == "other" else name] = Line2D([], [], color=colour, marker="o", linewidth=0)
    legend_above(figure, legend)
    return figure


def fishing_pattern(result: ResultData) -> Figure:
    rows = result.tables["at_season"]
    fished = rows[rows.groupby(["species", "year"])["f"].transform("max") > 0]
    groups = fished[fished["year"] == fished.groupby("species")["year"].transform("max")].groupby("species", sort=False)
    figure, axes = grid(groups.ngroups)
    seasons, legend = result.study.checked.seasons, dict[str, Artist]()
    for plot, (species, own) in zip(axes, groups, strict=True):
        f = own.pivot(index="age", columns="season", values="f").fillna(0) / seasons
        for season, below in (f.cumsum(axis=1) - f).items():
            shade = str(0.15 + 0.7 * (int(str(season)) - 1) / max(seasons - 1, 1))
            legend[f"Season {season}"] = plot.bar(f.index, f[season], bottom=below, color=shade)[0]
        set_title(plot, f"{species}, {own['year'].iloc[0]}")
        plot.set_xlabel("Age (years)")
        short_ticks(plot, "F (per year)")
        whole_ticks(plot)
    legend_above(figure, legend)
    return figure


PANELS = [
    Panel(
        "stomach_samples",
        "Fits",
        "Each food's share of each sample, on a square-root scale. The points should scatter about the line.",
        lambda result: len(_samples(result)) > 0,
        stomachs,
        title="Stomachs, sample by sample",
        parts=in_parts("source", lambda result: (source.name for source in _samples(result)), 12),
        replaces="other_fits",
    ),
    Panel(
        "fishing_pattern",
        "Selectivity",
        "F by age and season in the last year in which each stock was fished. Forecasts keep this pattern.",
        lambda result: has(result, "at_season", "f"),
        fishing_pattern,
    ),
]
