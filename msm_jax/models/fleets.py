"""Fisheries and surveys: what they select, and what they would observe of a stock."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio
from msm_jax.models.base import Arrays, Values
from msm_jax.models.observations import Lognormal, Multinomial, Observation, Source
from msm_jax.models.pytree import pytree, static
from msm_jax.results.labels import Axis
from msm_jax.study.fleets import rows_of
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study

_INDEX_UNITS = {"biomass": "t", "spawning_biomass": "t", "numbers": "thousands"}


@pytree
class Fleet:
    """`bins` maps ages to the bins of each kind of composition; `series` names the other things that it observes."""

    name: str = static()
    species: str = static()
    is_fishery: bool = static()
    measures: str = static()
    series: tuple[str, ...] = static()
    ages: Any
    reached: Any
    time: Any
    bins: dict[str, Any]

    def selectivity(self, values: Values) -> Array:
        """Selectivity with a leading axis of years, which has length 1 where every year is alike."""
        curve = equations.logistic_selectivity(self.ages, values[f"{self.name}.a50"], values[f"{self.name}.slope"])
        return (curve * self.reached)[None]

    def observe(self, values: Values, caught: Array | None, selected: Array, weight: Array, maturity: Array) -> Arrays:
        """Predictions, from the numbers `caught` by a fishery and those `selected` at the fleet's time of year.

        Each argument is years by the ages of the fleet's species.
        """
        predicted = {}
        if caught is not None and "catch" in self.series:
            predicted["catch"] = jnp.sum(caught * weight, axis=1)
        if "index" in self.series:
            per_fish: Any = {"numbers": 1.0, "biomass": weight, "spawning_biomass": weight * maturity}[self.measures]
            predicted["index"] = values[f"{self.name}.catchability"] * jnp.sum(selected * per_fish, axis=1)
        sample = selected if caught is None else caught
        for kind, bins in self.bins.items():
            predicted[kind] = product(ratio(sample, sample.sum(axis=1, keepdims=True)), bins)
        return {f"{self.name}.{kind}": prediction for kind, prediction in predicted.items()}


def _age_bins(ages: list[int], rows: Any) -> tuple[list[int], np.ndarray]:
    bins = span((int(rows["age"].min()), int(rows["age"].max())))
    return bins, (np.clip(ages, bins[0], bins[-1])[:, None] == np.array(bins)).astype(float)


def _length_bins(ages: np.ndarray, rows: Any, growth: Any, to_cm: float) -> tuple[list[float], np.ndarray]:
    """`equations.age_length_matrix` in NumPy: growth is data here, and this saves a compilation."""
    edges = np.unique(rows["length"].to_numpy(float))
    mean = np.maximum(-np.expm1(-growth.k * (ages - growth.t0)), 1e-6)[:, None] * growth.linf * to_cm
    return edges.tolist(), np.diff(ndtr((edges[1:] - mean) / (growth.cv * mean)), prepend=0.0, append=1.0)


def _compositions(study: Study, name: str) -> Iterator[tuple[Source, Observation, np.ndarray]]:
    fleet, years = study._checked.fleets[name], study.years
    species = study._checked.species[fleet.species]
    for column in ("age", "length"):
        rows, ages = rows_of(study._data[f"{column}_compositions"], name), span(species.ages)
        if rows.empty:
            continue
        if column == "age":
            bins, matrix = _age_bins(ages, rows)
        else:
            to_cm = study._checked.units.factor("length")
            bins, matrix = _length_bins(np.array(ages) + fleet.timing, rows, species.growth, to_cm)  # type: ignore[assignment]
        shares = grid(rows, "value", 0.0, year=years, **{column: bins})
        source = Source(
            f"{name}.{column}s", f"{column}s", fleet.species, name, Axis.of("year", years), Axis.of("bin", bins)
        )
        yield source, Multinomial.of(shares, grid(rows, "sample_size", 0.0, year=years)), matrix


def _series(study: Study, name: str, fit_catch: bool) -> Iterator[tuple[Source, Observation]]:
    fleet, years = study._checked.fleets[name], study.years
    index_unit = _INDEX_UNITS[fleet.measures] if fleet.catchability != "estimate" else "index"
    for kind, table, column, unit in [("catch", "catch", "catch", "t"), ("index", "indices", "value", index_unit)]:
        rows = rows_of(study._data[table], name)
        if len(rows) and (fit_catch or kind != "catch"):
            estimated = f"{name}.{kind}_sd" if fleet.sd == "estimate" else None
            observation = Lognormal.of(grid(rows, column, year=years), grid(rows, "log_sd", year=years), estimated)
            yield Source(f"{name}.{kind}", kind, fleet.species, name, Axis.of("year", years), unit=unit), observation


def build_fleets(
    study: Study, *, fit_catch: bool = True
) -> tuple[tuple[Fleet, ...], tuple[Source, ...], dict[str, Observation]]:
    """The study's fleets, with the labels and the data of all that they observed."""
    fleets, observed = [], []
    for name, fleet in study._checked.fleets.items():
        ages = np.array(span(study._checked.species[fleet.species].ages), dtype=float)
        series, compositions = list(_series(study, name, fit_catch)), list(_compositions(study, name))
        observed += series + [(source, observation) for source, observation, _ in compositions]
        fleets.append(
            Fleet(
                name=name,
                species=fleet.species,
                is_fishery=fleet.kind == "fishery",
                measures=fleet.measures,
                series=tuple(source.kind for source, _ in series),
                ages=ages,
                reached=(ages >= (fleet.min_age or 0)).astype(float),
                time=np.float64(fleet.timing),
                bins={source.kind: matrix for source, _, matrix in compositions},
            )
        )
    return tuple(fleets), tuple(source for source, _ in observed), {source.name: data for source, data in observed}
