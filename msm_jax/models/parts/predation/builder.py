"""From a checked study to its annual predation."""

from collections.abc import Iterable

import numpy as np

from msm_jax.errors import InputError
from msm_jax.models.observations import Observation, Source
from msm_jax.models.parts.food_web import Labels, Stomachs, eaters_and_eaten
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.predation.diet import diet_samples, undated_years
from msm_jax.models.parts.predation.feeding import Predation
from msm_jax.models.parts.predation.inputs.web import Link, eater_grid, feeding_records, hunting_ages, links
from msm_jax.models.parts.predation.suitability import EstimatedSuitability, GivenSuitability, Pair
from msm_jax.study.study import Study


def _columns(study: Study, labels: Iterable[tuple[str, int]], column: str) -> np.ndarray:
    """Years by these eaters."""
    settings, labels = study.checked, list(labels)
    grids = {name: eater_grid(settings, study.data, name, column) for name in {name for name, _ in labels}}
    columns = [grids[name][:, age - settings.eaters[name].ages[0]] for name, age in labels]
    return np.array(columns).reshape(len(labels), len(study.years)).T


def _pair(study: Study, link: Link, predators: Labels, prey: Labels) -> Pair:
    eaters, eaten = [(link.predator, x) for x in link.predator_ages], [(link.prey, x) for x in link.prey_ages]
    ratio = None
    if study.checked.predation.by_size:
        known = np.array(study.years) <= study.last_data_year
        ratio = np.divide.outer(*(_columns(study, labels, "weight")[known].mean(axis=0) for labels in (eaters, eaten)))
    return Pair(link.predator, link.prey, (predators.index(eaters[0]), prey.index(eaten[0])), ratio)


def build_predation(study: Study, groups: Groups) -> tuple[Predation | None, list[tuple[Source, Observation]]]:
    """Predation, with the stomachs that are fitted as observations."""
    settings, options = study.checked, study.checked.predation
    if options.suitability == "none":
        return None, []
    records = feeding_records(settings, study.data)
    if options.suitability != "given" and records["year"].isna().any() and not undated_years(study):
        raise InputError(f"The stomachs of predation.diet_years were all sampled after {study.last_data_year}.")
    web = list(links(settings, study.data)) if options.fits_diet else []
    eaten = [(link.prey, age) for link in web for age in link.prey_ages] if web else eaters_and_eaten(records)[1]
    predators = [(name, age) for name, ages in hunting_ages(settings, study.data).items() for age in ages]
    prey = [groups.labels[position] for position in groups.positions(eaten)]
    stomachs, preference = None, None
    if web:
        pairs, shape = tuple(_pair(study, link, predators, prey) for link in web), (len(predators), len(prey) + 1)
        preference = EstimatedSuitability(options.suitability, shape, pairs, np.float64(options.smoothing_sd))
    elif options.suitability == "given":
        table = Stomachs.of(records, study.years, study.years[-1], predators, prey).diet
        table[:, -1] += table.sum(axis=1) == 0
        preference = GivenSuitability(table)  # type: ignore[assignment]
    else:
        stomachs = Stomachs.of(records, study.years, study.last_data_year, predators, prey, undated_years(study))
    fitted = [diet_samples(study, name, predators, prey) for name in dict.fromkeys(link.predator for link in web)]
    outsiders = tuple(label for label in predators if label[0] in settings.outside_predators)
    other_food = np.array([settings.eaters[name].other_food or 0.0 for name, _ in predators])
    predation = Predation(
        predators=groups.positions(predators),
        outsiders=outsiders,
        prey=groups.positions(prey),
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
    )
    return predation, [(source, observation) for _, source, observation in fitted]
