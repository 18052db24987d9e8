"""From a study's predators to the arrays of `Predation`, leaving out the pairs that never meet."""

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.blocks import blocks_of
from msm_jax.models.seasonal.inputs.biology import biology_of, classes_of, of_predator, rows_for
from msm_jax.models.seasonal.inputs.samples import Diet, estimated_overlaps
from msm_jax.models.seasonal.predation import Conditions, Predation
from msm_jax.study.grids import grid
from msm_jax.study.parameters import Parameter

ByGroup = Float[np.ndarray, "year season group"]
SIZE_PARAMETERS = ("other_food_slope", "preferred_log_ratio", "preference_sd")
Eaters = list[tuple[str, int]]


def _appetite(diet: Diet) -> Float[np.ndarray, "year season age"]:
    about = diet.settings, diet.data, diet.name
    present = biology_of(*about, "inside") if diet.name in diet.settings.species else of_predator(*about, "numbers")
    return present * of_predator(*about, "ration") / diet.settings.seasons * (of_predator(*about, "weight") > 0)


def _edible(diet: Diet, groups: Groups, weight: ByGroup) -> Bool[np.ndarray, "year season age group"]:
    own_weight = of_predator(diet.settings, diet.data, diet.name, "weight")
    edible = np.zeros((*own_weight.shape, len(groups)), bool)
    for prey in diet.prey:
        edible[..., groups.part(prey)] = diet.within_limits(prey, own_weight, weight[..., groups.part(prey)])
    return edible


def _log(weight: np.ndarray) -> np.ndarray:
    return np.log(np.where(weight > 0, weight, 1.0))


def _tastes(diets: list[Diet], parameters: tuple[Parameter, ...]) -> dict:
    """The fields of `Predation` that lead from its parameters to each predator's `Tastes`."""
    settings, data = diets[0].settings, diets[0].data
    wanted = {f"{diet.name}.{part}" for diet in diets for part in ("vulnerability", *SIZE_PARAMETERS)} | {"overlap"}
    own = [parameter for parameter in parameters if parameter.name in wanted]
    at = {name: place for place, name in enumerate((x for one in own for x in one.element_names), 1)}
    foods, shared = [*settings.species, "other"], estimated_overlaps(settings, data)
    overlap = data["overlap"].assign(at=data["overlap"]["estimate"].map({x: at.get(f"overlap[{x}]") for x in shared}))
    known, overlap_at = (
        np.stack(
            [
                grid(rows_for(overlap, "predator", x.name), *how, season=settings.season_numbers, prey=foods)
                for x in diets
            ],
            axis=1,
        )
        for how in (("overlap", 1.0), ("at", 0.0))
    )
    known[..., -1] *= [diet.other_food for diet in diets]
    return {
        "parameters": tuple(parameter.name for parameter in own),
        "known_attraction": known,
        "overlap_at": overlap_at.astype(int),
        "vulnerability_at": np.array([[at.get(f"{x.name}.vulnerability[{food}]", 0) for food in foods] for x in diets]),
        "size_at": np.array([[at.get(f"{x.name}.{part}", 0) for x in diets] for part in SIZE_PARAMETERS]),
    }


def build_predation(
    diets: list[Diet], groups: Groups, weight: ByGroup, inside: ByGroup, parameters: tuple[Parameter, ...]
) -> tuple[Predation, Eaters]:
    """With the predator and age of each of its eaters."""
    settings, data, options = diets[0].settings, diets[0].data, diets[0].settings.predation
    labels = [(diet.name, age) for diet in diets for age in classes_of(settings, data, diet.name)]
    appetite = np.concatenate([_appetite(diet) for diet in diets], axis=-1)
    own_weight = np.concatenate([of_predator(settings, data, diet.name, "weight") for diet in diets], axis=-1)
    edible = np.concatenate([_edible(diet, groups, weight) for diet in diets], axis=2) & (appetite > 0)[..., None]
    hungry = np.flatnonzero(appetite.any(axis=(0, 1)))
    blocks = blocks_of(edible.any(axis=(0, 1))[hungry])
    eating, prey = hungry[np.concatenate([x.eaters for x in blocks])], np.concatenate([x.prey for x in blocks])
    eaters, positions = [labels[i] for i in eating], {label: at for at, label in enumerate(groups.labels)}
    conditions = Conditions(
        tuple(edible[:, :, hungry[x.eaters, None], x.prey] & x.real for x in blocks),
        appetite[..., eating],
        _log(own_weight[..., eating]),
        _log(weight),
        inside * weight,
        inside ** (options.outside_area == "safe"),
    )
    predation = Predation(
        eaters=np.array([positions.get(label, 0) for label in eaters], np.int32),
        assessed=np.array([label in positions for label in eaters], bool),
        prey=prey.astype(np.int32),
        by_size=any(diet.predator.size_preference == "lognormal" for diet in diets),
        on_mean_numbers=options.numbers == "mean",
        conditions=conditions,
        predator_of=members(eaters, [diet.name for diet in diets]),
        species_of=members(groups.labels, list(settings.species))[prey],
        log_reference_weight=np.log([diet.reference_weight for diet in diets]),
        tolerance=np.float64(options.tolerance),
        max_sweeps=np.float64(options.max_sweeps),
        **_tastes(diets, parameters),
    )
    return predation, eaters


def members(labels: list[tuple[str, int]], names: list[str]) -> Float[np.ndarray, "label name"]:
    return np.array([[name == own for name in names] for own, _ in labels], float).reshape(len(labels), len(names))
