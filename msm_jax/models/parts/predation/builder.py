"""From a checked study to its annual predation."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from msm_jax.errors import InputError
from msm_jax.models.observations import Observation, Source
from msm_jax.models.parts.food_web import Stomachs, eaters_and_eaten, same_age
from msm_jax.models.parts.groups import Groups, Member, without_sex
from msm_jax.models.parts.inputs.diet import STOMACH
from msm_jax.models.parts.inputs.sexes import SEXES, sexes_of
from msm_jax.models.parts.predation.diet import diet_samples, undated_years
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.models.parts.predation.inputs.web import Link, eater_grid, feeding_records, hunting_ages, links
from msm_jax.models.parts.predation.suitability import EstimatedSuitability, GivenSuitability, Pair
from msm_jax.study.study import Study


def _columns(study: Study, members: Sequence[Member], column: str) -> np.ndarray:
    """Years by these eaters."""
    settings, kinds = study.checked, {(name, sex) for name, _, sex in members}
    grids = {(name, sex): eater_grid(settings, study.data, name, column, sex) for name, sex in kinds}
    columns = [grids[name, sex][:, age - settings.eaters[name].ages[0]] for name, age, sex in members]
    return np.array(columns).reshape(len(members), len(study.years)).T


def _runs(study: Study, name: str, ages: list[int]) -> list[list[Member]]:
    return [[Member(name, age, sex) for age in ages] for sex in sexes_of(study.checked.eaters[name])]


def _pairs(study: Study, link: Link, predators: list[Member], prey: list[Member]) -> Iterator[Pair]:
    known = np.array(study.years) <= study.last_data_year
    for runs in product(_runs(study, link.predator, link.predator_ages), _runs(study, link.prey, link.prey_ages)):
        ratio = None
        if study.checked.predation.by_size:
            ratio = np.divide.outer(*(_columns(study, run, "weight")[known].mean(axis=0) for run in runs))
        yield Pair(link.predator, link.prey, (predators.index(runs[0][0]), prey.index(runs[1][0])), ratio)


def _for_each_sex(study: Study, records: pd.DataFrame) -> pd.DataFrame:
    """A diet of both sexes of a predator holds for either, unless that one has its own."""
    if "predator_sex" not in records:
        return records
    two = [name for name, eater in study.checked.eaters.items() if len(sexes_of(eater)) > 1]
    pooled = records["predator_sex"].isna() & records["predator"].isin(two)
    stomach, parts = records.groupby(list(STOMACH), dropna=False).ngroup(), [records[~pooled]]
    for sex in SEXES:
        own = stomach[records["predator_sex"] == sex]
        parts.append(records[pooled & ~stomach.isin(own)].assign(predator_sex=sex))
    return pd.concat(parts)


def _stomachs(study: Study, records: pd.DataFrame, predators: list[Member], prey: list[Member]) -> Stomachs:
    years = undated_years(study)
    stomachs = Stomachs.of(records, study.years, study.last_data_year, predators, prey, years)
    if study.checked.predation.unsampled_years == "skip" or stomachs.diet.ndim == 2:
        return stomachs
    diet = np.zeros((len(study.years), *stomachs.diet.shape[1:]))
    diet[list(stomachs.years)] = stomachs.diet
    diet[..., -1] += diet.sum(axis=-1) == 0
    counted = np.flatnonzero(np.isin(study.years, years))
    return Stomachs(tuple(counted.tolist()), diet[counted], np.ones((len(years), len(predators))), stomachs.pools)


def build_predation(study: Study, groups: Groups) -> tuple[Predation | None, list[tuple[Source, Observation]]]:
    """Predation, with the stomachs that are fitted as observations."""
    settings, options = study.checked, study.checked.predation
    if options.suitability == "none":
        return None, []
    records = feeding_records(settings, study.data)
    over_years = records["year"].isna().any() or options.unsampled_years != "skip"
    if options.suitability != "given" and over_years and not undated_years(study):
        raise InputError(f"The stomachs of predation.diet_years were all sampled after {study.last_data_year}.")
    web = list(links(settings, study.data)) if options.fits_diet else []
    eaten = [(link.prey, age) for link in web for age in link.prey_ages] if web else eaters_and_eaten(records)[1]
    predators = [
        x for name, ages in hunting_ages(settings, study.data).items() for run in _runs(study, name, ages) for x in run
    ]
    members = groups.members
    prey = [members[position] for position in groups.positions(eaten)]
    stomachs, preference = None, None
    if web:
        pairs = tuple(pair for link in web for pair in _pairs(study, link, predators, prey))
        shape = len(predators), len(prey) + 1
        preference = EstimatedSuitability(options.suitability, shape, pairs, np.float64(options.smoothing_sd))
    elif options.suitability == "given":
        given = Stomachs.of(_for_each_sex(study, records), study.years, study.years[-1], predators, prey)
        table = np.array(given.by_prey(given.diet))
        table[:, -1] += table.sum(axis=1) == 0
        preference = GivenSuitability(table)  # type: ignore[assignment]
    else:
        stomachs = _stomachs(study, _for_each_sex(study, records), predators, prey)
    fitted = [diet_samples(study, name, predators, prey) for name in dict.fromkeys(link.predator for link in web)]
    outsiders = [member for member in predators if member.species in settings.outside_predators]
    other_food = np.array([settings.eaters[member.species].other_food or 0.0 for member in predators])
    predation = Predation(
        predators=groups.positions(without_sex(predators)),
        outsiders=tuple(without_sex(outsiders)),
        prey=groups.positions(without_sex(prey)),
        response=options.response,
        stomachs=stomachs,
        preference=preference,
        samples=tuple(samples for samples, _, _ in fitted),
        ration=_columns(study, predators, "ration") * options.ration_scale,
        outside_numbers=_columns(study, outsiders, "numbers") if outsiders else None,
        prey_weight=_columns(study, prey, "weight"),
        other_food=other_food * settings.units.factor("biomass"),
        strength=np.float64(1),
        tolerance=np.float64(options.tolerance),
        max_sweeps=np.float64(options.max_sweeps),
        same_age=same_age(prey, prey) if options.response == "type_3" and any(x.sex for x in prey) else None,
    )
    return predation, [(source, observation) for _, source, observation in fitted]
