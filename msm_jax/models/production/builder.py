"""From a checked study to the production model and its labels."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from msm_jax.models.base import Setup
from msm_jax.models.parts.deviations import Density
from msm_jax.models.production import outputs
from msm_jax.models.production.forecast import OnwardProduction
from msm_jax.models.production.inputs.tables import given_biomass, series
from msm_jax.models.production.observed import biomass_series, stomachs
from msm_jax.models.production.periods import Periods
from msm_jax.models.production.predator import Predator
from msm_jax.study.study import Study


def _columns(study: Study, table: str, names: Iterable[str], column: str = "", fill: float = np.nan) -> np.ndarray:
    """Years by species."""
    columns = [series(study.checked, study.data, table, name, column, fill) for name in names]
    return np.reshape(columns, (len(columns), len(study.years))).T


def _predator(study: Study, name: str) -> Predator:
    settings = study.checked
    species, prey, predation = settings.species[name], settings.prey_of(name), settings.predation
    sized = [x for x in prey if species.prey[x].eta is not None]
    weight, adult_weight = (_columns(study, "biology", [name], column) for column in ("weight", "adult_weight"))
    by_adults = np.array([x in (name, species.juveniles) for x in sized], bool) & np.isfinite(adult_weight)
    has_share = any(parameter.name == f"{name}.prey_share" for parameter in study.parameters)
    by_prey = predation.suitability == "stomachs"
    return Predator(
        name=name,
        prey=tuple(list(settings.stocks).index(x) for x in prey),
        sized=tuple(prey.index(x) for x in sized),
        diet="by_prey" if by_prey else "prey_share" if has_share else "none",
        weight_ratio=np.where(by_adults, adult_weight, weight) / _columns(study, "biology", sized),
        intake=np.float64(species.intake),
        density=Density.of(settings.other_food_process(name)),
        with_data=np.array(study.years) <= study.last_data_year,
    )


def _membership(settings: Any) -> np.ndarray:
    """Stocks by species: 1 where the stock is that species, or its juveniles."""
    species = settings.species.items()
    return np.array([[stock in (name, one.juveniles) for name, one in species] for stock in settings.stocks], float)


def build(study: Study) -> Setup:
    settings, periods = study.checked, Periods.of(study)
    species, stocks = settings.species, settings.stocks
    predators = tuple(_predator(study, name) for name in settings.predators)
    prey = tuple(sorted({position for predator in predators for position in predator.prey}))
    landings = _columns(study, "landings", [list(stocks)[i] for i in prey])
    observed = [*biomass_series(study), *(stomachs(study, one) for one in predators if one.diet != "none")]
    is_total = np.array([one.m is not None and i in prey for i, one in enumerate(stocks.values())])
    model = OnwardProduction(
        species=tuple(species),
        stocks=tuple(stocks),
        prey=prey,
        solves_m1=bool(is_total.any()),
        crowded=tuple(settings.crowded),
        predators=predators,
        weight=_columns(study, "biology", species),
        k=np.array([one.growth.k for one in species.values()]),
        winf=np.array([one.growth.asymptotic_weight(settings.units) for one in species.values()]),
        given=np.column_stack([given_biomass(settings, study.data, name) for name in species]),
        membership=_membership(settings),
        recruitment_index=_columns(study, "recruitment", stocks, fill=1.0),
        fishing_index=_columns(study, "fishing", stocks, fill=0.0),
        landings=np.nan_to_num(landings),
        mortality=np.array([one.m1 if one.m is None else one.m for one in stocks.values()]),
        usual_biomass=np.nanmedian(_columns(study, "biomass", stocks), axis=0),
        is_total=is_total,
        min_m1=np.float64(settings.predation.min_m1),
        known_years=periods.weights[-1],
        periods=periods.weights,
        tolerance=np.float64(settings.predation.tolerance),
        max_sweeps=np.float64(settings.predation.max_sweeps),
        observations={source.name: data for source, data in observed},
    )
    setup = Setup(
        study,
        model,
        study.parameters,
        tuple(outputs.annual(model, study.years)),
        tuple(source for source, _ in observed),
        fisheries=tuple((name, name) for name in stocks),
        review=lambda values, report: outputs.findings(model, values, report) + periods.findings(),
    )
    if not predators:
        return setup
    landed = np.isfinite(landings) & (model.known_years > 0)[:, None]
    labels = (*setup.outputs, *outputs.predation(model, study.years, periods, landed))
    return replace(setup, outputs=labels, extra_tables=lambda *_: {"change_point": periods.table()})
