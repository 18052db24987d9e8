"""Reference points, with predation acting at every equilibrium."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pandas as pd

from msm_jax.analysis.advice.futures import require_forecast
from msm_jax.analysis.advice.parameter_draws import mode_warnings, parameter_draws
from msm_jax.analysis.advice.points import QUANTITIES, Points
from msm_jax.analysis.advice.recruit_level import level_warnings, recruit_levels
from msm_jax.analysis.advice.settling import unfished_history
from msm_jax.analysis.base_fit import BaseFit, Source, fitted, has_solution, study_of
from msm_jax.analysis.findings import extended, require
from msm_jax.errors import InputError, listed, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.progress import progress_bar
from msm_jax.result import Result, opened
from msm_jax.results.labels import Axis, cell_labels
from msm_jax.runtime.devices import using_device

POINTS = ("unfished", "current", "spr", "msy", "joint")
DEFAULT_MAX_F = 3.0
POSTERIOR_DRAWS = 100
LABELS = ("point", "fished", "species", "year", "quantity")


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


def _dynamic_unfished(base_fit: BaseFit, theta: np.ndarray, warnings: list[str]) -> dict[str, pd.DataFrame]:
    try:
        history = jax.device_get(unfished_history(base_fit.estimation.objective, theta))
    except InputError as refusal:
        warnings.append(f"There is no dynamic unfished biomass. {refusal}")
        return {}
    if not history["solved"]:
        warnings.append(
            "There is no dynamic unfished biomass: without fishing, the predation equations have no solution or a "
            "stock grows without limit."
        )
        return {}
    labels = cell_labels([Axis.of("species", base_fit.study.species), Axis.of("year", base_fit.study.years)])
    quantity = "ssb" if any(output.name == "ssb" for output in base_fit.estimation.setup.outputs) else "biomass"
    table = labels.assign(
        quantity=quantity, estimate=history["fished"].T.ravel(), unfished=history["unfished"].T.ravel()
    )
    return {"dynamic_unfished": table.assign(depletion=table["estimate"] / table["unfished"])}


def _tables(points: Points, priced: bool) -> dict[str, pd.DataFrame]:
    columns = ["species", "f", *QUANTITIES, "depletion", "spr", *(["value"] if priced else []), "annual_f"]
    table = pd.concat(points.tables).sort_values("point", key=lambda names: names.map(POINTS.index), kind="stable")
    return {
        "reference_points": table[["point", *columns]],
        "yield_curves": pd.concat(points.curves)[["fished", "fished_f", *columns, "fished_annual_f"]],
    }


def _quantile(tables: list[pd.DataFrame], share: float, draws: int) -> pd.DataFrame:
    """Each cell's quantile over the draws that have it. It is blank unless most of them do."""
    labels = [name for name in LABELS if name in tables[0]]
    # The rows of a yield curve differ only in their order.
    stacked = pd.concat(table.assign(row=table.groupby(labels).cumcount().to_numpy()) for table in tables)
    cells = stacked.set_index([*labels, "row"]).astype(float).groupby([*labels, "row"], sort=False)
    return cells.quantile(share).where(cells.count() > draws / 2).reset_index()[tables[0].columns]


def _over_draws(runs: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    by_name = {name: [run[name] for run in runs if name in run] for name in max(runs, key=len)}
    ends = {
        name: _quantile(by_name["reference_points"], share, len(runs)).set_index(["point", "species"]).stack()
        for name, share in (("estimate", 0.5), ("lower", 0.025), ("upper", 0.975))
    }
    intervals = pd.DataFrame(ends).rename_axis(["point", "species", "quantity"]).dropna().reset_index()
    medians = {name: _quantile(tables, 0.5, len(runs)) for name, tables in by_name.items()}
    return medians | {"reference_point_intervals": intervals}


def reference_points(
    source: Source,
    *,
    spr: float = 0.4,
    floor: float = 0.2,
    prices: Mapping[str, float] | None = None,
    max_f: float = DEFAULT_MAX_F,
    max_annual_f: float | None = None,
    draws: int | None = None,
    seed: int = 0,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Unfished levels, F at a given SPR, each species' MSY with the others' F held, and the joint maximum.

    All have the last year's biology and expected recruitment. Returns the result with the tables `reference_points`,
    `yield_curves` and `dynamic_unfished`, and with draws `reference_point_intervals`. Their `f` is on fully selected
    fish, and `annual_f` is F as annual.csv defines it.

    Args:
        source: a Result, a Study, or the path or name of either. A study is fitted first.
        spr: the share of unfished spawners per recruit to keep.
        floor: at the joint maximum, no stock falls below this share of its unfished spawning biomass.
        prices: the value of a tonne of each species. Without them, the joint maximum is of yield.
        max_f, max_annual_f: the highest F to consider, on fully selected fish or as annual.csv defines it.
        draws: the tables are medians over this many draws of the parameters; with 0 they are at the optimum.
            By default a posterior takes 100, and a fit 0.
        seed: the same seed gives the same draws.
        device, progress: as for `fit`.
    """
    source = opened(source)
    require(
        (0 < spr < 1, f"spr is a share between 0 and 1, such as 0.4; not {spr}."),
        (0 <= floor < 1, f"floor is a share from 0 to below 1, such as 0.2; not {floor}."),
        (0 < max_f < np.inf, f"max_f must be above 0, not {max_f}."),
        (max_annual_f is None or 0 < max_annual_f < np.inf, f"max_annual_f must be above 0, not {max_annual_f}."),
        (max_annual_f is None or max_f == DEFAULT_MAX_F, "Both max_f and max_annual_f are given. Keep one."),
        (not draws or draws >= 2, f"draws must be 0, or at least 2; not {draws}."),
        (seed >= 0, "seed cannot be negative."),
    )
    with using_device(device):
        require_forecast(unfitted := Estimation.of(study_of(source)))
        weights, result = _prices(prices, unfitted), fitted(source, device, progress)
        if not has_solution(result):
            return result
        draws = POSTERIOR_DRAWS * ("posterior" in result.groups) if draws is None else draws
        thetas, uncertainty = parameter_draws(result, base_fit := BaseFit.of(result), draws, seed)
        thetas, runs, said = thetas if uncertainty else thetas[:1], [], Counter[str]()
        with progress_bar("Finding equilibria", len(thetas) if uncertainty else None, show=progress) as show:
            for theta in thetas:
                points = Points(base_fit, theta, max_annual_f or max_f, max_annual_f is not None, weights)
                points.add_all(spr, floor)
                runs.append(_tables(points, bool(prices)) | _dynamic_unfished(base_fit, theta, points.warnings))
                said.update(points.warnings)
                show(advance=1)
        levels, subject = recruit_levels(result, base_fit, thetas), "the reference points"
    warnings = [text if n == len(runs) else f"In {n} of {len(runs)} draws: {text}" for text, n in said.items()]
    warnings += mode_warnings(result, draws, subject) + level_warnings(levels, subject)
    if draws and not uncertainty:
        warnings.append("No parameter is estimated, so there is nothing to draw and the points have no intervals.")
    facts: dict[str, Any] = {
        "spr": spr,
        "floor": floor,
        "prices": dict(prices) if prices else None,
        "recruitment": levels,
    }
    facts |= {"max_f": None if max_annual_f else max_f, "max_annual_f": max_annual_f, "draws": draws, "seed": seed}
    facts["uncertainty"] = f"{uncertainty}, and the points are medians of {draws} draws" if uncertainty else None
    return extended(result, "reference_points", _over_draws(runs) if uncertainty else runs[0], warnings, **facts)
