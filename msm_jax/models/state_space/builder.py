"""From a checked study to the state-space model and its labels."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from msm_jax.models.base import Finding, HostArrays, Setup
from msm_jax.models.observations import Source
from msm_jax.models.parts.food_web import eased, no_solution
from msm_jax.models.parts.groups import Groups
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.models.parts.landed import Landed, with_landings
from msm_jax.models.parts.plausibility import findings_at_age
from msm_jax.models.parts.predation.builder import build_predation
from msm_jax.models.parts.quantities import ANNUAL
from msm_jax.models.state_space.by_age import ByAge
from msm_jax.models.state_space.errors_at_age import LognormalAtAge
from msm_jax.models.state_space.fishing import Fishery
from msm_jax.models.state_space.forecast import OnwardStateSpace
from msm_jax.models.state_space.inputs import sharing
from msm_jax.models.state_space.inputs.tables import OBSERVED
from msm_jax.models.state_space.model import Biology, StateSpace
from msm_jax.models.state_space.recruits import Recruits
from msm_jax.models.state_space.surveys import Survey
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.study import Study

RECENT_YEARS = 4


def _gaps_filled(values: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """A year with no catch has no catch weights. It takes the mean of the latest years that have, or else of all."""
    filled, known = values.copy(), ~np.isnan(values)
    for year, group in np.argwhere(~known & known.any(axis=0)):
        earlier = values[:year, group][known[:year, group]]
        filled[year, group] = earlier[-RECENT_YEARS:].mean() if len(earlier) else np.nanmean(values[:, group])
    return np.where(np.isnan(filled), otherwise, filled)


def _biology(study: Study, groups: Groups) -> Biology:
    species, table = study.checked.species, study.data["biology"]
    column = partial(groups.from_table, table, years=study.years)
    weight, spawning_time = column("weight"), groups.repeat(one.spawning_time for one in species.values())
    caught = _gaps_filled(column("catch_weight"), weight)
    m1 = [residual_mortality(one, table[table["species"] == x], study.years) for x, one in species.items()]
    shares = (_gaps_filled(column(f"{rate}_before_spawning"), spawning_time) for rate in "fm")
    return Biology(weight, weight * column("maturity"), caught, np.hstack(m1), *shares)


def _landed(study: Study, groups: Groups, fisheries: tuple[tuple[str, str], ...]) -> Landed | None:
    table, usual = study.data["biology"], None
    if table[["landed_share", "landings_weight"]].notna().any(axis=None):
        columns = {"landed_share": 1.0, "landings_weight": 0.0}
        usual = np.stack([_gaps_filled(groups.from_table(table, x, study.years), y) for x, y in columns.items()])
    return Landed.of(study, groups, fisheries, usual)


def _observed(study: Study, name: str) -> np.ndarray:
    """A peel takes the same number of years off each current fleet, so catches still lag the surveys as they did."""
    fleet, values = study.checked.fleets[name], sharing.observed(study.checked, study.data, name)
    if peeled := study.years[-1] - study.last_data_year:
        rows = rows_of(study.tables[fleet.table], name)
        last = rows.loc[rows[OBSERVED[fleet.table]].notna() & (rows["year"] <= study.years[-1]), "year"].max()
        if last >= study.years[-1] - 1:
            values[np.array(study.years) > last - peeled] = np.nan
    return values


def _source(study: Study, name: str, ages: list[int]) -> Source:
    fleet, years = study.checked.fleets[name], study.years
    if not fleet.by_age:
        return Source(f"{name}.index", "index", fleet.species, name, Axis.of("year", years))
    cells = Axis(
        "cell", pd.DataFrame({"year": np.repeat(years, len(ages)), "bin": [str(x) for x in ages] * len(years)})
    )
    what, unit = ("catch", "thousands") if fleet.kind == "fishery" else ("index", "")
    return Source(f"{name}.{what}", f"{what}_at_age", fleet.species, name, cells, unit=unit)


def _fleet(
    study: Study, name: str, groups: Groups, declared: Mapping[str, Parameter]
) -> tuple[Fishery | Survey, Source, LognormalAtAge]:
    settings, fleet, values = study.checked, study.checked.fleets[name], _observed(study, name)
    ages = sharing.fleet_ages(settings, study.data, name)
    keys = sharing.fleet_keys(settings, name, ages)
    by_age = {
        role: ByAge.of(own, list(own) if role in ("f_sd", "correlation") else ages, declared)
        for role, own in keys.items()
    }
    positions = groups.positions((fleet.species, age) for age in ages) or (0,)
    part: Fishery | Survey
    if fleet.kind == "fishery":
        labels = declared[f"{name}.log_f"].axes["ages"]
        states = tuple(labels.index(label) for label in sharing.f_states(settings, name, ages).values())
        steps = fleet.f_steps if len(labels) > 1 else "independent"
        part = Fishery(
            name, fleet.species, positions, states, steps, by_age["f_sd"], 1.0 - sharing.closed_years(values)
        )
    else:
        reach = (positions[0], positions[-1], fleet.plus_group)
        time = np.float64(fleet.time)
        part = Survey(name, fleet.species, fleet.measures, *reach, time, by_age["catchability"], by_age.get("power"))
    return part, _source(study, name, ages), LognormalAtAge.of(values, by_age["sd"], by_age.get("correlation"))


def _reach(model: StateSpace) -> int:
    """Suitability from stomachs, and stomachs that pool the years, tie every year to every other."""
    predation = model.predation
    if predation and (
        predation.stomachs or any((np.count_nonzero(x.periods, axis=1) > 1).any() for x in predation.samples)
    ):
        return len(model.biology.weight)
    return max([1, *(one.lag for one in model.recruitment if one.has_curve)])


def _review(study: Study, model: StateSpace, values: HostArrays, report: HostArrays) -> list[Finding]:
    if model.predation and not report["solved"]:
        return [no_solution(report["last_m2"], study.years, model.food_web[1])]
    weights = model.biology.weight, model.biology.mature_weight
    surveys = [survey.by_group(values, model.groups) for survey in model.surveys]
    return findings_at_age(study, model.groups, report, weights, surveys)


def _outputs(model: OnwardStateSpace, years: list[int]) -> list[Output]:
    annual = annual_outputs(years, model.groups.species, with_landings(ANNUAL, model.landed))
    at_age = at_age_outputs(years, model.groups.labels)
    later = (np.array(years) > years[0])[:, None]
    errors = Output("process_error", at_age[0].axes, "log scale", "at_age", "process_error", "linear", exists=later)
    return [*annual, *at_age, errors, *(predation_outputs(years, *model.food_web) if model.predation else ())]


def build(study: Study) -> Setup:
    settings, groups = study.checked, Groups.of(study.checked.species)
    species, declared = settings.species, {one.name: one for one in study.parameters}
    fleets = [_fleet(study, name, groups, declared) for name in settings.fleets]
    predation, stomachs = build_predation(study, groups)
    observed = [*((source, data) for _, source, data in fleets), *stomachs]
    fisheries = tuple((name, fleet.species) for name, fleet in settings.fleets.items() if fleet.kind == "fishery")
    model = OnwardStateSpace(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        recruitment=tuple(Recruits(x, one.recruitment.form, one.ages[0]) for x, one in species.items()),
        biology=_biology(study, groups),
        process_sd=tuple(
            ByAge.of(sharing.process_keys(settings, x), span(one.ages), declared) for x, one in species.items()
        ),
        fisheries=tuple(part for part, _, _ in fleets if isinstance(part, Fishery)),
        surveys=tuple(part for part, _, _ in fleets if isinstance(part, Survey)),
        predation=predation,
        observations={source.name: data for source, data in observed},
        with_data=np.array(study.years) <= study.last_data_year,
        first_year_precision=np.float64(0),
        landed=_landed(study, groups, fisheries),
    )
    return Setup(
        study,
        model,
        study.parameters,
        tuple(_outputs(model, study.years)),
        sources=tuple(source for source, _ in observed),
        fisheries=fisheries,
        open_year=all(np.isnan(sharing.observed(settings, study.data, name)[-1]).all() for name, _ in fisheries),
        eased=eased if predation else None,
        review=partial(_review, study, model),
        reach=_reach(model),
    )
