"""From a checked study to its Predation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from msm_jax.models.msvpa.feeding import Predation, SizeRatio
from msm_jax.models.msvpa.inputs.biology import feeding_column
from msm_jax.models.msvpa.inputs.food_checks import SOURCES
from msm_jax.models.msvpa.inputs.size_ratio import SizeLink, size_links
from msm_jax.models.parts.food_web import Labels, Stomachs
from msm_jax.models.parts.groups import Groups
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study


def _once_if_alike(by_year: np.ndarray) -> np.ndarray:
    return by_year[:1] if (by_year == by_year[:1]).all() else by_year


def _at(study: Study, labels: Labels, column: str) -> np.ndarray:
    """A `feeding_column` as years by seasons by these eaters and ages."""
    settings = study.checked
    arrays = {name: feeding_column(settings, study.data, name, column) for name in {name for name, _ in labels}}
    cells = [arrays[name][..., age - settings.eaters[name].ages[0], None] for name, age in labels]
    return np.nan_to_num(np.concatenate([np.zeros((len(study.years), settings.seasons, 0)), *cells], axis=-1))


def _size_ratio(study: Study, links: list[SizeLink], predators: Labels, prey: Labels) -> SizeRatio:
    shape, eaters = (*links[0].ratio.shape[:2], len(predators), len(prey)), study.checked.eaters
    ratio, reach, eta, sigma = np.ones(shape), np.zeros(shape), np.zeros(shape[2:]), np.ones(shape[2:])
    for link in links:
        rows, columns = (
            [(i, age - eaters[name].ages[0]) for i, (who, age) in enumerate(labels) if who == name]
            for name, labels in ((link.predator, predators), (link.prey, prey))
        )
        here, there = (np.ix_([x[k] for x in rows], [x[k] for x in columns]) for k in (0, 1))
        ratio[:, :, *here], reach[:, :, *here] = link.ratio[:, :, *there], link.reach[:, :, *there]
        eta[here], sigma[here] = link.eta, link.sigma
    ratio = _once_if_alike(ratio)
    return SizeRatio(ratio, reach[: len(ratio)], eta, sigma)


def _given(study: Study, rows: pd.DataFrame, predators: Labels, prey: Labels, present: np.ndarray) -> np.ndarray:
    eater, food = ({label: i for i, label in enumerate(labels)} for labels in (predators, prey))
    foods = zip(rows["prey"], rows["prey_age"], strict=True)
    cells = rows.assign(
        eater=[eater.get(label, -1) for label in zip(rows["predator"], rows["predator_age"], strict=True)],
        food=[len(prey) if name == "other" else food[name, age] for name, age in foods],
    )
    axes = {"year": study.years, "season": span((1, study.checked.seasons))}
    table = grid(cells, "suitability", 0.0, **axes, eater=range(len(predators)), food=range(len(prey) + 1))
    table[..., :-1] *= present[:, :, None]
    table[..., -1] += table.sum(axis=-1) == 0
    return _once_if_alike(table)


def _stomachs(study: Study, predators: Labels, prey: Labels, present: np.ndarray) -> tuple[Stomachs, ...]:
    """Rows without a season hold in every season, less any recruits that have not yet entered."""
    diet, years, seasons = study.data["diet"], study.years, []
    for season, here in enumerate(present[0], 1):
        rows = diet[(diet["season"].fillna(season) == season).to_numpy(bool)]
        stomachs = Stomachs.of(rows, years, years[-1], predators, prey)
        shares = stomachs.diet * np.r_[here, True]
        seasons.append(replace(stomachs, diet=shares, sampled=stomachs.sampled * (shares.sum(axis=-1) > 0)))
    return tuple(seasons)


def eaten_but_absent(predation: Predation | None, empty: np.ndarray) -> np.ndarray:
    """The cells [year, season, group] that stomachs show were eaten, though they hold no fish."""
    eaten = np.zeros_like(empty)
    if predation is not None and isinstance(predation.source, tuple):
        for season, stomachs in enumerate(predation.source):
            found = (stomachs.diet[..., :-1] * stomachs.sampled[..., None]).any(axis=-2)
            eaten[:, season][np.ix_(stomachs.years, predation.prey)] = found
    return eaten & empty


def build_predation(study: Study, groups: Groups, weight: np.ndarray, present: np.ndarray) -> Predation | None:
    settings, form = study.checked, study.checked.predation.suitability
    if form == "none":
        return None
    if form == "size_ratio":
        links = list(size_links(settings, study.data))
        hunters = {link.predator for link in links}
        ages = dict(zip(groups.species, groups.ages, strict=True))
        small = [(x.prey, x.ratio > settings.eaters[x.predator].preference.min_ratio) for x in links]
        eaten = [(name, ages[name][i]) for name, able in small for i in np.flatnonzero(able.any(axis=(0, 1, 2)))]
    else:
        table, column = SOURCES[form]
        rows = study.data[table][study.data[table][column] > 0]
        hunters, modelled = set(rows["predator"]), rows[rows["prey"] != "other"]
        eaten = list(zip(modelled["prey"], modelled["prey_age"], strict=True))
    predators = [(name, age) for name, eater in settings.eaters.items() if name in hunters for age in span(eater.ages)]
    positions = groups.positions(eaten)
    prey, here = [groups.labels[i] for i in positions], present[..., positions]
    if form == "size_ratio":
        source: object = _size_ratio(study, links, predators, prey)
    else:
        source = (
            _given(study, rows, predators, prey, here) if form == "given" else _stomachs(study, predators, prey, here)
        )
    other_food = np.array([settings.eaters[name].other_food or 0.0 for name, _ in predators])
    return Predation(
        predators=groups.positions(predators),
        prey=positions,
        predator_labels=tuple(predators),
        on_mean_numbers=settings.predation.numbers == "mean",
        source=source,
        outside_numbers=_at(study, [label for label in predators if label[0] in settings.outside_predators], "numbers"),
        ration=_at(study, predators, "ration") * settings.predation.ration_scale / settings.seasons,
        prey_weight=weight[..., positions],
        other_food=other_food * settings.units.factor("biomass"),
        scale=np.float64(settings.predation.suitability_scale),
        strength=np.float64(1),
        tolerance=np.float64(settings.predation.tolerance),
        max_sweeps=np.float64(settings.predation.max_sweeps),
    )
