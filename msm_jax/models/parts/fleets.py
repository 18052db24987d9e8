"""Fisheries and surveys: what they select, and what they would observe of a stock."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from msm_jax.equations.arrays import product, ratio
from msm_jax.models.base import Arrays, Values
from msm_jax.models.observations import Lognormal, Multinomial, Observation, Source, composition
from msm_jax.models.parts.inputs.compositions import age_length_rows, binned
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.lengths import shares_at_length
from msm_jax.models.parts.selectivity import Curve, build_curve
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, Scalar, pytree, static
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study

_INDEX_UNITS = {"biomass": "t", "spawning_biomass": "t", "numbers": "thousands"}


@pytree
class Fleet:
    """`bins` maps ages to the bins of each kind of composition; `series` names the other things that it observes.

    `weight` is the fleet's own weight at age, with 0 where the stock's holds.
    `plus_bins` holds the position of each year's last bin, for the kinds in which some year ends early.
    """

    name: str = static()
    species: str = static()
    is_fishery: bool = static()
    measures: str = static()
    series: tuple[str, ...] = static()
    curve: Curve
    time: Scalar
    bins: dict[str, Float[Held, "age bin"]]
    plus_bins: dict[str, Int[Held, " year"]]
    weight: Float[Held, "year age"] | None = None

    @property
    def ages(self) -> Float[Held, " age"]:
        return self.curve.ages

    @property
    def reached(self) -> Float[Held, " age"]:
        return self.curve.reached

    def selectivity(self, values: Values) -> Array:
        """Selectivity with a leading axis of years, which has length 1 where every year is alike."""
        return self.curve(values)

    def own_weight(self, stock_weight: Array) -> Array:
        return stock_weight if self.weight is None else jnp.where(self.weight > 0, self.weight, stock_weight)

    def observe(self, values: Values, caught: Array | None, selected: Array, weight: Array, spawning: Array) -> Arrays:
        """Predictions, from the numbers `caught` by a fishery and those `selected` at the fleet's time of year.

        Each argument is years by the ages of the fleet's species. `spawning` is the spawning biomass in one fish.
        """
        predicted = {}
        if caught is not None and "catch" in self.series:
            predicted["catch"] = jnp.sum(caught * weight, axis=1)
        if "index" in self.series:
            per_fish: Any = {"numbers": 1.0, "biomass": weight, "spawning_biomass": spawning}[self.measures]
            predicted["index"] = values[f"{self.name}.catchability"] * jnp.sum(selected * per_fish, axis=1)
        sample = selected if caught is None else caught
        for kind, bins in self.bins.items():
            predicted[kind] = product(ratio(sample, sample.sum(axis=1, keepdims=True)), bins)
            if kind in self.plus_bins:
                predicted[kind] = _pooled(predicted[kind], self.plus_bins[kind])
        return {f"{self.name}.{kind}": prediction for kind, prediction in predicted.items()}


def _pooled(shares: Float[Array, "year bin"], last: Int[Array, " year"]) -> Float[Array, "year bin"]:
    """Each year's shares, with those above its `last` bin moved into it."""
    above = np.arange(shares.shape[1]) - last[:, None]
    return shares * (above < 0) + jnp.sum(shares * (above >= 0), axis=1, keepdims=True) * (above == 0)


def _age_bins(ages: list[int], rows: Any, readings: Any) -> tuple[list[int], np.ndarray]:
    bins = span((int(rows["age"].min()), int(rows["age"].max())))
    if len(readings):
        return bins, binned(readings, "read_age", ages, bins)
    return bins, (np.clip(ages, bins[0], bins[-1])[:, None] == np.array(bins)).astype(float)


def _length_bins(ages: np.ndarray, rows: Any, growth: Any, to_cm: float) -> tuple[list[float], np.ndarray]:
    edges = np.unique(rows["length"].to_numpy(float))
    mean = np.maximum(-np.expm1(-growth.k * (ages - growth.t0)), 1e-6) * growth.linf * to_cm
    return edges.tolist(), shares_at_length(mean, growth.cv, edges)


