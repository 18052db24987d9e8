"""The labels of the production model's report, and its findings on an estimate."""

import numpy as np

from msm_jax.errors import listed
from msm_jax.models.base import Finding, HostArrays
from msm_jax.models.production.model import Production
from msm_jax.models.production.periods import Periods
from msm_jax.results.labels import ANNUAL_UNITS, Axis, Output, predation_outputs

ANNUAL = ("biomass", "recruit_biomass", "f", "m1", "m2", "catch", "eaten")
NOTABLE_IMBALANCE = 1.25


def annual(model: Production, years: list[int]) -> list[Output]:
    """A species whose biomass is given has no other quantity."""
    axes, modelled = (Axis.of("year", years), Axis.of("species", model.species)), np.isin(model.species, model.stocks)
    return [
        Output(x, axes, ANNUAL_UNITS.get(x, "t"), "annual", keep_draws=True, exists=modelled | (x == "biomass"))
        for x in ANNUAL
    ]


def predation(model: Production, years: list[int], periods: Periods, landed: np.ndarray) -> list[Output]:
    names, eaters = [model.stocks[i] for i in model.prey], [predator.name for predator in model.predators]
    year, predator, prey = Axis.of("year", years), Axis.of("predator", eaters), Axis.of("prey", names)
    by_food, by_prey = (year, predator, Axis("food", Axis.of("prey", [*names, "other"]).labels)), (year, predator, prey)
    by_period, dated = (periods.axis, prey), periods.exists[:, None]
    return [
        *predation_outputs(years, [(name, None) for name in eaters], [(name, None) for name in names]),
        Output("annual_suitability", by_prey, "relative to other food", "annual_suitability", "suitability"),
        Output("diet_share", by_food, "share", "diet_shares", "share", "logit"),
        Output("other_food", (year, predator), "t", "other_food", "biomass"),
        Output("period_m2", by_period, "per year", "periods", "m2", keep_draws=True, exists=dated),
        Output("period_m_less_m2", by_period, "per year", "periods", "m_less_m2", "linear", exists=dated),
        Output("period_m2_share", by_period, "share", "periods", "m2_share", exists=dated),
        Output("period_eaten", by_period, "t", "periods", "eaten", exists=dated),
        Output("prey_eaten", (year, prey), "t", "eaten_and_landed", "eaten"),
        Output("prey_removed", (year, prey), "t", "eaten_and_landed", "removed"),
        Output("landings", (year, prey), "t", "eaten_and_landed", "landings", exists=landed),
        Output(
            "eaten_per_landed", (year, prey), "ratio", "eaten_and_landed", "ratio", exists=landed & (model.landings > 0)
        ),
    ]


def _imbalances(model: Production, report: HostArrays) -> list[Finding]:
    """Eq. 3 shares out the biomass of 1 January, but Eq. 1 takes M2 from the year's mean biomass."""
    if not model.predators:
        return []
    totals = zip(model.prey, *(model.known_years @ report[x] for x in ("prey_eaten", "prey_removed")), strict=True)
    apart = [
        f"{model.stocks[i]} ({eaten / lost:.2f} times)"
        for i, eaten, lost in totals
        if max(eaten, lost) > NOTABLE_IMBALANCE * min(eaten, lost) > 0
    ]
    text = (
        f"What predators eat is not what the stock loses to them for {listed(apart)}. The model counts what is eaten "
        "from the biomass of 1 January, and these stocks change fast within a year. eaten_and_landed.csv has both."
    )
    return [Finding(text)] if apart else []


def findings(model: Production, values: HostArrays, report: HostArrays) -> list[Finding]:
    if not report["solved"]:
        text = "The iteration M1 = M - mean M2 does not settle. Give species.NAME.m1 in place of m for the prey that"
        return [Finding(f"{text} are eaten most, or raise predation.max_sweeps.", fatal=True)]
    found, mean_m2 = [], model.known_years @ report["m2"][:, model.stock_positions]
    floored = model.is_total & (mean_m2 > 0) & (model.mortality - mean_m2 < model.min_m1)
    if floored.any():
        rates = [
            f"{model.stocks[i]} ({mean_m2[i]:.2f} against {model.mortality[i]:g})" for i in np.flatnonzero(floored)
        ]
        text = f"Mean M2 leaves no room for M1 within M for {listed(rates)}. M1 is held at its floor, {model.min_m1:g},"
        found.append(Finding(f"{text} so natural mortality is higher than the M that was given."))
    if overfed := [name for name in model.stocks if values[f"{name}.feeding_level"] > 1]:
        text = f"The feeding level is above 1 for {listed(overfed)}: to follow its biomass, such a stock must grow"
        found.append(Finding(f"{text} faster than its growth curve allows. Check its weights, mortality and recruits."))
    growing = [name for name, rate in zip(model.stocks, report["unfished_rate"], strict=True) if rate > 0]
    if unlimited := [name for name in growing if name not in model.crowded]:
        text = f"Growth exceeds natural mortality in the last year for {listed(unlimited)}. They have no density"
        text += " dependence, so do not project far ahead: at a low F they grow without limit."
        found.append(Finding(f"{text} The key density_dependence adds it."))
    return found + _imbalances(model, report)
