"""A built `catch_at_age` model as the data of catch_at_age.cpp."""

from typing import Any

import numpy as np

from msm_jax.inference.objective import Estimation

FORMS = ("logistic", "free", "given")


def _fleet(fleet: Any, model: Any, at: dict[str, int]) -> dict[str, Any]:
    own, nothing = model.groups.part(fleet.species), np.zeros(len(model.weight))
    weight, maturity, curve = model.weight[:, own], model.maturity[:, own], fleet.curve
    data = {
        "first": own.start,
        "ages": len(fleet.ages),
        "fishery": int(fleet.is_fishery),
        "time": fleet.time,
        "age": fleet.ages,
        "reached": fleet.reached,
        "fished": model.effort[fleet.name].fished if fleet.is_fishery else nothing,
        "per_fish": {"numbers": weight**0, "biomass": weight, "spawning_biomass": weight * maturity}[fleet.measures],
        "q": at.get(f"{fleet.name}.catchability", -1),
        "compositions": [],
        "form": FORMS.index(curve.form),
        "table": curve.table if curve.table is not None else np.zeros((2, 2)),
        "curvature": curve.curvature_precision or 0.0,
        "decrease": curve.decrease_precision or 0.0,
        "floor": 1e-10,
        "bias": 0.0,
    } | {name: at.get(f"{fleet.name}.{name}", -1) for name in ("a50", "slope", "selectivity", "f")}
    for kind in ("catch", "index"):
        series = model.observations.get(f"{fleet.name}.{kind}")
        data[kind], data[f"{kind}_sd"] = (
            (series.observed * series.seen, series.log_sd) if series else (nothing, nothing)
        )
        data["bias"] = float(series.bias_correction) if series else data["bias"]
    for kind, bins in fleet.bins.items():
        sample = model.observations[f"{fleet.name}.{kind}"]
        data["compositions"].append({"bins": bins, "counts": sample.counts})
        data["floor"] = sample.floor
    return data


def template_data(estimation: Estimation) -> dict[str, Any]:
    model: Any = estimation.setup.model
    groups, predation = model.groups, model.predation
    at, stomachs = {block.name: block.start for block in estimation.layout.blocks}, predation.stomachs
    positions = {"mean_recruits": "mean_recruits", "recruits": "recruits", "initial": "initial_numbers"}
    return {key: np.array([at[f"{name}.{part}"] for name in groups.species]) for key, part in positions.items()} | {
        "weight": model.weight,
        "spawning_weight": model.mature_weight,
        "m1": model.m1,
        "first": np.array([*groups.youngest, len(groups)]),
        "plus_group": np.array(groups.plus_group),
        "sigma": np.array([one.density.given_sd or 0.0 for one in model.recruitment]),
        "starts_unfished": np.array([one.initial == "unfished" for one in model.recruitment]),
        "predators": np.array(predation.predators),
        "prey": np.array(predation.prey),
        "ration": predation.ration,
        "other_food": predation.other_food,
        "stomach_years": np.array(stomachs.years),
        "diet": np.broadcast_to(stomachs.diet, (len(stomachs.years), *stomachs.diet.shape[-2:])),
        "one_diet": int(stomachs.diet.ndim == 2),
        "stomach_weight": stomachs.sampled / np.maximum(stomachs.sampled.sum(axis=0), 1),
        "fleets": [_fleet(fleet, model, at) for fleet in model.fleets],
    }