def _compositions(study: Study, name: str) -> Iterator[tuple[Source, Multinomial, np.ndarray]]:
    fleet, years = study.checked.fleets[name], study.years
    species = study.checked.species[fleet.species]
    for column in ("age", "length"):
        rows, ages = rows_of(study.data[f"{column}_compositions"], name), span(species.ages)
        if rows.empty:
            continue
        if column == "age":
            errors = study.data.get("ageing_error")
            bins, matrix = _age_bins(ages, rows, () if errors is None else errors[errors["species"] == fleet.species])
        elif len(given := age_length_rows(study.data, name, fleet.species)):
            bins = np.unique(rows["length"].to_numpy(float)).tolist()
            matrix = binned(given, "length", ages, bins)
        else:
            to_cm = study.checked.units.factor("length")
            bins, matrix = _length_bins(np.array(ages) + fleet.timing, rows, species.growth, to_cm)  # type: ignore[assignment]
        shares = grid(rows, "value", 0.0, year=years, **{column: bins})
        source = Source(
            f"{name}.{column}s", f"{column}s", fleet.species, name, Axis.of("year", years), Axis.of("bin", bins)
        )
        options = fleet.compositions
        sizes = grid(rows, "sample_size", 0.0, year=years) * options.multiplier
        used = np.array(bins) <= grid(rows, "plus_bin", np.inf, year=years)[:, None]
        observation = composition(options.form, source.name, shares, sizes, options.added, None if used.all() else used)
        yield source, observation, matrix


def _series(study: Study, name: str, fit_catch: bool) -> Iterator[tuple[Source, Observation]]:
    fleet, years = study.checked.fleets[name], study.years
    index_unit = _INDEX_UNITS[fleet.measures] if fleet.catchability != "estimate" else "index"
    for kind, table, column, unit in [("catch", "catch", "catch", "t"), ("index", "indices", "value", index_unit)]:
        rows = rows_of(study.data[table], name)
        if len(rows) and (fit_catch or kind != "catch"):
            estimated = f"{name}.{kind}_sd" if fleet.sd == "estimate" else None
            observed, log_sd = (grid(rows, x, year=years) for x in (column, "log_sd"))
            observation = Lognormal.of(observed, log_sd, estimated, bias_correction=fleet.bias_correction)
            yield Source(f"{name}.{kind}", kind, fleet.species, name, Axis.of("year", years), unit=unit), observation


def _own_weight(study: Study, name: str) -> np.ndarray | None:
    if "fleet_weights" not in study.data or (rows := rows_of(study.data["fleet_weights"], name)).empty:
        return None
    ages = span(study.checked.species[study.checked.fleets[name].species].ages)
    return grid(rows, "weight", 0.0, year=study.years, age=ages)


def build_fleets(
    study: Study, *, fit_catch: bool = True
) -> tuple[tuple[Fleet, ...], tuple[Source, ...], dict[str, Observation]]:
    """The study's fleets, with the labels and the data of all that they observed."""
    fleets, observed = [], []
    for name, fleet in study.checked.fleets.items():
        series, compositions = list(_series(study, name, fit_catch)), list(_compositions(study, name))
        observed += series + [(source, observation) for source, observation, _ in compositions]
        fleets.append(
            Fleet(
                name=name,
                species=fleet.species,
                is_fishery=fleet.kind == "fishery",
                measures=fleet.measures,
                series=tuple(source.kind for source, _ in series),
                curve=build_curve(study, name),
                time=np.float64(fleet.timing),
                bins={source.kind: matrix for source, _, matrix in compositions},
                plus_bins={x.kind: data.used.sum(axis=1) - 1 for x, data, _ in compositions if data.used is not None},
                weight=_own_weight(study, name),
            )
        )
    return tuple(fleets), tuple(source for source, _ in observed), {source.name: data for source, data in observed}
