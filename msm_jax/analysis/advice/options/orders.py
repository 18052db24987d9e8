"""Orders as numbers: reference points looked up, and the arrays that the compiled forecast takes."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.options.plan_rows import Amount
from msm_jax.analysis.advice.options.schedule import Order
from msm_jax.analysis.advice.options.targets import MEASURES, Targets
from msm_jax.errors import InputError, Problem
from msm_jax.models.base import Setup
from msm_jax.results.named_points import Measure, PointValue

FindPoint = Callable[[str, str, Measure | None], PointValue]

POINT_MEASURES: dict[str, tuple[Measure, ...]] = {
    "f": ("f",),
    "catch": ("catch",),
    "landings": ("catch",),
    "ssb": ("ssb",),
    "rule": ("f", "ssb", "ssb"),
}
NUMBERS = ("value", "trigger", "limit")
# An F above this is a slip, such as a catch in the wrong row.
ABSURD_F = 20.0


def _named(amount: Amount) -> str:
    return amount.point if amount.number == 1 or not amount.point else f"{amount.number:g} x {amount.point}"


def plan_table(orders: Sequence[Order], setup: Setup, find: FindPoint) -> tuple[pd.DataFrame, list[str]]:
    """A row for each order, with its numbers, and the doubts about any point that it names.

    `fleet` is blank for a target that counts all of a species' fisheries, and `scaled` names those that meet it.
    """
    lines, doubts, problems = [], list[str](), list[Problem]()
    for order in orders:
        row, numbers = order.row, dict.fromkeys(NUMBERS, np.nan)
        for i, amount in enumerate(row.amounts):
            try:
                point = amount.point and find(order.species, amount.point, POINT_MEASURES[row.target][i])
            except InputError as failure:
                problems += [row.problem(problem.cause, "value") for problem in failure.problems]
                continue
            numbers[NUMBERS[i]] = amount.number * (point.value if point else 1.0)
            doubts += [point.doubt] if point and point.doubt else []
        if numbers["limit"] >= numbers["trigger"]:
            problems.append(row.problem("a rule's trigger must lie above its limit.", "value"))
        if row.target in ("f", "rule") and numbers["value"] > ABSURD_F:
            problems.append(row.problem(f"an F of {numbers['value']:g} leaves no fish. Is it a catch?", "value"))
        whole = len(order.counts) == sum(species == order.species for _, species in setup.fisheries)
        where = {"option": order.option, "species": order.species, "fleet": None if whole else order.counts[0]}
        named = {"point": ", ".join(filter(None, map(_named, row.amounts))) or None, "scaled": ", ".join(order.moves)}
        lines.append(where | {"year": order.year, "target": row.target} | numbers | named)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return pd.DataFrame(lines), list(dict.fromkeys(doubts))


def places(orders: Sequence[Order], setup: Setup) -> list[tuple[int, int, int]]:
    """Each order's option, year and place among the targets."""
    options = {name: i for i, name in enumerate(dict.fromkeys(order.option for order in orders))}
    fleets = [name for name, _ in setup.fisheries]
    return [(options[x.option], x.year - orders[0].year, fleets.index(x.moves[0])) for x in orders]


def as_targets(orders: Sequence[Order], plan: pd.DataFrame, setup: Setup, spawns_late: Sequence[str]) -> Targets:
    """One more year follows the plan's, at the same F, to show the stock that each option leaves.

    The SSB of a species that `spawns_late` is that of the target's own year, and any other's that of the next.
    """
    fleets, at = [name for name, _ in setup.fisheries], places(orders, setup)
    shape = (at[-1][0] + 1, at[-1][1] + 2, len(fleets))
    arrays = {name: np.zeros(shape) for name in ("multiplier", "held", "relative", *NUMBERS)}
    arrays |= {"measure": np.zeros(shape, int)} | {x: np.zeros((*shape, len(fleets))) for x in ("moves", "counts")}
    arrays["held"][:, -1] = 1.0
    for order, place, numbers in zip(orders, at, plan[list(NUMBERS)].fillna(0).to_numpy(), strict=True):
        target, moves = order.row.target, np.isin(fleets, order.moves)
        if target in ("f_multiplier", "same_f"):
            arrays["multiplier" if target == "f_multiplier" else "held"][place[:2]] += numbers[0] * moves
            continue
        measure, relative = {"rule": "f"}.get(target, target.removesuffix("_change")), target.endswith("_change")
        measure = "next_ssb" if measure == "ssb" and order.species not in spawns_late else measure
        own = dict(zip(NUMBERS, numbers, strict=True)) | {"moves": moves, "counts": np.isin(fleets, order.counts)}
        own |= {"measure": MEASURES.index(measure), "relative": relative, "value": numbers[0] + relative}
        for name, value in own.items():
            arrays[name][place] = value
    return Targets(**arrays)
