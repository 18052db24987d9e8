"""From a checked study to the catch-at-age model and its labels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from msm_jax.models.base import Finding, HostArrays, Setup
from msm_jax.models.catch_at_age.effort import Effort
from msm_jax.models.catch_at_age.forecast import OnwardCatchAtAge
from msm_jax.models.catch_at_age.model import CatchAtAge
from msm_jax.models.catch_at_age.mortality import build_m1_terms
from msm_jax.models.catch_at_age.recruitment import GivenStock, Recruitment
from msm_jax.models.observations import Multinomial
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.fleets import Fleet, build_fleets
from msm_jax.models.parts.food_web import eased, no_solution
from msm_jax.models.parts.groups import Groups, sex_labels
from msm_jax.models.parts.informed import informed
from msm_jax.models.parts.inputs.deviations import Process
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.models.parts.landed import Landed, with_landings
from msm_jax.models.parts.plausibility import Plausibility
from msm_jax.models.parts.predation.builder import build_predation
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.study import Study

MOST_DISPERSION = 3.0


def _given_numbers(study: Study, groups: Groups) -> np.ndarray | None:
    given = groups.repeat(one.numbers == "given" for one in study.checked.species.values()) > 0
    return (
        np.where(given, groups.from_table(study.data["biology"], "numbers", study.years), -1.0) if given.any() else None
    )


def _recruitment(study: Study, groups: Groups, given: np.ndarray | None) -> Iterator[Recruitment]:
    for name, one in study.checked.species.items():
        if given is not None and one.numbers == "given":
            recruits = given[:, groups.part(name)].reshape(len(given), one.sexes, -1)[..., 0].sum(axis=1)
            shares = np.ones(one.sexes) / one.sexes
            steady = Density.of(Process.of(study.checked, [], f"{name}.recruitment_sigma", 0.0))
            yield GivenStock(name, "mean", one.ages[0], "free", one.plus_group, steady, shares, recruits)
            continue
        shares = np.array([one.female_share, 1 - one.female_share] if one.sexes == 2 else [1.0])
        density = Density.of(study.checked.recruitment_process(name))
        yield Recruitment(name, one.recruitment.form, one.ages[0], one.initial.form, one.plus_group, density, shares)


def _parameters(study: Study, model: CatchAtAge) -> tuple[Parameter, ...]:
    """The study's parameters, less those that no data inform."""
    idle = {name for term in model.m1_terms if not term.driver.any() for name in term.parameters}
    declared = (replace(one, active=False) if one.name in idle else one for one in study.parameters)
    return informed(study, model.fleets, declared)


def _fleet_outputs(model: CatchAtAge, years: list[int]) -> Iterator[Output]:
    groups = model.groups

    def output(name: str, axis: str, fleets: list[Fleet], *leading: Axis) -> Output:
        ages = Axis.of_pairs(axis, ("fleet", "age"), [(x.name, int(age)) for x in fleets for age in x.ages])
        if groups.two_sexes:
            ages = ages.with_sexes(sex_labels(x for one in fleets for x in groups.members[groups.part(one.species)]))
        at_most_one = all(fleet.curve.form.endswith("logistic") and not fleet.curve.scale for fleet in fleets)
        return Output(name, (*leading, ages), "share", name, "selectivity", "logit" if at_most_one else "log")

    yield output("selectivity", "fleet_age", list(model.fleets))
    if model.changing_fleets:
        yield output("selectivity_by_year", "changing_fleet_age", model.changing_fleets, Axis.of("year", years))
    if drifting := [fleet.name for fleet in model.drifting_fleets]:
        axes = Axis.of("year", years), Axis("drifting_fleet", pd.DataFrame({"fleet": drifting}))
        yield Output("catchability", axes, "index per unit of stock", "catchability", "catchability")


def _predation_outputs(model: CatchAtAge, years: list[int]) -> list[Output]:
    predators, prey = model.web_members
    sexes = (sex_labels(predators), sex_labels(prey)) if model.groups.two_sexes else None
    return predation_outputs(years, *model.food_web, sexes)


def _review(
    model: CatchAtAge, years: list[int], plausibility: Plausibility, values: HostArrays, report: HostArrays
) -> list[Finding]:
    findings = []
    if model.predation and not report["solved"]:
        return [no_solution(report["last_m2"], years, model.food_web[1])]
    for name in (samples.name for samples in model.predation.samples) if model.predation else ():
        if (excess := report[f"{name}_dispersion"]) > MOST_DISPERSION and type(model.observations[name]) is Multinomial:
            text = f"{name} varies {excess:.0f} times as much as its sample sizes allow, so intervals are too narrow."
            findings.append(Finding(f'{text} Set predation.diet_likelihood = "dirichlet_multinomial".'))
    return findings + plausibility.findings(values, report)


def build(study: Study) -> Setup:
    species, biology, years = study.checked.species, study.data["biology"], study.years
    groups = Groups.of(species)
    weight, spawning_weight = (groups.from_table(biology, column, years) for column in ("weight", "spawning_weight"))
    given_numbers = _given_numbers(study, groups)
    fleets, sources, observations = build_fleets(study)
    predation, stomachs = build_predation(study, groups)
    fisheries = tuple((fleet.name, fleet.species) for fleet in fleets if fleet.is_fishery)
    model = OnwardCatchAtAge(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        weight=weight,
        maturity=groups.maturity(biology, years),
        spawning_weight=np.where(np.isnan(spawning_weight), weight, spawning_weight),
        m1=np.hstack([residual_mortality(one, biology[biology["species"] == x], years) for x, one in species.items()]),
        m1_terms=tuple(build_m1_terms(study, groups)),
        spawning_time=groups.repeat(one.spawning_time for one in species.values()),
        with_data=np.array(years) <= study.last_data_year,
        recruitment=tuple(_recruitment(study, groups, given_numbers)),
        fleets=fleets,
        effort={fleet.name: Effort.of(study, fleet.name) for fleet in fleets if fleet.is_fishery},
        predation=predation,
        observations=observations | {source.name: observation for source, observation in stomachs},
        landed=Landed.of(study, groups, fisheries),
        given_numbers=given_numbers,
    )
    outputs = (
        *annual_outputs(years, groups.species, with_landings(ANNUAL, model.landed)),
        *at_age_outputs(years, groups.labels, sex_labels(groups.members) if groups.two_sexes else None),
        *_fleet_outputs(model, years),
        *(_predation_outputs(model, years) if predation else ()),
    )
    return Setup(
        study,
        model,
        _parameters(study, model),
        outputs,
        sources=(*sources, *(source for source, _ in stomachs)),
        fisheries=fisheries,
        open_year=any(effort.unknown[-1] for effort in model.effort.values())
        and all(effort.unknown[-1] or not effort.fished[-1] for effort in model.effort.values()),
        eased=eased if predation else None,
        review=partial(_review, model, years, Plausibility.of(study, groups, fleets)),
    )
