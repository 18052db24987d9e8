"""From a checked study to the MSVPA and its labels."""

import numpy as np

from msm_jax.errors import InputError
from msm_jax.models.base import Setup
from msm_jax.models.msvpa.cohorts import Cohorts
from msm_jax.models.msvpa.findings import Reviewer
from msm_jax.models.msvpa.forecast import OnwardMsvpa
from msm_jax.models.msvpa.inputs.biology import catch_of, presence, seasonal_biology
from msm_jax.models.msvpa.inputs.terminals import Terminals, terminals_of
from msm_jax.models.msvpa.surveys import Census, build_spawning, build_surveys, weight_on
from msm_jax.models.msvpa.web import build_predation, eaten_but_absent
from msm_jax.models.parts.food_web import eased
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.inputs.grown_biology import Biology
from msm_jax.models.parts.landed import Landed, with_landings
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.grids import span
from msm_jax.study.study import Study


def _joined(by_species: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(by_species, axis=-1)


def _terminals(study: Study) -> Terminals:
    """Every species' terminals. Where terminal F is estimated, `f` is its pattern, with a largest value of 1."""
    parts = []
    for name, species in study.checked.species.items():
        own = terminals_of(study.checked, study.data, name)
        parts.append(own._replace(f=own.f / (own.f.max() or 1.0)) if species.estimated else own)
    return Terminals(*(_joined(list(arrays)) for arrays in zip(*parts, strict=True)))


def _cohorts(study: Study, groups: Groups, terminals: Terminals) -> Cohorts:
    settings = study.checked
    present = _joined([presence(settings, name) for name in groups.species])
    entry, tie = np.zeros_like(present), np.zeros((len(groups), len(groups)))
    for name, species in settings.species.items():
        entry[:, species.recruitment_season - 1, groups.part(name).start] = True
        if species.oldest_f_from:
            averaged = list(groups.positions((name, age) for age in span(species.oldest_f_from)))
            tie[averaged, groups.part(name)] = 1 / len(averaged)
    return Cohorts(
        groups=groups,
        pope=settings.catch_equation == "pope",
        catch=_joined([catch_of(settings, study.data, name) for name in groups.species]),
        present=present,
        entry=entry,
        end=terminals.end,
        survivors=terminals.survivors,
        anchor=terminals.anchor,
        tied=terminals.tied,
        tie=tie if terminals.tied.any() else None,
        idle=terminals.idle if terminals.idle.any() else None,
    )


def _outputs(study: Study, model: OnwardMsvpa) -> tuple[Output, ...]:
    groups, years, seasons = model.groups, study.years, study.checked.seasons
    annual = annual_outputs(years, groups.species, with_landings(ANNUAL, model.landed))
    at_age = at_age_outputs(years, groups.labels)
    outputs = [*annual, *at_age]
    for name in ("total_numbers", "adult_numbers"):
        outputs.append(Output(name, annual[0].axes, "thousands", "abundance", keep_draws=True))
    if seasons > 1:
        axes = (at_age[0].axes[0], Axis.of("season", span((1, seasons))), at_age[0].axes[1])
        for x in reversed(at_age):
            outputs.append(
                Output(
                    f"seasonal_{x.column}",
                    axes,
                    x.unit,
                    "at_season",
                    x.column,
                    exists=np.asarray(model.cohorts.present),
                )
            )
    if predation := model.predation:
        eating = predation_outputs(years, predation.predator_labels, [groups.labels[i] for i in predation.prey])
        named = {output.name: output for output in eating}
        year, _, prey = named["consumed"].axes
        by_age = (year, named["suitability"].axes[0], prey)
        outputs += [*eating, Output("consumed_by_age", by_age, "t", "consumption_by_predator_age", "biomass")]
    return tuple(outputs)


def build(study: Study) -> Setup:
    if study.last_data_year < study.years[-1]:
        raise InputError(
            "A VPA starts from its last year, so its later years cannot be peeled off. To see it as it stood in an "
            f"earlier year, fit it with years = [{study.years[0]}, {study.last_data_year}] and a terminal F for then."
        )
    settings, species = study.checked, study.checked.species
    groups, terminals = Groups.of(species), _terminals(study)
    cohorts = _cohorts(study, groups, terminals)
    parts = zip(*(seasonal_biology(settings, study.data, name) for name in species), strict=True)
    biology = Biology(*(np.where(cohorts.present, _joined(list(arrays)), 0.0) for arrays in parts))
    spawning = build_spawning(study, groups, biology.maturity)
    surveys, sources, observations = build_surveys(study, groups, biology.maturity, spawning)
    predation = build_predation(study, groups, biology.weight, np.asarray(cohorts.present))
    absent = eaten_but_absent(predation, terminals.empty)
    model = OnwardMsvpa(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        estimated=tuple(name for name, one in species.items() if one.estimated),
        cohorts=cohorts,
        terminal_pattern=terminals.f / settings.seasons,
        weight=biology.weight,
        january_weight=weight_on(study, 0.0)[:, 0],
        catch_weight=biology.catch_weight,
        m1=biology.m1 / settings.seasons,
        iterated=groups.repeat(one.iterate_m1 for one in species.values()),
        m1_floor=groups.repeat(one.m1_floor / settings.seasons for one in species.values()),
        adult=np.array([float(age >= species[name].adult_age) for name, age in groups.labels]),
        spawning=spawning,
        surveys=surveys,
        predation=predation,
        possible=np.bool_(not absent.any()),
        observations=observations,
        maturity=biology.maturity,
        spawning_weight=Census.of(
            weight_on(study, None), groups.repeat(x.spawning_time for x in species.values())
        ).per_fish,
        landed=Landed.of(study, groups, [(name, name) for name in species]),
    )
    reviewer = Reviewer(study, model, absent)
    return Setup(
        study,
        model,
        study.parameters,
        _outputs(study, model),
        sources,
        fisheries=tuple((name, name) for name in species),
        eased=eased if predation else None,
        review=reviewer.findings,
        extra_tables=reviewer.tables,
    )
