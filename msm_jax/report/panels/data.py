"""What went in: which data exist in which years, and the biology that was taken as known."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.figures import grid
from msm_jax.report.panels import Panel
from msm_jax.report.style import band, colour_of, floats, tidy, whole_ticks
from msm_jax.report.views import by_sex, in_parts, known
from msm_jax.results.data import ResultData
from msm_jax.results.text import shorten

# Tables that a model may take as exact, with the column that says whose they are and the kind of fit that they are not.
EXACT = {"catch_at_age": ("species", "catch_at_age"), "diet": ("predator", "diet")}
BIOLOGY = {"weight": "Weight (kg)", "maturity": "Share mature", "ration": "Ration (kg per year)"}


def _given(result: ResultData, table: str) -> pd.DataFrame:
    return getattr(result.study, "data", {}).get(table, pd.DataFrame())


def _coverage(result: ResultData) -> list[tuple[str, str, np.ndarray]]:
    """The name, the species and the years of each source. A sample that stands for no one year is left out."""
    fitted = known(result, "fits", "observed")
    groups = list(fitted.groupby(["source", "species"], sort=False)) if len(fitted) else []
    for table, (owner, kind) in EXACT.items():
        rows = _given(result, table)
        if {owner, "year"} <= set(rows) and kind not in set(fitted.get("kind", ())):
            groups += [((f"{name}.{table} (exact)", name), own) for name, own in rows.groupby(owner, sort=False)]
    found = [(name, species, np.unique(floats(rows["year"].dropna()))) for (name, species), rows in groups]
    order = list(dict.fromkeys(species for _, species, _ in found))
    return sorted((one for one in found if len(one[2])), key=lambda one: order.index(one[1]))


def coverage(result: ResultData) -> Figure:
    sources = _coverage(result)
    figure, (plot,) = grid(1, 1, max(0.8, 0.17 * len(sources)), left=2.9)
    for place, (name, species, years) in enumerate(sources):
        spans = [(year - 0.42, 0.84) for year in years]
        plot.broken_barh(spans, (place - 0.35, 0.7), color=colour_of(result, species), linewidth=0, label=name)
    plot.set_yticks(range(len(sources)), [shorten(name, 42) for name, *_ in sources], size=8)
    plot.set(xlabel="Year", ylim=(len(sources) - 0.4, -0.6))
    whole_ticks(plot)
    return figure


def _biology(result: ResultData) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Each stock's mean, least and greatest value at age, of each column that its table fills."""
    rows = _given(result, "biology")
    if not {"species", "age"} <= set(rows):
        return
    rows = by_sex(rows[rows["species"].isin(result.annual["species"])])
    for (stock, species), own in rows.groupby(["stock", "species"], sort=False):
        for column in (column for column in BIOLOGY if column in own and own[column].fillna(0).any()):
            # A weight of 0 stands for a season in which the age is not there.
            there = own[own[column] > 0] if column == "weight" else own.dropna(subset=column)
            by_age = there.groupby("age")[column].agg(estimate="mean", lower="min", upper="max")
            yield species, stock, column, by_age.astype(float)


def inputs(result: ResultData) -> Figure:
    plots = list(_biology(result))
    figure, axes = grid(len(plots), 3, height=1.3)
    for plot, (species, stock, column, by_age) in zip(axes, plots, strict=True):
        band(plot, by_age.index, by_age, "estimate", colour_of(result, species), column)
        tidy(plot, stock, BIOLOGY[column], "Age (years)")
    return figure


PANELS = [
    Panel(
        "data_coverage",
        "Data",
        "The years in which each source has an observation. Those marked exact are used as given, and not fitted.",
        lambda result: any(len(years) > 1 for *_, years in _coverage(result)),
        coverage,
        title="Which data exist in which years",
    ),
    Panel(
        "inputs",
        "Data",
        "The study's table of biology, which is taken as known. The line is the mean at each age, and the shading is "
        "the range over years and seasons. Natural mortality is shown under Mortality.",
        lambda result: any(True for _ in _biology(result)),
        inputs,
        title="Biology at age",
        parts=in_parts("species", lambda result: (species for species, *_ in _biology(result)), 12),
    ),
]
