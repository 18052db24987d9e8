"""From a study's predators to the arrays of `Predation`, leaving out the ages that never meet."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.inputs.biology import biology_of, classes_of, of_predator, rows_for
from msm_jax.models.seasonal.inputs.samples import Diet, estimated_overlaps
from msm_jax.models.seasonal.predation import Conditions, Predation
from msm_jax.study.grids import grid
from msm_jax.study.parameters import Parameter

ByGroup = Float[np.ndarray, "year season group"]
SIZE_PARAMETERS = ("other_food_slope", "preferred_log_ratio", "preference_sd")
# The prey are filled up to a multiple of a vector instruction's width. A remainder would double the time of a season.
LANES = 8


class Web(NamedTuple):
    """The species and age of each eater and each prey."""

    eaters: list[tuple[str, int]]
    prey: list[tuple[str, int]]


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
) -> tuple[Predation, Web]:
    settings, data, options = diets[0].settings, diets[0].data, diets[0].settings.predation
    labels = [(diet.name, age) for diet in diets for age in classes_of(settings, data, diet.name)]
    appetite = np.concatenate([_appetite(diet) for diet in diets], axis=-1)
    own_weight = np.concatenate([of_predator(settings, data, diet.name, "weight") for diet in diets], axis=-1)
    edible = np.concatenate([_edible(diet, groups, weight) for diet in diets], axis=2) & (appetite > 0)[..., None]
    eating, eaten = np.flatnonzero(appetite.any(axis=(0, 1))), np.flatnonzero(edible.any(axis=(0, 1, 2)))
    web = Web([labels[i] for i in eating], [groups.labels[i] for i in eaten])
    filler = -len(eaten) % LANES if len(eaten) else LANES

    def of_prey(array: np.ndarray) -> np.ndarray:
        return np.pad(array[..., eaten], [(0, 0)] * (array.ndim - 1) + [(0, filler)])

    conditions = Conditions(
        of_prey(edible[:, :, eating]),
        appetite[..., eating],
        _log(own_weight[..., eating]),
        of_prey(_log(weight)),
        of_prey(inside * weight),
        of_prey(inside ** (options.outside_area == "safe")),
    )
    positions, every_group = {label: at for at, label in enumerate(groups.labels)}, np.arange(len(groups))
    predation = Predation(
        eaters=np.array([positions.get(label, 0) for label in web.eaters], np.int32),
        assessed=np.array([label in positions for label in web.eaters], bool),
        prey=of_prey(every_group).astype(np.int32),
        place=np.searchsorted(eaten, every_group).astype(np.int32) * np.isin(every_group, eaten),
        is_prey=1.0 * np.isin(every_group, eaten),
        by_size=any(diet.predator.size_preference == "lognormal" for diet in diets),
        on_mean_numbers=options.numbers == "mean",
        conditions=conditions,
        predator_of=members(web.eaters, [diet.name for diet in diets]),
        species_of=of_prey(members(groups.labels, list(settings.species)).T).T,
        log_reference_weight=np.log([diet.reference_weight for diet in diets]),
        tolerance=np.float64(options.tolerance),
        max_sweeps=np.float64(options.max_sweeps),
        **_tastes(diets, parameters),
    )
    return predation, web


def members(labels: list[tuple[str, int]], names: list[str]) -> Float[np.ndarray, "label name"]:
    return np.array([[name == own for name in names] for own, _ in labels], float).reshape(len(labels), len(names))
