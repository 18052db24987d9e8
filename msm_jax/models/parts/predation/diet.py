"""Stomach contents as observations with error."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float, Int

from msm_jax.equations.arrays import product, ratio, take
from msm_jax.models.observations import Observation, Source, composition
from msm_jax.models.parts.food_web import members_in
from msm_jax.models.parts.groups import Member
from msm_jax.models.parts.inputs.diet import stomach_columns
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.grids import span
from msm_jax.study.study import Study

POOLED = -1
OTHER = Member("other", POOLED)


@pytree
class DietSamples:
    """How one predator's samples pool its diet.

    `periods` averages the `years` for each sampling period. `cells` picks each sample's period and predator, with the
    `pools` of several ages or sexes after the rest.
    `bins` adds foods up as they were recorded, and `used` marks each sample's bins.
    """

    name: str = static()
    predators: tuple[int, ...] = static()
    years: tuple[int, ...] = static()
    pools: Float[Held, "predator pool"] | None
    periods: Float[Held, "period year"]
    cells: Int[Held, " sample"]
    bins: Float[Held, "..."]
    used: Float[Held, "sample bin"]

    def predict(self, shares: Array, demand: Array) -> Array:
        """From the diet [year, predator, food], and what each predator eats in all [year, predator]."""
        shares, demand = (take(take(x, self.years, 0), self.predators, 1) for x in (shares, demand))
        if self.pools is not None:
            # Fish without a ration still have a diet.
            weights = (demand[..., None] + 1e-30) * self.pools[None]
            eaten = jnp.sum(weights[..., None] * shares[:, :, None], axis=1)
            shares = jnp.concatenate([shares, ratio(eaten, weights.sum(axis=1)[..., None])], axis=1)
        by_period = product(self.periods, shares.reshape(len(shares), -1)).reshape(-1, shares.shape[-1])
        return product(by_period[self.cells], self.bins) * self.used


def dispersion(samples: Any, predicted: Array) -> Array:
    """Pearson's chi-square for each free cell: about 1 if stomachs vary as multinomial samples of their sizes."""
    expected = predicted * samples.sample_size[:, None]
    # Cells in which almost nothing is expected would swamp the sum.
    squares = (samples.counts - expected) ** 2 / jnp.maximum(expected, 1.0)
    return squares.sum() / jnp.maximum(jnp.sum(expected > 1) - len(expected), 1)


def undated_years(study: Study) -> list[int]:
    """The years that stomachs without a year stand for."""
    stated = span(study.checked.predation.diet_years or study.checked.years)
    return [year for year in study.years if year in stated and year <= study.last_data_year]


def _inside(members: Sequence[Member], pools: Sequence[Member]) -> np.ndarray:
    """Members by pools. A pool that has no age or no sex takes in all."""

    def holds(pool: Member, one: Member) -> bool:
        return pool.species == one.species and pool.age in (POOLED, one.age) and pool.sex in (None, one.sex)

    return np.array([[holds(pool, member) for pool in pools] for member in members], float)


def _bins(rows: pd.DataFrame, stomachs: int, prey: list[Member]) -> tuple[list[Member], np.ndarray]:
    """The bins in use, and those of each stomach. Each stomach tells a prey's ages or sexes apart, or does not."""

    def detail(food: Member) -> tuple[bool, bool]:
        return food.age != POOLED, food.sex is not None

    foods = members_in(rows, "prey")
    stated = {(stomach, food.species): detail(food) for stomach, food in zip(rows["stomach"], foods, strict=True)}
    by_sex, found = {food.species for food in foods if food.sex}, set(rows.loc[rows["proportion"] > 0, "prey"])
    pools = (
        Member(x.species, age, sex)
        for pooled in (True, False)
        for x in prey
        for age in [POOLED if pooled else x.age]
        for sex in (None, x.sex)
    )
    bins = [x for x in dict.fromkeys(pools) if x.species in found]
    used = np.array(
        [[detail(x) == stated.get((i, x.species), (True, x.species in by_sex)) for x in bins] for i in range(stomachs)]
    ).reshape(stomachs, len(bins))
    keep = used.any(axis=0).astype(bool)
    return [*compress(bins, keep), OTHER], np.hstack([used[:, keep], np.ones((stomachs, 1))])


def _labels(members: Sequence[Member], role: str, *, with_sex: bool) -> pd.DataFrame:
    frame = pd.DataFrame(members, columns=[role, f"{role}_age", f"{role}_sex"])
    frame[f"{role}_age"] = _blank_if_pooled(frame[f"{role}_age"])
    return frame if with_sex else frame.drop(columns=f"{role}_sex")


def _blank_if_pooled(numbers: pd.Series) -> pd.Series:
    return numbers.astype("Int64").mask(numbers == POOLED)


def diet_samples(
    study: Study, predator: str, predators: list[Member], prey: list[Member]
) -> tuple[DietSamples, Source, Observation]:
    settings, diet, name = study.checked.predation, study.data["diet"], f"{predator}.diet"
    rows = diet[diet["predator"] == predator].fillna(dict.fromkeys(("year", "predator_age", "prey_age"), POOLED))
    rows.loc[(rows["prey"] == "other").to_numpy(), "prey_age"] = POOLED
    by_stomach = rows.groupby(stomach_columns(rows), dropna=False)
    sizes, rows = by_stomach["sample_size"].max(), rows.assign(stomach=by_stomach.ngroup().to_numpy())
    sampled = sizes.index.to_frame(index=False)
    bins, used = _bins(rows, len(sizes), prey)
    observed, found = np.zeros(used.shape), rows[rows["proportion"] > 0]
    for stomach, food, share in zip(found["stomach"], members_in(found, "prey"), found["proportion"], strict=True):
        observed[stomach, bins.index(food)] += share
    dates, eaters = list(dict.fromkeys(sampled["year"])), members_in(sampled, "predator")
    periods = np.array([np.isin(study.years, undated_years(study) if year == POOLED else year) for year in dates])
    years = np.flatnonzero(periods.any(axis=0) | (POOLED in dates))
    own = {member: position for position, member in enumerate(predators) if member.species == predator}
    pools = [eater for eater in dict.fromkeys(eaters) if eater not in own]
    kinds = [*own, *pools]
    samples = DietSamples(
        name,
        tuple(own.values()),
        tuple(years.tolist()),
        pools=_inside(list(own), pools) if pools else None,
        periods=periods[:, years] / periods.sum(axis=1, keepdims=True),
        cells=np.array(
            [dates.index(y) * len(kinds) + kinds.index(x) for y, x in zip(sampled["year"], eaters, strict=True)]
        ),
        bins=_inside([*prey, OTHER], bins),
        used=used,
    )
    with_sex = "predator_sex" in rows
    stomachs = pd.concat([_blank_if_pooled(sampled["year"]), _labels(eaters, "predator", with_sex=with_sex)], axis=1)
    foods = Axis("bin", _labels(bins, "prey", with_sex=with_sex))
    source = Source(name, "diet", predator, "", Axis(f"{predator}_stomach", stomachs), foods)
    sample_sizes = sizes.to_numpy(float) * settings.diet_weight
    return samples, source, composition(settings.diet_likelihood, name, observed, sample_sizes)
