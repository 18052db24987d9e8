"""From a checked study to the seasonal model and its labels."""

from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.models.base import Finding, HostArrays, Setup
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.landed import Landed, with_landings
from msm_jax.models.parts.plausibility import findings_at_age
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.models.seasonal.details import detailed_tables
from msm_jax.models.seasonal.fishing import Fishing
from msm_jax.models.seasonal.forecast import OnwardSeasonal
from msm_jax.models.seasonal.inputs.biology import biology_of, spawning_moment, years_in_curve
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid, SurveyGrid
from msm_jax.models.seasonal.inputs.parameters import ssb_unit
from msm_jax.models.seasonal.inputs.samples import diets_of
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.models.seasonal.model import Biology
from msm_jax.models.seasonal.observing import Surveys, fleet_observations
from msm_jax.models.seasonal.recruitment import Recruitment
from msm_jax.models.seasonal.stages import AT_ONCE, stages
from msm_jax.models.seasonal.stomachs import Stomachs, stomach_observations
from msm_jax.models.seasonal.web import build_predation
from msm_jax.results.labels import annual_outputs, at_age_outputs
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.study import Study

# A sharp corner would stall the search for a breakpoint.
ESTIMATED_BEND = 0.1


def _recruitment(settings: SeasonalSettings, data: Data, with_data: Bool[np.ndarray, " year"]) -> Recruitment:
    curves = {name: species.recruitment for name, species in settings.species.items()}
    crowded = {name for name, own in curves.items() if own.form in ("ricker", "beverton_holt")}
    usual_bend = {name: 0.0 if own.breakpoint else ESTIMATED_BEND for name, own in curves.items()}
    return Recruitment(
        species=tuple(curves),
        forms=tuple(own.form for own in curves.values()),
        lags=tuple(species.ages[0] for species in settings.species.values()),
        counted=np.stack([years_in_curve(settings, one) & with_data for one in settings.species.values()], axis=1),
        weight=np.array([own.weight for own in curves.values()], float),
        ssb_unit=np.array([ssb_unit(settings, data, name) if name in crowded else 1.0 for name in curves]),
        bend=np.array([usual_bend[name] if own.bend is None else own.bend for name, own in curves.items()]),
    )


def _review(study: Study, model: OnwardSeasonal, values: HostArrays, report: HostArrays) -> list[Finding]:
    unsettled = np.nan_to_num(report["unsettled"], nan=0.0) > study.checked.predation.tolerance
    if unsettled.any():
        year, season = np.argwhere(unsettled)[0]
        text = (
            f"The predation equations have no solution: M2 in {study.years[year]}, season {season + 1}, does not "
            "settle. There are too few prey for what the predators eat; check the rations, other food and any given "
            "numbers. If M2 is only slow to settle, raise predation.max_sweeps."
        )
        return [Finding(text, fatal=True)]
    weight, surveys = (
        model.biology.weight[:, 0] * model.first_season[0],
        model.surveys.by_group(values, model.groups),
    )
    return findings_at_age(study, model.groups, report, (weight, model.biology.spawning.sum(axis=1)), surveys)


def build(study: Study) -> Setup:
    settings: SeasonalSettings = study.checked
    data, years, species, groups = study.data, study.years, settings.species, Groups.of(settings.species)

    def column(name: str) -> Float[np.ndarray, "year season group"]:
        return np.concatenate([biology_of(settings, data, one, name) for one in species], axis=-1)

    with_data, seasons = np.array(years) <= study.last_data_year, np.arange(settings.seasons)[:, None]
    fisheries = [FisheryGrid(settings, data, name) for name in settings.fisheries]
    surveys = [SurveyGrid(settings, data, name) for name in settings.surveys]
    diets, weight = diets_of(settings, data), column("weight")
    predation, eaters = (
        build_predation(diets, groups, weight, column("inside"), study.parameters) if diets else (None, None)
    )
    observed = [*fleet_observations(fisheries, surveys), *stomach_observations(diets)]
    spawning_season, spawning_time = map(
        groups.repeat, zip(*(spawning_moment(settings, x) for x in species.values()), strict=True)
    )
    youngest = np.isin(np.arange(len(groups)), groups.youngest)
    m1, m = (column(name) / settings.seasons for name in ("m1", "m"))
    fished = tuple((fishery.name, fishery.fleet.species) for fishery in fisheries)
    model = OnwardSeasonal(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        biology=Biology(weight, weight * column("maturity") * (seasons == spawning_season), m1 if diets else m),
        kills=groups.repeat(one.dies_of_predation for one in species.values()),
        entry=1.0 * (youngest & (seasons + 1 == groups.repeat(one.recruit_season for one in species.values()))),
        spawning_time=spawning_time,
        with_data=with_data,
        recruitment=_recruitment(settings, data, with_data),
        fishing=Fishing.of(fisheries, groups, len(years), settings.seasons),
        surveys=Surveys.of(surveys, groups),
        predation=predation,
        stomachs=Stomachs.of(diets, groups) if diets else None,
        observations={source.name: observation for source, observation in observed},
        landed=Landed.of(study, groups, fished),
    )
    recruits = {f"{name}.recruits" for name in species}
    return Setup(
        study,
        model,
        tuple(replace(one, active=with_data) if one.name in recruits else one for one in study.parameters),
        (
            *annual_outputs(years, groups.species, with_landings(ANNUAL, model.landed)),
            *at_age_outputs(years, groups.labels),
        ),
        sources=tuple(source for source, _ in observed),
        fisheries=fished,
        review=partial(_review, study, model),
        extra_tables=partial(detailed_tables, model, eaters, years),
        stages=stages(m if diets else None) if settings.staged else (AT_ONCE,),
    )
