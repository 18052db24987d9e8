"""A table of catch options, from plans or as ICES gives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.assumptions import Assumptions
from msm_jax.analysis.advice.options import ices
from msm_jax.analysis.advice.options.orders import FindPoint, as_targets, places, plan_table
from msm_jax.analysis.advice.options.paths import OPTIONS_IN_BLOCK, Futures
from msm_jax.analysis.advice.options.plan_rows import ALL, Amount, Plans, Row, amount_of, owner_of, read_plans
from msm_jax.analysis.advice.options.schedule import STATUS_QUO, plan_years, schedule
from msm_jax.analysis.advice.options.tables import option_tables, outcome_warnings, with_outcomes
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.errors import InputError, listed, suggest
from msm_jax.models.base import Setup
from msm_jax.result import Result
from msm_jax.results.named_points import is_at_hand, point_name
from msm_jax.sheets.numerals import Notation
from msm_jax.sheets.spelling import match_name
from msm_jax.study.limits import stated_limits

Limits = float | str | Mapping[str, float | str]

# A species spawns late if an F of 1 takes more than this share off the same year's SSB.
LATE = 0.01


def _amounts(option: str, given: Limits | None) -> dict[str, Amount]:
    entries = given.items() if isinstance(given, Mapping) else [("", given)] * (given is not None)
    try:
        amounts = {name: amount_of(value, Notation("point", "options take a decimal point")) for name, value in entries}
    except ValueError as fault:
        raise InputError(f"{option}: {fault}") from None
    if any(amount.number < 0 for amount in amounts.values()):
        raise InputError(f"{option}: give tonnes from 0 up, not {given!r}.")
    return amounts


def _intermediate(setup: Setup, given: Limits | None) -> list[Row]:
    rows = []
    for name, amount in _amounts("intermediate_catch", given).items():
        try:
            rows.append(Row(ALL, owner_of(name, setup), ices.advice_year(setup) - 1, "catch", (amount,)))
        except ValueError as fault:
            raise InputError(f"intermediate_catch: {fault if name else 'name the fishery or species.'}") from None
    return rows


@dataclass(frozen=True)
class Request:
    """All that can be checked before a fit."""

    setup: Setup
    rows: list[Row]
    ices_table: bool
    years: list[int]
    limits: dict[str, Amount]
    doubts: list[str]

    @classmethod
    def of(
        cls,
        setup: Setup,
        plans: Plans | None,
        ices_table: bool,
        intermediate_catch: Limits | None,
        years: int | None,
        limit: Limits | None,
    ) -> "Request":
        rows, doubts = (list[Row](), list[str]()) if plans is None else read_plans(plans, setup)
        rows += _intermediate(setup, intermediate_catch)
        usual = [STATUS_QUO._replace(year=ices.advice_year(setup) - back) for back in (0, 1) if ices_table]
        ahead, species, limits = plan_years([*rows, *usual], setup, years), setup.study.species, dict[str, Amount]()
        schedule(rows, setup, ahead)
        if ices_table and (taken := [row for row in rows if row.option in ices.OPTIONS]):
            raise InputError(taken[0].problem("the ICES table has an option of this name; choose another.", "option"))
        for name, amount in sorted(_amounts("limit", limit).items()):
            if not (known := match_name(name, species)) and (name or (len(species) > 1 and not amount.point)):
                raise InputError(f"limit: name a species, as in {species[0]}=100000. {suggest(name, species)}")
            limits |= dict.fromkeys([known] if known else species, amount)
        return cls(setup, rows, ices_table, ahead, limits, doubts)


def _limits(request: Request, result: Result, find: FindPoint) -> dict[str, dict[str, Any]]:
    """The SSB that each species' risk is measured against, and where it is from."""
    annual, limits = result.annual, {}
    sizes = annual[annual["quantity"] == ("ssb" if (annual["quantity"] == "ssb").any() else "biomass")]
    for name, lowest in sizes.groupby("species", sort=False)["estimate"].min().items():
        if amount := request.limits.get(str(name)):
            value = amount.number * (find(str(name), amount.point, "ssb").value if amount.point else 1.0)
            source = f"{amount.number:g} x " * (amount.number != 1) + amount.point if amount.point else "as given"
        elif blim := stated_limits(result.study.checked, str(name)).get("blim"):
            value, source = blim, "Blim"
        else:
            value, source = float(lowest), "the lowest estimate of the past, since the study states no Blim"
        limits[str(name)] = {"value": value, "source": source}
    return limits


