"""Reference points, with predation acting at every equilibrium."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.anchor import Anchor, Source, fitted, has_solution, opened, study_of
from msm_jax.analysis.findings import extended, require
from msm_jax.analysis.futures import require_forecast
from msm_jax.analysis.points import QUANTITIES, Points
from msm_jax.analysis.settling import unfished_history
from msm_jax.errors import InputError, listed, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.progress import progress_bar
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.results.result import Result
from msm_jax.runtime import using_device


def _prices(given: Mapping[str, float] | None, estimation: Estimation) -> np.ndarray:
    species, fished = estimation.setup.study.species, {name for _, name in estimation.setup.fisheries}
    if not given:
        return np.ones(len(species))
    require(
        *((name in species, f"prices: there is no species '{name}'. {suggest(name, species)}") for name in given),
        *((0 <= price < np.inf, f"prices: that of {name} must be 0 or more.") for name, price in given.items()),
        (any(given.values()), "prices: at least one must be above 0."),
    )
    require((fished <= set(given), f"prices: give one for {listed(sorted(fished - set(given)))} too, even if it is 0."))
    return np.array([given.get(name, 0.0) for name in species], dtype=float)


def _dynamic_unfished(anchor: Anchor, warnings: list[str]) -> dict[str, pd.DataFrame]:
    try:
        history = jax.device_get(unfished_history(anchor.estimation.objective, anchor.theta))
    except InputError as refusal:
        warnings.append(f"There is no dynamic unfished biomass. {refusal}")
        return {}
    if not history["solved"]:
        warnings.append(
            "There is no dynamic unfished biomass: without fishing, the predation equations have no solution or a "
            "stock grows without limit."
        )
        return {}
    labels = cell_labels([Axis.of("species", anchor.study.species), Axis.of("year", anchor.study.years)])
    quantity = "ssb" if any(output.name == "ssb" for output in anchor.estimation.setup.outputs) else "biomass"
    table = labels.assign(
        quantity=quantity, estimate=history["fished"].T.ravel(), unfished=history["unfished"].T.ravel()
    )
    return {"dynamic_unfished": table.assign(depletion=table["estimate"] / table["unfished"])}


def reference_points(
    source: Source,
    *,
    spr: float = 0.4,
    floor: float = 0.2,
    prices: Mapping[str, float] | None = None,
    max_f: float = 3.0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Unfished levels, F at a given SPR, each species' MSY with the others' F held, and the joint maximum.

    All are at the estimates, with the last year's biology and mean recruitment. Returns the result with the tables
    `reference_points`, `yield_curves` and `dynamic_unfished`.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        spr: the share of unfished spawners per recruit to keep.
        floor: at the joint maximum, no stock falls below this share of its unfished spawning biomass.
        prices: the value of a tonne of each species. Without them, the joint maximum is of yield.
        max_f: the highest F to consider.
        device, progress: as for `fit`.
    """
    source = opened(source)
    require(
        (0 < spr < 1, f"spr is a share between 0 and 1, such as 0.4; not {spr}."),
        (0 <= floor < 1, f"floor is a share from 0 to below 1, such as 0.2; not {floor}."),
        (0 < max_f < np.inf, f"max_f must be above 0, not {max_f}."),
    )
    with using_device(device):
        require_forecast(unfitted := Estimation.of(study_of(source)))
        weights, result = _prices(prices, unfitted), fitted(source, device, progress)
        if not has_solution(result):
            return result
        with progress_bar("Finding equilibria", show=progress):
            points = Points(anchor := Anchor.of(result), max_f, weights)
            points.add_all(spr, floor)
            dynamic = _dynamic_unfished(anchor, points.warnings)
    columns = ["species", "f", *QUANTITIES, "depletion", "spr", *(["value"] if prices else [])]
    order = {name: rank for rank, name in enumerate(("unfished", "current", "spr", "msy", "joint"))}
    table = pd.concat(points.tables).sort_values("point", key=lambda names: names.map(order), kind="stable")
    tables = {
        "reference_points": table[["point", *columns]],
        "yield_curves": pd.concat(points.curves)[["fished", "fished_f", *columns]],
    }
    facts = {"spr": spr, "floor": floor, "prices": dict(prices) if prices else None, "max_f": max_f}
    return extended(result, "reference_points", tables | dynamic, points.warnings, **facts)
