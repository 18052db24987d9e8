"""What the functional-response model adds: depletion, natural mortality, daily ration, diet and prey preference."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.panels import Panel, has
from msm_jax.report.style import GREY, INK, band, colour_of, set_title, small_multiples, tidy
from msm_jax.results.data import ResultData
from msm_jax.results.tables import Z95


def _is_ours(result: ResultData) -> bool:
    return result.study.model == "functional_response"


def _fits(result: ResultData, kind: str) -> pd.DataFrame:
    fits = result.tables.get("fits", pd.DataFrame(columns=["kind", "observed", "predicted", "bin"]))
    rows = fits[fits["kind"] == kind].dropna(subset=["observed", "predicted"])
    return rows.astype({"bin": float})


def depletion(result: ResultData) -> Figure:
    annual = result.annual[result.annual["quantity"] == "depletion"]
    figure, axes = small_multiples(annual["species"].nunique(), columns=2)
    for plot, (species, rows) in zip(axes, annual.groupby("species", sort=False), strict=True):
        band(plot, rows["year"], rows, "estimate", colour_of(result, str(species)))
        plot.axhline(1, color=GREY, linestyle=":", linewidth=1)
        tidy(plot, str(species), "Spawning biomass / unfished")
    return figure


def natural_mortality(result: ResultData) -> Figure:
    figure, axes = small_multiples(result.at_age["species"].nunique(), columns=2)
    total = result.at_age.assign(m=result.at_age["m1"] + result.at_age["m2"])
    for plot, (species, rows) in zip(axes, total.groupby("species", sort=False), strict=True):
        cells = rows.pivot(index="age", columns="year", values="m").astype(float)
        years, ages = cells.columns.to_numpy(float), cells.index.to_numpy(float)
        image = plot.pcolormesh(years, ages, cells, cmap="Blues", vmin=0, vmax=total["m"].max(), rasterized=True)
        plot.set(xlabel="Year", ylabel="Age (years)")
        plot.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        set_title(plot, str(species))
        figure.colorbar(image, ax=plot, label="M1 + M2 (per year)")
    return figure


def daily_ration(result: ResultData) -> Figure:
    table, limits = result.daily_ration, result.study.checked.predation.daily_ration
    first, last = (table[table["year"] == year] for year in (table["year"].min(), table["year"].max()))
    figure, axes = small_multiples(table["predator"].nunique(), columns=2)
    for plot, (predator, rows) in zip(axes, last.groupby("predator", sort=False), strict=True):
        band(plot, rows["predator_age"], rows, "percent", colour_of(result, str(predator)), str(rows["year"].iloc[0]))
        early = first[first["predator"] == predator]
        plot.plot(early["predator_age"], early["percent"], color=INK, linestyle="--", label=str(early["year"].iloc[0]))
        for limit in (x for x in (limits.lower, limits.upper) if x < 2 * rows["percent"].max()):
            plot.axhline(limit, color=GREY, linestyle=":", linewidth=1)
        tidy(plot, str(predator), "Daily ration (% of weight)", "Age (years)")
        plot.legend()
    return figure


def diet_by_length(result: ResultData) -> Figure:
    fits = _fits(result, "diet_by_length")
    figure, axes = small_multiples(fits["source"].nunique())
    for plot, ((predator, prey), rows) in zip(axes, fits.groupby(["species", "prey"], sort=False), strict=True):
        mean = rows.groupby("bin")[["observed", "predicted"]].mean()
        error = np.sqrt((rows["share_se"] ** 2).groupby(rows["bin"]).sum()) / rows.groupby("bin").size()
        plot.plot(mean["predicted"], color=colour_of(result, str(prey)))
        plot.errorbar(mean.index, mean["observed"], Z95 * error, fmt="o", color=INK, markersize=3, linewidth=0.8)
        tidy(plot, f"{predator} eating {prey}", "Share of diet", "Predator's length class, from (cm)")
    return figure


def prey_ages(result: ResultData) -> Figure:
    fits = _fits(result, "prey_ages")
    figure, axes = small_multiples(fits["source"].nunique())
    for plot, ((predator, prey), rows) in zip(axes, fits.groupby(["species", "prey"], sort=False), strict=True):
        counts, by_age = rows[["observed", "predicted"]].mul(rows["sample_size"], axis=0), rows["predator_age"]
        mean = counts.mul(rows["bin"], axis=0).groupby(by_age).sum() / counts.groupby(by_age).sum()
        plot.plot(mean["predicted"], color=colour_of(result, str(prey)))
        plot.plot(mean["observed"], "o", color=INK, markersize=3)
        tidy(plot, f"{predator} eating {prey}", "Mean age of prey (years)", "Predator's age (years)")
    return figure


PANELS = [
    Panel(
        "depletion_from_unfished",
        "Stock",
        "Spawning biomass over its unfished level, with 95% intervals. Above 1, a stock may have been released from "
        "predation.",
        lambda result: _is_ours(result) and has(result, "annual", "estimate"),
        depletion,
        title="Depletion",
    ),
    Panel(
        "natural_mortality",
        "Mortality",
        "Residual and predation mortality together, by age and year.",
        lambda result: _is_ours(result) and has(result, "at_age", "m2"),
        natural_mortality,
    ),
    Panel(
        "daily_ration",
        "Predation",
        "What a predator eats in a day: in the last year with 95% intervals, and in the first. A dotted line is a "
        "limit beyond which ration is penalised.",
        lambda result: _is_ours(result) and has(result, "daily_ration", "percent"),
        daily_ration,
    ),
    Panel(
        "diet_by_length",
        "Fits",
        "Each prey's share of the diet by weight: observed with its stated 95% error (points), and the model (line). "
        "Sampling periods are averaged.",
        lambda result: _is_ours(result) and len(_fits(result, "diet_by_length")) > 0,
        diet_by_length,
    ),
    Panel(
        "prey_ages",
        "Fits",
        "The mean age of the prey counted in stomachs (points), and in the model (line).",
        lambda result: _is_ours(result) and len(_fits(result, "prey_ages")) > 0,
        prey_ages,
    ),
]
