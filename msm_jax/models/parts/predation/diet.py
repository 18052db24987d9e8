"""Stomach contents as observations with error."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float, Int

from msm_jax.equations.arrays import product, ratio, take
from msm_jax.models.observations import Observation, Source, composition
from msm_jax.models.parts.food_web import Labels
from msm_jax.models.parts.inputs.diet import STOMACH
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, pytree, static
from msm_jax.study.grids import span
from msm_jax.study.study import Study

POOLED = -1


@pytree
class DietSamples:
    """How one predator's samples pool its diet.

    `periods` averages the `years` for each sampling period. `cells` picks each sample's period and age, where one past
    the oldest age stands for all ages. `bins` adds foods up as they were recorded, and `used` marks each sample's bins.
    """

    name: str = static()
    predators: tuple[int, ...] = static()
    years: tuple[int, ...] = static()
    pools_ages: bool = static()
    periods: Float[Held, "period year"]
    cells: Int[Held, " sample"]
    bins: Float[Held, "..."]
    used: Float[Held, "sample bin"]

    def predict(self, shares: Array, demand: Array) -> Array:
        """From the diet [year, predator, food], and what each predator eats in all [year, predator]."""
        shares, demand = (take(take(x, self.years, 0), self.predators, 1) for x in (shares, demand))
        if self.pools_ages:
            whole = ratio(jnp.sum(shares * demand[..., None], axis=1), demand.sum(axis=1, keepdims=True))
            shares = jnp.concatenate([shares, whole[:, None]], axis=1)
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


def _bins(rows: pd.DataFrame, stomachs: pd.Index, prey: Labels) -> tuple[Labels, np.ndarray, np.ndarray]:
    """The bins in use, the foods in each, and the bins of each stomach."""
    foods = [*prey, ("other", POOLED)]
    bins = [(name, POOLED) for name in dict.fromkeys(name for name, _ in prey)] + foods
    whole = rows[rows["prey_age"] == POOLED].groupby("prey")["stomach"].agg(set)
    used = np.array([[(i in whole.get(x, ())) == (age == POOLED) for x, age in bins] for i in range(len(stomachs))])
    inside = np.array([[name == x and age in (POOLED, own) for x, age in bins] for name, own in foods])
    keep = used.any(axis=0) & np.isin([name for name, _ in bins], rows.loc[rows["proportion"] > 0, "prey"])
    keep[-1] = True
    return [label for label, kept in zip(bins, keep, strict=True) if kept], inside[:, keep] * 1.0, used[:, keep] * 1.0


def _labels(pairs: Any, columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(list(pairs), columns=columns)
    numbers = [column for column in columns if column not in ("predator", "prey")]
    return frame.assign(**{x: frame[x].astype("Int64").mask(frame[x] == POOLED) for x in numbers})


def diet_samples(
    study: Study, predator: str, predators: Labels, prey: Labels
) -> tuple[DietSamples, Source, Observation]:
    settings, diet, name = study.checked.predation, study.data["diet"], f"{predator}.diet"
    rows = diet[diet["predator"] == predator].fillna(dict.fromkeys(("year", "predator_age", "prey_age"), POOLED))
    rows.loc[(rows["prey"] == "other").to_numpy(), "prey_age"] = POOLED
    by_stomach = rows.groupby(list(STOMACH))
    sizes, rows = by_stomach["sample_size"].max(), rows.assign(stomach=by_stomach.ngroup().to_numpy())
    bins, inside, used = _bins(rows, sizes.index, prey)
    observed = np.zeros(used.shape)
    for row in rows[rows["proportion"] > 0].itertuples():
        observed[row.stomach, bins.index((row.prey, row.prey_age))] += row.proportion
    dates = list(dict.fromkeys(year for year, _, _ in sizes.index))
    periods = np.array([np.isin(study.years, undated_years(study) if year == POOLED else year) for year in dates])
    years = np.flatnonzero(periods.any(axis=0) | (POOLED in dates))
    own = [position for position, label in enumerate(predators) if label[0] == predator]
    pools_ages = bool((rows["predator_age"] == POOLED).any())
    ages = [predators[position][1] for position in own] + [POOLED] * pools_ages
    cells = np.array([dates.index(year) * len(ages) + ages.index(age) for year, _, age in sizes.index])
    weights = periods[:, years] / periods.sum(axis=1, keepdims=True)
    samples = DietSamples(name, tuple(own), tuple(years.tolist()), pools_ages, weights, cells, inside, used)
    stomachs = Axis(f"{predator}_stomach", _labels(sizes.index, list(STOMACH)))
    source = Source(name, "diet", predator, "", stomachs, Axis("bin", _labels(bins, ["prey", "prey_age"])))
    sample_sizes = sizes.to_numpy(float) * settings.diet_weight
    return samples, source, composition(settings.diet_likelihood, name, observed, sample_sizes)