def _spawning_late(futures: Futures, years: list[int], options: int, find: FindPoint) -> list[str]:
    """The species whose fishing comes before that year's spawning. A trial in the options' program shows it."""
    setup, count = futures.estimation.setup, max(options, OPTIONS_IN_BLOCK)
    rows = [Row(str(i), ALL, years[0], "f", (Amount(1.0 * (i == 1)),)) for i in range(count)]
    orders = schedule(rows, setup, years)
    paths = futures.run(as_targets(orders, plan_table(orders, setup, find)[0], setup, ()), False, most_draws=1)
    unfished, fished = paths["ssb" if "ssb" in paths else "biomass"][0, :2, 0]
    return [name for name, late in zip(setup.study.species, fished < (1 - LATE) * unfished, strict=True) if late]


def _idle(plan: pd.DataFrame, setup: Setup, f: np.ndarray) -> list[str]:
    """Where a plan asks for a multiple of no fishing."""
    closed = {name for (name, _), own in zip(setup.fisheries, f, strict=True) if own == 0}
    scaled = plan.loc[(plan["target"] == "f_multiplier") & (plan["value"] > 0), "scaled"].unique()
    return [
        f"{names} did not fish in {setup.study.years[-1]}, so at any multiple of that year's F it catches nothing. "
        "To open it again, give an F or a catch."
        for names in scaled
        if set(names.split(", ")) <= closed
    ]


def catch_options(
    request: Request,
    result: Result,
    base_fit: BaseFit,
    assumptions: Assumptions,
    find: FindPoint,
    thetas: np.ndarray,
    draws: int,
    seed: int,
    by_median: bool,
    progress: bool,
) -> tuple[dict[str, pd.DataFrame], list[str], dict[str, Any]]:
    """The tables, warnings and facts."""
    setup, years, usual, warnings = request.setup, request.years, list[Row](), list[str]()
    if request.ices_table:
        ranges = [(x, name, point_name(name)) for x in setup.study.species for name in ices.ONLY_IF_FOUND]
        at_hand = [(x, name) for x, name, wanted in ranges if wanted and is_at_hand(result, x, wanted)]
        usual, warnings = ices.ices_rows(setup, find, at_hand)
    orders = schedule([*usual, *request.rows], setup, years)
    (plan, doubts), limits = plan_table(orders, setup, find), _limits(request, result, find)
    options, reopens = list(plan["option"].unique()), years[0] == setup.study.years[-1]
    noise = future_noise(setup, len(years) + 1 - reopens, draws, seed)
    futures = Futures(
        base_fit.estimation, assumptions.basis(whole=True), thetas, noise, reopens, by_median and draws > 0
    )
    late = _spawning_late(futures, years, len(options), find)
    paths = futures.run(as_targets(orders, plan, setup, late), progress)
    sizes = {name: limit["value"] for name, limit in limits.items()}
    tables = option_tables(
        base_fit.estimation, paths, options, [*years, years[-1] + 1], sizes, draws > 0, futures.by_median
    )
    tables["catch_options_plan"] = plan = with_outcomes(plan, paths, places(orders, setup))
    warnings += request.doubts + doubts + outcome_warnings(plan, paths["solved"], options)
    if draws and not by_median and (exact := plan.loc[plan["target"].str.startswith("ssb"), "option"].unique()).size:
        warnings.append(
            f"The SSB of {listed(exact)} is met in each draw, as if the stock were known, so the risk shown is too low "
            "for a catch that is fixed beforehand. For that risk, give --meet median."
        )
    warnings += _idle(plan, setup, paths["last_f"][0, 0, 0])
    # A species that lacks an option's reference point is fished as before, and is not shown under that name.
    offered = {(row.option, row.owner) for row in usual}
    fished = dict.fromkeys(species for _, species in setup.fisheries)
    absent = [
        [x, name] for x in dict.fromkeys(row.option for row in usual) for name in fished if (x, name) not in offered
    ]
    facts = {"limits": limits, "spawns_late": late, "not_offered": absent, "by_median": futures.by_median}
    facts["advice_year"] = max((row.year or years[-1] for row in [*usual, *request.rows]), default=years[-1])
    return tables, warnings, facts | {"runs": len(thetas), "failed": int((~paths["solved"]).all(axis=1).sum())}
