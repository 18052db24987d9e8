"""A built `functional_response` model as the data of functional_response.cpp."""

from typing import Any

import numpy as np

from msm_jax.inference.objective import Estimation

BY_SPECIES = (
    "unfished_ssb",
    "steepness",
    "recruitment_deviations",
    "other_attack_rate",
    "other_saturation",
    "preference_shape",
    "other_food_decline",
    "other_food_mass",
    "appetite_offset",
    "appetite_decline",
    "depth_shift",
)


def _counts(sample: Any) -> np.ndarray:
    return sample.observed * sample.sample_size[:, None]


def _stock(index: int, model: Any, at: dict[str, int]) -> dict[str, Any]:
    name, deviations = model.groups.species[index], model.deviations[index]
    return {key: at.get(f"{name}.{key}", -1) for key in BY_SPECIES} | {
        "first_deviation": deviations.positions[0],
        "last_deviation": deviations.positions[-1],
        "sigma": deviations.density.given_sd,
        "regression": model.stomachs.rations[index].regression,
    }


def _link(index: int, place: int, model: Any, at: dict[str, int]) -> dict[str, Any]:
    groups, web = model.groups, model.dynamics.web
    predator, prey = groups.species[index], web.menus[index][place]
    best_ages = dict(zip(web.depth_shifts[index], (0, groups.ages[index][-1]), strict=False))
    diet = model.observations[f"{predator}.diet.{prey}"]
    return {key: at[f"{predator}.{key}"] + place for key in ("attack_rate", "saturation", "preference_peak")} | {
        "predator": index,
        "prey": groups.species.index(prey),
        "best_age": best_ages.get(prey, -1),
        "share": diet.observed[0],
        "se": diet.se[0],
        "classes": model.stomachs.samples[f"{predator}.diet.{prey}"].length_classes,
        "counts": _counts(model.observations[f"{predator}.prey_ages.{prey}"]),
    }


def _fleet(fleet: Any, date: int, model: Any, at: dict[str, int]) -> dict[str, Any]:
    catches = dict(zip((one.name for one in model.fisheries), model.catch.T, strict=True))
    index, nothing = model.observations.get(f"{fleet.name}.index"), np.zeros(len(model.catch))
    return {key: at[f"{fleet.name}.{key}"] for key in ("a50", "slope")} | {
        "species": model.groups.species.index(fleet.species),
        "date": date,
        "q": at.get(f"{fleet.name}.catchability", -1),
        "catch": catches.get(fleet.name, nothing),
        "index": index.observed * index.seen if index else nothing,
        "index_sd": index.log_sd if index else nothing,
        "bins": fleet.bins["lengths"],
        "counts": _counts(model.observations[f"{fleet.name}.lengths"]),
    }


def template_data(estimation: Estimation) -> dict[str, Any]:
    """For studies shaped like `cape-hake`. Where one is not, the check that both sides agree fails."""
    model: Any = estimation.setup.model
    dynamics, web, stomachs = model.dynamics, model.dynamics.web, model.stomachs
    at = {block.name: block.start for block in estimation.layout.blocks}
    (priors,), limits = estimation.objective.priors, stomachs.rations[0].limits
    return {
        "weight": dynamics.weight,
        "mid_weight": web.weight,
        "maturity": dynamics.maturity,
        "m1": model.m1[0],
        "log_length_ratio": web.log_length_ratio * web.reach,
        "years": len(model.catch),
        "diet_years": np.array(stomachs.window),
        "caps": np.array([web.cap, dynamics.max_f / dynamics.steps]),
        "limits": np.array([limits[f"{key}{part}"] for key in ("lower", "upper", "slope") for part in ("", "_sd")]),
        "other_m1": stomachs.other_m1,
        "prior_at": np.array(priors.positions),
        "prior_mean": np.asarray(priors.coefficients[0]),
        "prior_sd": np.asarray(priors.coefficients[1]),
        "stocks": [_stock(index, model, at) for index in range(len(web.menus))],
        "links": [_link(index, place, model, at) for index, menu in enumerate(web.menus) for place in range(len(menu))],
        "fleets": [_fleet(fleet, date, model, at) for fleet, date in zip(model.fleets, model.dates, strict=True)],
    }
