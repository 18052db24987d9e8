"""What each sample of stomachs should hold, from the numbers of prey at length."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from msm_jax.equations.arrays import ratio
from msm_jax.equations.in_loops import column_sums, copies
from msm_jax.models.observations import Source
from msm_jax.models.packed import pick, sums
from msm_jax.models.parts.dirichlet import Dirichlet
from msm_jax.models.parts.groups import Groups
from msm_jax.models.seasonal.inputs.biology import biology_of, rows_for
from msm_jax.models.seasonal.inputs.samples import Diet, shares_at_length
from msm_jax.models.seasonal.predation import Tastes
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import Held, pytree, static

DIET = "stomachs"


def _binned(diet: Diet) -> tuple[pd.DataFrame, list[str]]:
    """The fitted rows with their `food` and `bin`, and the bins' labels. Other food is last in both."""
    foods, rows = [*diet.settings.species, "other"], diet.fitted
    rows = rows.assign(food=rows["prey"].map(foods.index).astype(int), label=rows["prey"])
    if not diet.predator.pool_prey_lengths:
        rows["label"] += rows["prey_length"].map(lambda length: "" if np.isnan(length) else f" {length:g}")
    labels = list(dict.fromkeys(rows.sort_values(["food", "prey_length"])["label"]))
    return rows.assign(bin=rows["label"].map(labels.index).astype(int)), labels


def stomach_observations(diets: list[Diet]) -> Iterator[tuple[Source, Dirichlet]]:
    for diet in diets:
        (rows, labels), samples = _binned(diet), diet.samples
        observed, present, scored = np.zeros((3, len(samples), len(labels)))
        for array, column in ((observed, rows["proportion"]), (present, 1.0), (scored, rows["scored"])):
            np.add.at(array, (rows["sample"].to_numpy(), rows["bin"].to_numpy()), np.asarray(column, float))
        data = Dirichlet.of(
            observed,
            present > 0,
            scored > 0,
            samples["concentration"].fillna(0.0).to_numpy(float),
            samples["sample_size"].to_numpy(float),
            np.float64(diet.predator.weight),
            f"{diet.name}.precision" if diet.estimates_concentration else None,
        )
        about = Axis("sample", samples[["year", "season", "predator_length"]].reset_index(drop=True))
        yield Source(f"{diet.name}.diet", DIET, diet.name, "", about, Axis.of("prey", labels), "share"), data


def _terms(diet: Diet, classes: pd.DataFrame, groups: Groups) -> Iterator[pd.DataFrame]:
    """The share of each age that is inside the area and in each length class. Any predator's `diet` will do."""
    settings = diet.settings
    for prey in settings.species:
        own = rows_for(classes, "prey", prey)
        year, season = own["year"].to_numpy(int) - settings.years[0], own["season"].to_numpy(int) - 1
        inside = biology_of(settings, diet.data, prey, "inside")[year, season]
        shares = shares_at_length(settings, diet.data, prey, own) * inside
        row, age = np.nonzero(shares)
        at = (year[row] * settings.seasons + season[row]) * len(groups) + groups.part(prey).start + age
        yield pd.DataFrame({"class": own["class"].to_numpy()[row], "at": at, "share": shares[row, age]})


@pytree
class Stomachs:
    """Every predator's samples at once, as bins by samples.

    A class is one length of a prey in one year and season, and sums its terms, one for each age. A cell is a class
    as one sample found it, and is part of one entry, which is a bin of that sample.

    numbers_at: each term's place among the years, seasons and groups.
    attraction_at: each entry's place in `Tastes.attraction`.
    other_size: ln(predator weight / reference weight), for the entries that are other food.
    """

    names: tuple[str, ...] = static()
    classes: int = static()
    by_size: bool = static()
    term_class: Int[Held, " term"]
    numbers_at: Int[Held, " term"]
    share: Float[Held, " term"]
    cell_class: Int[Held, " cell"]
    entry: Int[Held, " cell"]
    prey_weight: Float[Held, " cell"]
    log_ratio: Float[Held, " cell"]
    cell_predator: Float[Held, "predator cell"]
    attraction_at: Int[Held, "bin sample"]
    is_other: Float[Held, "bin sample"]
    other_size: Float[Held, " sample"]
    sample_predator: Int[Held, " sample"]

    @classmethod
    def of(cls, diets: list[Diet], groups: Groups) -> Self:
        counts, predators = [len(diet.samples) for diet in diets], np.arange(len(diets))
        rows = pd.concat([_binned(diet)[0].assign(eater=i) for i, diet in enumerate(diets)], ignore_index=True)
        eater, bins = rows["eater"].to_numpy(), rows["bin"].to_numpy()
        samples = rows["sample"].to_numpy() + np.cumsum([0, *counts])[eater]
        attraction_at, is_other = np.zeros((2, bins.max() + 1, sum(counts)))
        among_predators = (rows["season"].to_numpy(int) - 1) * len(diets) + eater
        attraction_at[bins, samples] = among_predators * (len(groups.species) + 1) + rows["food"]
        is_other[bins, samples] = rows["prey"] == "other"
        cells = rows.assign(entry=bins * sum(counts) + samples)[rows["prey"] != "other"]
        cells["class"] = cells.groupby(["prey", "year", "season", "prey_length"]).ngroup()
        terms = pd.concat(_terms(diets[0], cells.drop_duplicates("class"), groups))
        # Neighbours that add to one sum would each have to wait for the one before.
        terms, cells = terms.sample(frac=1, random_state=0), cells.sample(frac=1, random_state=0)
        return cls(
            names=tuple(diet.name for diet in diets),
            classes=max(cells["class"].nunique(), 1),
            by_size=any(diet.predator.size_preference == "lognormal" for diet in diets),
            term_class=terms["class"].to_numpy(np.int32),
            numbers_at=terms["at"].to_numpy(np.int32),
            share=terms["share"].to_numpy(float),
            cell_class=cells["class"].to_numpy(np.int32),
            entry=cells["entry"].to_numpy(np.int32),
            prey_weight=cells["prey_weight"].to_numpy(float),
            log_ratio=cells["log_ratio"].to_numpy(float),
            cell_predator=1.0 * (predators[:, None] == cells["eater"].to_numpy()),
            attraction_at=attraction_at.astype(np.int32),
            is_other=is_other,
            other_size=np.concatenate([np.log(x.samples["predator_weight"] / x.reference_weight) for x in diets]),
            sample_predator=np.repeat(predators, counts),
        )

    def predict(self, tastes: Tastes, numbers: Float[Array, "year season group"]) -> Float[Array, "bin sample"]:
        """The share of each bin, among those found in the sample."""
        at_length = sums(self.share * pick(numbers.ravel(), self.numbers_at), self.term_class, self.classes)
        tonnes = pick(at_length, self.cell_class) * self.prey_weight
        if self.by_size:
            miss = self.log_ratio - tastes.preferred @ self.cell_predator
            tonnes *= jnp.exp(-(tastes.sharpness @ self.cell_predator) * miss**2)
        prey = sums(tonnes, self.entry, self.is_other.size).reshape(self.is_other.shape)
        other_food = jnp.exp(pick(tastes.other_food_slope, self.sample_predator) * self.other_size)
        found = prey + self.is_other * copies(other_food, len(prey))
        # A quotient's gradient is stored, where a product's would be worked out again for each cell.
        suitable = found / pick(ratio(1.0, tastes.attraction.ravel()), self.attraction_at)
        return suitable * copies(ratio(1.0, column_sums(suitable)), len(prey))
