"""From a checked study to the catch-at-age model and its labels."""

from dataclasses import replace

import numpy as np

from msm_jax.models.base import Finding, HostArrays, Setup
from msm_jax.models.catch_at_age.model import CatchAtAge, Effort
from msm_jax.models.catch_at_age.predation import Predation
from msm_jax.models.catch_at_age.recruitment import Recruitment
from msm_jax.models.fleets import build_fleets
from msm_jax.models.food_web import Stomachs, eaters_and_eaten, no_solution
from msm_jax.models.groups import Groups
from msm_jax.results.labels import Axis, Output, annual_outputs, at_age_outputs, predation_outputs
from msm_jax.study.fleets import rows_of
from msm_jax.study.grids import grid, span
from msm_jax.study.species import residual_mortality
from msm_jax.study.study import Study

ANNUAL = ("recruits", "ssb", "biomass", "f", "m2", "catch", "eaten")


def _effort(study: Study, fishery: str) -> Effort:
    catch = grid(rows_of(study._data["catch"], fishery), "catch", year=study.years)
    known, years = np.flatnonzero(catch > 0), np.arange(len(catch))
    after = np.searchsorted(known, years)
    neighbours = known[np.clip([after - 1, after], 0, len(known) - 1)] if len(known) else np.stack([years, years])
    # With no catch ever known to be above 0, there is nothing to say how large an unknown one was.
    return Effort((catch != 0) * float(len(known) > 0), np.isnan(catch).astype(float), neighbours)


def _predation(study: Study, groups: Groups, weight: np.ndarray) -> Predation | None:
    settings, diet = study._checked, study._data["diet"]
    if settings.predation.suitability == "none":
        return None
    ration = groups.from_table(study._data["biology"], "ration", study.years, fill=0.0)
    sampled, eaten = eaters_and_eaten(diet)
    hunters = {name for name, _ in sampled}
    feeding = [label for i, label in enumerate(groups.labels) if label[0] in hunters and ration[:, i].any()]
    predators, prey = groups.positions([*feeding, *sampled]), groups.positions(eaten)
    labels = [[groups.labels[i] for i in positions] for positions in (predators, prey)]
    other_food = groups.repeat(species.other_food or 0.0 for species in settings.species.values())
    return Predation(
        predators=predators,
        prey=prey,
        stomachs=Stomachs.of(diet, study.years, study._last_data_year, *labels),
        ration=ration[:, predators],
        prey_weight=weight[:, prey],
        other_food=other_food[list(predators)] * settings.units.factor("biomass"),
        strength=np.float64(1),
        tolerance=np.float64(settings.predation.tolerance),
        max_sweeps=np.float64(settings.predation.max_sweeps),
    )


def _eased(model: CatchAtAge, strength: float) -> CatchAtAge:
    assert model.predation is not None
    return replace(model, predation=replace(model.predation, strength=np.float64(strength)))


def build(study: Study) -> Setup:
    species, biology, years = study._checked.species, study._data["biology"], study.years
    groups = Groups.of(species)
    weight = groups.from_table(biology, "weight", years)
    fleets, sources, observations = build_fleets(study)
    model = CatchAtAge(
        groups=groups,
        f_ages=tuple(groups.positions((x, age) for age in span(one.f_ages or (1, 0))) for x, one in species.items()),
        weight=weight,
        maturity=groups.from_table(biology, "maturity", years),
        m1=np.hstack([residual_mortality(one, biology[biology["species"] == x], years) for x, one in species.items()]),
        spawning_time=groups.repeat(one.spawning_time for one in species.values()),
        recruitment=tuple(
            Recruitment(name, one.initial.form, one.plus_group, np.float64(one.recruitment.sigma))
            for name, one in species.items()
        ),
        fleets=fleets,
        effort={fleet.name: _effort(study, fleet.name) for fleet in fleets if fleet.is_fishery},
        predation=_predation(study, groups, weight),
        observations=observations,
    )
    selected = Axis.of_pairs("fleet_age", ("fleet", "age"), [(x.name, int(age)) for x in fleets for age in x.ages])
    outputs = (
        *annual_outputs(years, groups.species, ANNUAL),
        *at_age_outputs(years, groups.labels),
        Output("selectivity", (selected,), "share", "selectivity", "selectivity", "logit"),
    )
    fisheries = tuple((fleet.name, fleet.species) for fleet in model.fisheries)
    setup = Setup(study, model, study._parameters, outputs, sources, fisheries)
    if model.predation is None:
        return setup
    predators, prey = ([groups.labels[i] for i in at] for at in (model.predation.predators, model.predation.prey))

    def review(_: HostArrays, report: HostArrays) -> list[Finding]:
        return [] if report["solved"] else [no_solution(report["last_m2"], years, prey)]

    return replace(setup, outputs=(*outputs, *predation_outputs(years, predators, prey)), eased=_eased, review=review)
