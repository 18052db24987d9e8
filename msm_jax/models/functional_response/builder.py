"""From a checked study to the functional-response model and its labels."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from msm_jax.models.base import Setup
from msm_jax.models.functional_response.dynamics import Dynamics
from msm_jax.models.functional_response.findings import review
from msm_jax.models.functional_response.inputs import biology
from msm_jax.models.functional_response.model import Deviations, FunctionalResponse, HeldDepletion, OutsidePredator
from msm_jax.models.functional_response.predation import FoodWeb
from msm_jax.models.functional_response.reporting import Reporter
from msm_jax.models.functional_response.stomach_data import build_stomachs
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.fleets import build_fleets
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.informed import informed
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.models.parts.landed import Landed, with_landings
from msm_jax.models.parts.plausibility import Plausibility
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.grids import span
from msm_jax.study.study import Study


def _food_web(study: Study, groups: Groups) -> FoodWeb:
    settings, species = study.checked, study.checked.species
    reach = np.block(
        [[biology.within_reach(x, y) & (name in x.eats) for name, y in species.items()] for x in species.values()]
    )
    length = np.concatenate([biology.mid_lengths(one) for one in species.values()])
    shifts = (one.depth_shift for one in species.values())
    return FoodWeb(
        groups=groups,
        form=settings.predation.response,
        menus=tuple(one.eats for one in species.values()),
        depth_shifts=tuple((shift.shallow, shift.deep) if shift else () for shift in shifts),
        reach=reach.astype(float),
        log_length_ratio=np.where(reach, np.log(length[:, None] / length), 1.0),
        weight=groups.from_table(study.data["biology"], "weight", study.years)[0],
        months_in_step=np.float64(12 / settings.steps_per_year),
        cap=np.float64(settings.predation.max_m2 / settings.steps_per_year),
    )


def _dynamics(study: Study, groups: Groups) -> Dynamics:
    settings = study.checked
    maturity = groups.from_table(study.data["biology"], "maturity", study.years)[0]
    maturity[groups.youngest] = 0
    return Dynamics(
        groups=groups,
        ricker=tuple(one.recruitment.form == "ricker" for one in settings.species.values()),
        weight=np.hstack([biology.cohort_weights(settings, study.data, name) for name in groups.species]),
        maturity=maturity,
        web=_food_web(study, groups) if settings.predators else None,
        max_f=np.float64(settings.max_f),
        tolerance=np.float64(settings.predation.tolerance),
        max_sweeps=np.float64(settings.predation.max_sweeps),
    )


def _outside_predator(study: Study, groups: Groups, name: str) -> OutsidePredator:
    rows = study.data["predator_abundance"].loc[lambda table: table["predator"] == name]
    menu = study.checked.outside_menus[name].items()
    eaten = [[x == prey and age in span(one.ages) for x, age in groups.labels] for prey, one in menu]
    abundance = biology.interpolated(rows, "abundance", study.years) if len(rows) else np.ones(len(study.years))
    return OutsidePredator(name, abundance, np.array(eaten, dtype=float))


def _deviations(study: Study, name: str) -> Deviations:
    positions = tuple(map(study.years.index, biology.deviation_years(study.checked, study.data, name)))
    process = study.checked.recruitment_process(name)
    # Without deviations there is nothing to estimate a sigma from, and only a forecast uses it.
    process = replace(process, sd=process.usual_sd) if process.sd is None and not positions else process
    with_data = np.array(study.years)[list(positions)] <= study.last_data_year
    return Deviations(name, positions, Density.of(process), with_data)


def _held_depletions(study: Study) -> dict[str, HeldDepletion]:
    years = np.array(study.years)
    return {
        name: HeldDepletion((years == (held.year or years[-1])) * 1.0, np.float64(held.value), np.float64(held.log_sd))
        for name, one in study.checked.species.items()
        if (held := one.depletion)
    }


def _reporter(study: Study, dynamics: Dynamics, outside: tuple[OutsidePredator, ...]) -> Reporter:
    groups, species = dynamics.groups, study.checked.species
    eaters = [np.zeros((1, len(groups))), *(x.eaten for x in outside), *([dynamics.web.reach] if dynamics.web else [])]
    return Reporter(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        predators=groups.positions((x, age) for x, age in groups.labels if age > 0 and x in study.checked.predators),
        prey=tuple(np.flatnonzero(np.vstack(eaters).any(axis=0)).tolist()),
    )


def _predation_outputs(study: Study, model: FunctionalResponse) -> list[Output]:
    labels, reporter = model.groups.labels, model.reporter
    predators, prey = ([labels[i] for i in positions] for positions in (reporter.predators, reporter.prey))
    everyone = [*predators, *((one.name, None) for one in model.outside)]
    shared = {output.name: output for output in predation_outputs(study.years, everyone, prey)}
    suitability, eaten = shared.pop("suitability"), shared["consumed_biomass"]
    # What an outside predator eats beside the modelled species is unknown, not 0.
    is_known = np.ones(eaten.shape[1:], bool)
    is_known[len(study.checked.predators) :, -1] = False
    shared["consumed_biomass"] = replace(eaten, exists=is_known)
    if not predators:
        return list(shared.values())
    by_age = Axis.of_pairs("predator_group", ("predator", "predator_age"), predators)
    preferred = Axis.of_pairs("prey_group", ("prey", "prey_age"), prey)
    food = Axis("food", pd.DataFrame({"prey": [*model.groups.species, "other"]}))
    year = Axis.of("year", study.years)
    return [
        *shared.values(),
        replace(suitability, axes=(by_age, preferred)),
        Output("daily_ration", (year, by_age), "% of body weight", "daily_ration", "percent"),
        Output("diet_shares", (by_age, food), "share", "diet_shares", "share", "logit"),
    ]


def _outputs(study: Study, model: FunctionalResponse) -> tuple[Output, ...]:
    annual = annual_outputs(study.years, model.groups.species, with_landings(ANNUAL, model.landed))
    selected = [(fleet.name, int(age)) for fleet in model.fleets for age in fleet.ages]
    fleet_ages = Axis.of_pairs("fleet_age", ("fleet", "age"), selected)
    return (
        *annual,
        replace(annual[0], name="depletion", unit="share"),
        *at_age_outputs(study.years, model.groups.labels),
        Output("selectivity", (fleet_ages,), "share", "selectivity", "selectivity", "logit"),
        *(_predation_outputs(study, model) if model.reporter.prey else ()),
    )


def build(study: Study) -> Setup:
    settings, rows, years = study.checked, study.data["biology"], study.years
    groups = Groups.of(settings.species)
    dynamics = _dynamics(study, groups)
    fleets, sources, observations = build_fleets(study, fit_catch=False)
    stomachs, stomach_sources, stomach_data = build_stomachs(study) if settings.predators else (None, (), {})
    outside = tuple(_outside_predator(study, groups, name) for name in settings.outside_menus)
    m1 = np.hstack([residual_mortality(one, rows[rows["species"] == x], years) for x, one in settings.species.items()])
    moments = np.array([fleet.date for fleet in settings.fleets.values()]) * dynamics.steps
    dates = np.minimum(np.floor(moments + 1e-9), dynamics.steps - 1)
    fisheries = tuple((fleet.name, fleet.species) for fleet in fleets if fleet.is_fishery)
    catch = np.array([biology.catch_of(settings, study.data, name) for name, _ in fisheries])
    model = FunctionalResponse(
        dates=tuple(int(date) for date in dates),
        lags=moments - dates,
        dynamics=dynamics,
        m1=m1[:1] if (m1 == m1[0]).all() else m1,
        catch=catch.reshape(len(fisheries), len(years)).T.copy(),
        counted=(np.array(years) <= study.last_data_year) * 1.0,
        deviations=tuple(_deviations(study, name) for name in groups.species),
        outside=outside,
        held=_held_depletions(study),
        fleets=fleets,
        stomachs=stomachs,
        reporter=_reporter(study, dynamics, outside),
        observations=observations | stomach_data,
        landed=Landed.of(study, groups, fisheries),
    )
    outputs = _outputs(study, model)
    findings = partial(review, study, groups, Plausibility.of(study, groups, fleets, settings.max_f))
    parameters = informed(study, fleets, study.parameters)
    return Setup(study, model, parameters, outputs, sources + stomach_sources, fisheries, review=findings)
