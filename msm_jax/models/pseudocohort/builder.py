"""From a checked study to the pseudocohort model and its labels."""

from dataclasses import replace

import numpy as np

from msm_jax.errors import InputError
from msm_jax.models.base import Setup
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.inputs.grown_biology import Biology
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.models.pseudocohort.forecasts import Forecasts
from msm_jax.models.pseudocohort.inputs.checks import (
    feeding_order,
    matrix_names,
    steady_biology,
    steady_catch,
    steady_weight,
)
from msm_jax.models.pseudocohort.model import Pseudocohort
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.grids import span
from msm_jax.study.study import Study

DEFAULT_FIRST_CAPTURES = 6
SPLIT = {
    "numbers": "thousands",
    "mean_numbers": "thousands",
    "eaten": "thousands",
    "f": "per year",
    "m2": "per year",
    "m1": "per year",
    "m2_share": "share",
}


def _matrices(study: Study, groups: Groups, names: list[str]) -> np.ndarray:
    matrices, position = np.zeros((len(names), len(groups), len(groups))), groups.labels.index
    for row in study.data["predation"].itertuples():
        eater, food = position((row.predator, row.predator_age)), position((row.prey, row.prey_age))
        matrices[names.index(row.matrix), eater, food] = row.eaten
    return matrices


def _scenarios(study: Study, groups: Groups) -> tuple[np.ndarray, Axis, Axis]:
    """What multiplies each group's F in each scenario, and the two axes of their grid."""
    forecast, eating = study.checked.forecast, study.data["predation"].query("eaten > 0")
    managed = set(forecast.species or eating["predator"]) or set(groups.species)
    ages = sorted({age for name, age in groups.labels if name in managed})
    firsts = forecast.first_capture or ages[:DEFAULT_FIRST_CAPTURES]
    multipliers = [
        [effort * (age >= first) if name in managed else 1.0 for name, age in groups.labels]
        for first in firsts
        for effort in forecast.effort
    ]
    return np.array(multipliers), Axis.of("first_capture", firsts), Axis.of("effort", forecast.effort)


def _outputs(study: Study, model: Pseudocohort, matrices: Axis) -> tuple[Output, ...]:
    labels, year = model.groups.labels, study.years[-1:]
    annual, at_age = annual_outputs(year, model.groups.species, ANNUAL), at_age_outputs(year, labels)
    outputs = [*annual, *at_age, Output("mean_biomass", annual[0].axes, "t", "mean_biomass", "biomass")]
    for name, unit in reversed(SPLIT.items()):
        split = Output(f"split_{name}", (matrices, at_age[0].axes[1]), unit, "mortality_split", name)
        outputs.append(replace(split, scale="logit") if unit == "share" else split)
    if model.prey:
        # The matrices say nothing of other food, nor of suitability.
        _, numbers, biomass, by_species = predation_outputs(
            year, [labels[i] for i in model.predators], [labels[i] for i in model.prey]
        )
        outputs += [numbers, replace(biomass, exists=numbers.exists), by_species]
    return tuple(outputs)


def build(study: Study) -> Setup:
    if study.last_data_year < study.years[-1]:
        raise InputError("A pseudocohort is one steady state, so it has no years to peel off.")
    settings, data, species = study.checked, study.data, study.checked.species
    groups, names = Groups.of(species), matrix_names(settings, data["predation"])
    biology = Biology(*map(np.concatenate, zip(*(steady_biology(settings, data, x) for x in species), strict=True)))
    matrices = _matrices(study, groups, names)
    scenarios, *grid = _scenarios(study, groups)
    model = Pseudocohort(
        groups=groups,
        order=feeding_order(list(species), data["predation"]),
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        predators=tuple(np.flatnonzero(matrices.any(axis=(0, 2))).tolist()),
        prey=tuple(np.flatnonzero(matrices.any(axis=(0, 1))).tolist()),
        catch=np.concatenate([steady_catch(settings, data, name) for name in species]),
        **biology._asdict(),
        january_weight=np.concatenate([steady_weight(settings, data, name, 0.0) for name in species]),
        spawning_weight=np.concatenate([steady_weight(settings, data, x, species[x].spawning_time) for x in species]),
        spawning_time=groups.repeat(one.spawning_time for one in species.values()),
        matrices=matrices * settings.predation.ration_scale,
        scenarios=scenarios,
        observations={},
    )
    forecasts = Forecasts(study, model, (Axis.of("matrix", names), *grid))
    outputs = _outputs(study, model, forecasts.cases[0])
    return Setup(study, model, study.parameters, outputs, review=forecasts.findings, extra_tables=forecasts.tables)
