"""Who may eat whom, and the parameters of estimated suitability."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from msm_jax.models.parts.inputs.compositions import dirichlet_weight
from msm_jax.models.parts.inputs.sexes import of_sex, sexes_of
from msm_jax.models.parts.predation.inputs.settings import PredationSettings
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.parameters import Parameter

STARTING_EXPONENT = 1.5


class Link(NamedTuple):
    """One predator and one prey species, over the ages for which suitability is estimated."""

    predator: str
    prey: str
    predator_ages: list[int]
    prey_ages: list[int]


def feeding_records(settings: PredationSettings, data: Data) -> pd.DataFrame:
    """The table that says who eats whom, with the columns of `diet`."""
    if settings.predation.suitability != "given":
        return data["diet"]
    return data["suitability"].rename(columns={"suitability": "proportion"}).assign(year=pd.NA)


def eater_grid(settings: PredationSettings, data: Data, name: str, column: str, sex: str | None = None) -> np.ndarray:
    """The weight or ration of any eater, or the numbers of an outside one, as years by ages.

    Two sexes are averaged, unless one is named.
    """
    if sex is None and len(sexes := sexes_of(settings.eaters[name])) > 1:
        return np.mean([eater_grid(settings, data, name, column, one) for one in sexes], axis=0)
    axes = {"year": span(settings.years), "age": span(settings.eaters[name].ages)}
    if name in settings.outside_predators:
        return grid(data["outside_predators"][data["outside_predators"]["predator"] == name], column, np.nan, **axes)
    rows = of_sex(data["biology"][data["biology"]["species"] == name], sex)
    if column == "ration":
        return settings.species[name].ration.at_age(rows, data, **axes)
    return grid(rows, column, np.nan, **axes)


def hunting_ages(settings: PredationSettings, data: Data) -> dict[str, list[int]]:
    """Each predator's ages that have a ration or a stomach, and for estimated suitability those between them."""
    records, hunters = feeding_records(settings, data), {}
    for name, eater in settings.eaters.items():
        if len(sampled := records.loc[records["predator"] == name, "predator_age"]):
            feeding = np.array(span(eater.ages))[eater_grid(settings, data, name, "ration").any(axis=0)]
            ages = sorted({*feeding.tolist(), *map(int, sampled.dropna())})
            hunters[name] = span((ages[0], ages[-1])) if ages and settings.predation.fits_diet else ages
    return hunters


def prey_found(records: pd.DataFrame) -> pd.DataFrame:
    return records[(records["prey"] != "other") & (records["proportion"] > 0)]


def links(settings: PredationSettings, data: Data) -> Iterator[Link]:
    """A size preference reaches every age of a prey, and free suitability the span of those found in stomachs."""
    found = prey_found(data["diet"])
    for predator, ages in hunting_ages(settings, data).items():
        for prey, species in settings.species.items():
            eaten = found.loc[(found["predator"] == predator) & (found["prey"] == prey), "prey_age"]
            if len(eaten):
                every_age = settings.predation.by_size or eaten.isna().any()
                reach = species.ages if every_age else (int(eaten.min()), int(eaten.max()))
                yield Link(predator, prey, ages, span(reach))


def _typical_ratio(settings: PredationSettings, data: Data, predator: str) -> float:
    """The predator's weight over its prey's, averaged over its stomachs."""
    found = prey_found(data["diet"]).dropna(subset=["predator_age", "prey_age"])
    found = found[found["predator"] == predator]
    if found.empty:
        return 30.0
    weight = {
        (name, age): np.log(value)
        for name in {predator, *found["prey"]}
        for age, value in enumerate(eater_grid(settings, data, name, "weight")[0], settings.eaters[name].ages[0])
    }
    ratios = [weight[predator, x.predator_age] - weight[x.prey, x.prey_age] for x in found.itertuples()]
    return float(np.exp(np.average(ratios, weights=found["proportion"])))


def _link_parameter(link: Link, settings: PredationSettings, data: Data, biomass: np.ndarray) -> Parameter:
    """It starts at the prey's share of the diet over its share of the food, against the same for other food."""
    predation, stomachs = settings.predation, data["diet"][data["diet"]["predator"] == link.predator]
    eaten, other = (stomachs.loc[stomachs["prey"] == prey, "proportion"].sum() for prey in (link.prey, "other"))
    exponent = STARTING_EXPONENT if predation.exponent == "estimate" else predation.exponent
    other_food = (settings.eaters[link.predator].other_food or 0.0) * settings.units.factor("biomass")
    on_offer = biomass[np.array(link.prey_ages) - settings.species[link.prey].ages[0]] / other_food
    start = eaten / max(other, 0.01 * eaten) / np.sum(on_offer ** (exponent if predation.response == "type_3" else 1))
    axes = {} if predation.by_size else {"predator_age": link.predator_ages, "prey_age": link.prey_ages}
    name = f"{link.predator}.{'vulnerability' if predation.by_size else 'suitability'}.{link.prey}"
    spread = 5.0 * np.sqrt(np.prod([len(labels) for labels in axes.values()]))
    return Parameter(name, start, start / 1e10, start * 1e10, axes, log=True, default_prior=(start, spread))


def _preference_parameters(predator: str, settings: PredationSettings, data: Data) -> Iterator[Parameter]:
    ratio = _typical_ratio(settings, data, predator)
    yield Parameter(f"{predator}.preferred_ratio", ratio, 0.01, 1e7, log=True, phase=2, default_prior=(ratio, 2.0))
    if settings.predation.suitability == "lognormal":
        yield Parameter(f"{predator}.preference_width", 1.2, 0.1, 10, log=True, phase=2, default_prior=(1.2, 1.0))
    else:
        yield Parameter(f"{predator}.preference_shape", 6.0, 1.01, 500, log=True, phase=2, default_prior=(6.0, 1.5))


def predation_parameters(
    settings: PredationSettings, data: Data, biomass: Mapping[str, np.ndarray]
) -> Iterator[Parameter]:
    """`biomass` is a rough one for each species, by age."""
    predation = settings.predation
    if predation.response == "type_3" and predation.suitability != "none":
        start, fixed = (STARTING_EXPONENT, False) if predation.exponent == "estimate" else (predation.exponent, True)
        yield Parameter("predation.exponent", start, 1, 4, fixed=fixed, phase=3, default_prior=(start, 1.0))
    web = list(links(settings, data)) if predation.fits_diet else []
    for link in web:
        yield _link_parameter(link, settings, data, biomass[link.prey])
    for predator in dict.fromkeys(link.predator for link in web):
        if predation.by_size:
            yield from _preference_parameters(predator, settings, data)
        if predation.diet_likelihood == "dirichlet_multinomial":
            yield dirichlet_weight(f"{predator}.diet")
