"""Which of a fleet's parameters its data can inform. The rest are not estimated."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from msm_jax.models.parts.fleets import Fleet
from msm_jax.models.parts.inputs.catchability import index_years
from msm_jax.study.parameters import Parameter
from msm_jax.study.study import Study

_OBSERVED = {"catch": "catch", "indices": "value", "age_compositions": "value", "length_compositions": "value"}
_OBSERVED |= {"catch_at_age": "catch", "indices_at_age": "value", "survey_at_age": "value"}


def fleets_with_data(study: Study, last_year: int | None = None) -> set[str]:
    """Those that caught or saw any fish by `last_year`, or in any year."""
    names: set[str] = set()
    for table, column in (*_OBSERVED.items(), ("catch_at_age", "numbers")):
        if (rows := study.data.get(table)) is not None and {"fleet", "year", column} <= set(rows):
            amount, year = (rows[name].to_numpy(float, na_value=np.nan) for name in (column, "year"))
            known = (amount > 0) & (year <= (study.years[-1] if last_year is None else last_year))
            names |= set(rows["fleet"].to_numpy(object)[known])
    return names


def _stated(parameter: Parameter) -> np.ndarray:
    """The elements that the study fixes or gives a prior, which need no data."""
    stated = parameter.flat(parameter.fixed)
    stated[[position for position, prior in parameter.priors.items() if prior.form != "uniform"]] = True
    return stated.reshape(parameter.shape)


def informed(study: Study, fleets: Sequence[Fleet], parameters: Iterable[Parameter]) -> tuple[Parameter, ...]:
    """`parameters`, with those made inactive that belong to a fleet without data, or to a peel's later years."""
    by_name, present = {one.name: one for one in parameters}, fleets_with_data(study)
    used_curves = {fleet.curve.owner for fleet in fleets if fleet.name in present}

    def keep(name: str, where: np.ndarray | bool) -> None:
        by_name[name] = replace(by_name[name], active=np.logical_and(by_name[name].active, where))

    for fleet in fleets:
        for name, _ in fleet.curve.parameters:
            if periods := fleet.curve.periods:
                keep(name, np.broadcast_to(periods.counted > 0, by_name[name].shape[::-1]).T)
            if fleet.curve.owner not in used_curves:
                keep(name, _stated(by_name[name]))
        if (periods := fleet.curve.periods) and periods.walk and periods.walk.given_sd is None:
            keep(periods.walk.sd_name, fleet.curve.owner in used_curves and bool(periods.counted.sum() > 1))
        q = fleet.catchability
        for yearly in (*fleet.curve.deviations, *filter(None, [q.deviations])):
            keep(yearly.parameter, np.broadcast_to(yearly.counted > 0, by_name[yearly.parameter].shape[::-1]).T)
            for name in {yearly.density.sd_name, yearly.density.correlation_name} & set(by_name):
                keep(name, yearly is q.deviations or fleet.curve.owner in used_curves)
        if q.blocks:
            seen = np.isin(study.years, list(index_years(study.checked.fleets, q.owner, study.data)))
            keep(f"{q.owner}.catchability", seen @ q.blocks.of_year > 0)
        if fleet.name not in present and f"{fleet.name}.f" in by_name:
            keep(f"{fleet.name}.f", False)
    return tuple(by_name.values())


def unsampled_curves(study: Study, fleets: Sequence[Fleet]) -> dict[str, np.ndarray]:
    """For each selectivity parameter, the elements whose years hold no composition of any fleet that uses them."""
    samples = [study.data[table] for table in ("age_compositions", "length_compositions")]
    shapes, unsampled = {one.name: one.shape for one in study.parameters}, dict[str, np.ndarray]()
    for curve in (fleet.curve for fleet in fleets):
        users = [fleet.name for fleet in fleets if fleet.curve.owner == curve.owner]
        sampled = np.isin(study.years, [x for rows in samples for x in rows.loc[rows["fleet"].isin(users), "year"]])
        # A walk carries what is known of one period to the others.
        apart = curve.periods if curve.periods and curve.periods.walk is None else None
        lacking = sampled @ apart.of_year == 0 if apart else not sampled.any()
        unsampled |= {name: np.broadcast_to(lacking, shapes[name][::-1]).T for name, _ in curve.parameters}
    return unsampled
