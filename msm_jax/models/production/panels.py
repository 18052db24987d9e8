"""The production model's own plots: the change in predator biomass, and predation on either side of it."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msm_jax.report.panels import Panel, has
from msm_jax.report.style import GREY, INK, band, colour_of, small_multiples, tidy
from msm_jax.results.data import ResultData
from msm_jax.results.text import number


def _level(plot: Axes, first: int, last: int, value: float, label: str = "") -> None:
    plot.hlines(value, first - 0.5, last + 0.5, color=INK, linestyle="--", linewidth=1, label=label)


def change_point(result: ResultData) -> Figure:
    change, years = result.change_point.iloc[0], result.study.years
    predators = result.other_food["predator"].unique()
    figure, (plot,) = small_multiples(1, height=3.2)
    modelled = result.annual[(result.annual["quantity"] == "biomass") & result.annual["species"].isin(predators)]
    if len(predators) == 1:
        band(plot, modelled["year"], modelled, "estimate", colour_of(result, predators[0]), "in the model")
    else:
        plot.plot(modelled.groupby("year")["estimate"].sum(), color=GREY, label="in the model")
    seen = result.fits[(result.fits["kind"] == "biomass") & result.fits["species"].isin(predators)]
    if len(observed := seen.groupby("year")["observed"].sum(min_count=len(predators)).dropna()):
        plot.plot(observed.index.to_numpy(float), observed, "o", color=INK, markersize=3, label="observed")
    _level(plot, years[0], change["year"] - 1, change["mean_before"], "mean of the data")
    _level(plot, change["year"], years[-1], change["mean_after"])
    tidy(plot, str(change["predators"]), "Biomass (t)")
    plot.legend()
    return figure


def change_point_table(result: ResultData) -> pd.DataFrame:
    table = result.change_point
    headers = {"year": "First year after", "mean_before": "Mean before (t)", "mean_after": "Mean after (t)"}
    headers |= {"likelihood_ratio": "Likelihood ratio", "p_value": "p", "significant": "Significant"}
    return table[list(headers)].rename(columns=headers)


def _by_prey(result: ResultData, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(name, rows) for name in result.study.species if len(rows := table[table["prey"] == name])]


def predation_by_period(result: ResultData) -> Figure:
    periods, m2 = _by_prey(result, result.periods), result.annual[result.annual["quantity"] == "m2"]
    figure, axes = small_multiples(len(periods))
    for plot, (prey, means) in zip(axes, periods, strict=True):
        rows = m2[m2["species"] == prey]
        band(plot, rows["year"], rows, "estimate", colour_of(result, prey))
        for mean in means[means["period"] != "all"].itertuples():
            _level(plot, mean.first_year, mean.last_year, mean.m2)
        tidy(plot, prey, "M2 (per year)")
    return figure


def period_table(result: ResultData) -> pd.DataFrame:
    in_order = (
        rows.sort_values("period", key=lambda period: period.map(["before", "after", "all"].index))
        for _, rows in _by_prey(result, result.periods)
    )
    rows = pd.concat(in_order, ignore_index=True)
    ends = zip(rows["m2_lower"].map(number), rows["m2_upper"].map(number), strict=True)
    return pd.DataFrame(
        {
            "Prey": rows["prey"],
            "Years": [f"{first}-{last}" for first, last in zip(rows["first_year"], rows["last_year"], strict=True)],
            "Mean M2 (per year)": rows["m2"],
            "95% interval": [lower and f"{lower} to {upper}" for lower, upper in ends],
            "M less M2 (per year)": rows["m_less_m2"],
            "M2 as % of M": 100 * rows["m2_share"],
            "Eaten (t per year)": rows["eaten"],
        }
    )


def eaten_and_landed(result: ResultData) -> Figure:
    landed = [(prey, rows) for prey, rows in _by_prey(result, result.eaten_and_landed) if rows["landings"].count()]
    figure, axes = small_multiples(len(landed), height=3)
    for plot, (prey, rows) in zip(axes, landed, strict=True):
        band(plot, rows["year"], rows, "eaten", colour_of(result, prey), "eaten")
        plot.plot(rows["year"], rows["landings"], "o-", color=INK, markersize=3, lw=1, label="landed", clip_on=False)
        tidy(plot, prey, "Biomass (t)")
        plot.legend()
    return figure


def annual_suitability(result: ResultData) -> Figure:
    table = result.annual_suitability
    figure, axes = small_multiples(2 * table["predator"].nunique(), columns=2, height=3.2)
    for plot, beside, (predator, own) in zip(axes[::2], axes[1::2], table.groupby("predator", sort=False), strict=True):
        for prey, rows in _by_prey(result, own[own["suitability"] > 0]):
            band(plot, rows["year"], rows, "suitability", colour_of(result, prey), prey)
        tidy(plot, f"Prey of {predator}", "Suitability (other food = 1)")
        plot.set_ylim(top=1.35 * plot.get_ylim()[1])
        plot.legend(ncols=2, loc="upper left", fontsize="small")
        food = result.other_food[result.other_food["predator"] == predator]
        band(beside, food["year"], food, "biomass", GREY)
        tidy(beside, f"Other food of {predator}", "Biomass (t)")
    return figure


PANELS = [
    Panel(
        "change_point",
        "Stock",
        "The likeliest change in the mean of the predators' biomass. The test takes the years to be independent, so "
        "for a smooth series its p is too small.",
        lambda result: has(result, "change_point", "year"),
        change_point,
        change_point_table,
    ),
    Panel(
        "predation_by_period",
        "Mortality",
        "Predation mortality with 95% intervals, and its means (dashed) before and after predator biomass changed.",
        lambda result: has(result, "periods", "m2"),
        predation_by_period,
        period_table,
        replaces="predation_mortality",
    ),
    Panel(
        "eaten_and_landed",
        "Predation",
        "What the predators eat, with 95% intervals, beside the landings in the years for which they were given.",
        lambda result: has(result, "eaten_and_landed", "landings") and has(result, "eaten_and_landed", "eaten"),
        eaten_and_landed,
    ),
    Panel(
        "suitability_and_other_food",
        "Predation",
        "How suitable each prey is from year to year, and how much other food there is, with 95% intervals.",
        lambda result: has(result, "annual_suitability", "suitability"),
        annual_suitability,
    ),
]
