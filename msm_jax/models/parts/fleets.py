"""Fisheries and surveys: what they select, and what they would observe of a stock."""

from dataclasses import field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from msm_jax import equations
from msm_jax.equations.arrays import product, ratio
from msm_jax.models.base import Arrays, Values
from msm_jax.models.observations import Observation, Source
from msm_jax.models.parts.catchability import Catchability
from msm_jax.models.parts.curve_building import build_curve
from msm_jax.models.parts.fleet_data import compositions_of, series_of
from msm_jax.models.parts.inputs.fleets import in_numbers, rows_of
from msm_jax.models.parts.inputs.sexes import grid_by_sex, sexes_of
from msm_jax.models.parts.selectivity import Curve
from msm_jax.runtime.pytree import Held, Scalar, pytree, static
from msm_jax.study.grids import span
from msm_jax.study.study import Study


@pytree
class Fleet:
    """`bins` maps ages to the bins of each kind of composition; `series` names the other things that it observes.

    `weight` is the fleet's own weight at age, with 0 where the stock's holds.
    `plus_bins` holds the position of each year's last bin, for the kinds in which some year ends early.
    Compositions `by_sex` are of one sex, or of two whose bins lie end to end. `delays` say how much later than
    the fleet's `time` each year's observation was made. Ages here are the species' groups.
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
    catchability: Catchability
    weight: Float[Held, "year age"] | None = None
    delays: dict[str, Float[Held, " year"]] = field(default_factory=dict)
    by_sex: tuple[tuple[str, int], ...] = static(default=())
    catch_in_numbers: bool = static(default=False)

    @property
    def ages(self) -> Float[Held, " age"]:
        return np.tile(self.curve.ages, self.curve.sexes) if self.curve.sexes > 1 else self.curve.ages

    @property
    def reached(self) -> Float[Held, " age"]:
        return np.tile(self.curve.reached, self.curve.sexes) if self.curve.sexes > 1 else self.curve.reached

    @property
    def has_index(self) -> bool:
        return any(kind.startswith("index") for kind in self.series)

    def selectivity(self, values: Values) -> Array:
        """Selectivity with a leading axis of years, which has length 1 where every year is alike."""
        return self.curve(values)

    def own_weight(self, stock_weight: Array) -> Array:
        return stock_weight if self.weight is None else jnp.where(self.weight > 0, self.weight, stock_weight)

    def observe(
        self,
        values: Values,
        caught: Array | None,
        selected: Array,
        weight: Array,
        spawning: Array,
        z: Array | None = None,
    ) -> Arrays:
        """Predictions, from the numbers `caught` by a fishery and those `selected` at the fleet's time of year.

        Each argument is years by the ages of the fleet's species. `spawning` is the spawning biomass in one fish.
        `z` is needed where observations have times of their own.
        """

        def seen_by(kind: str) -> Array:
            if kind not in self.delays:
                return selected
            assert z is not None
            return equations.survivors(selected, z, self.delays[kind][:, None])

        predicted, sexes = {}, dict(self.by_sex)
        per_fish: Any = {"numbers": 1.0, "biomass": weight, "spawning_biomass": spawning}[self.measures]
        for kind in self.series:
            if kind.startswith("index"):
                predicted[kind] = self.catchability(values) * jnp.sum(seen_by(kind) * per_fish, axis=1)
            elif caught is not None:
                predicted[kind] = jnp.sum(caught if self.catch_in_numbers else caught * weight, axis=1)
        for kind, bins in self.bins.items():
            sample = seen_by(kind) if caught is None else caught
            shares = product(ratio(sample, sample.sum(axis=1, keepdims=True)), bins)
            shares = ratio(shares, shares.sum(axis=1, keepdims=True)) if sexes.get(kind) == 1 else shares
            if kind in self.plus_bins:
                runs = jnp.split(shares, sexes.get(kind, 1), axis=1)
                shares = jnp.hstack([_pooled(run, self.plus_bins[kind]) for run in runs])
            predicted[kind] = shares
        return {f"{self.name}.{kind}": prediction for kind, prediction in predicted.items()}

    def penalties(self, values: Values) -> Arrays:
        """Those of the parameters that are its own, and not another fleet's."""
        terms, q = {}, self.catchability
        if self.curve.owner == self.name and (penalty := self.curve.penalty(values)) is not None:
            terms[f"{self.name}.selectivity"] = penalty
        if q.owner == self.name and q.deviations:
            terms[f"{self.name}.catchability"] = q.deviations.penalty(values)
        return terms


def _pooled(shares: Float[Array, "year bin"], last: Int[Array, " year"]) -> Float[Array, "year bin"]:
    """Each year's shares, with those above its `last` bin moved into it."""
    above = np.arange(shares.shape[1]) - last[:, None]
    return shares * (above < 0) + jnp.sum(shares * (above >= 0), axis=1, keepdims=True) * (above == 0)


def _own_weight(study: Study, name: str) -> np.ndarray | None:
    if "fleet_weights" not in study.data or (rows := rows_of(study.data["fleet_weights"], name)).empty:
        return None
    species = study.checked.species[study.checked.fleets[name].species]
    return grid_by_sex(rows, "weight", sexes_of(species), 0.0, year=study.years, age=span(species.ages))


def build_fleets(
    study: Study, *, fit_catch: bool = True
) -> tuple[tuple[Fleet, ...], tuple[Source, ...], dict[str, Observation]]:
    """The study's fleets, with the labels and the data of all that they observed."""
    fleets, observed = [], []
    for name, fleet in study.checked.fleets.items():
        series, compositions = list(series_of(study, name, fit_catch)), list(compositions_of(study, name))
        observed += series + compositions
        fleets.append(
            Fleet(
                name=name,
                species=fleet.species,
                is_fishery=fleet.kind == "fishery",
                measures=fleet.measures,
                series=tuple(one.kind for one in series),
                curve=build_curve(study, name),
                time=np.float64(fleet.timing),
                bins={one.kind: one.matrix for one in compositions},
                plus_bins={one.kind: one.last_bins for one in compositions if one.last_bins is not None},
                catchability=Catchability.of(study, name),
                weight=_own_weight(study, name),
                delays={one.kind: one.delays for one in series + compositions if one.delays is not None},
                by_sex=tuple((one.kind, one.sexes) for one in compositions if one.sexes),
                catch_in_numbers=in_numbers(fleet),
            )
        )
    return tuple(fleets), tuple(one.source for one in observed), {one.source.name: one.data for one in observed}
