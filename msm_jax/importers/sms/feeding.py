"""The predators, their stomachs and their overlap with their prey."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import InputError, listed
from msm_jax.importers.sms.stomach_files import read_keys, read_stomachs
from msm_jax.importers.sms.translation import Translation

MM_IN_CM = 10
_COLUMNS = ["predator", "year", "season", "predator_length", "prey", "prey_length", "proportion", "prey_weight"]


def _refuse_noise(to: Translation) -> None:
    """SMS of 2019 and 2020 has no file of noise, and no value beside each multiplier's bounds and phase."""
    if to.run.has(file := "other_pred_n_noise.dat") and (noise := to.run.stream(file)).numbers("the model type") > 1:
        raise InputError(noise.problem("noise on the given numbers cannot be imported; model types 0 and 1 can.", 0))
    if to.run.has(file := "cons_multiplier_options.in"):
        stream, count = to.run.stream(file), to.options.predators
        # A file may keep rows for predators that a run has dropped, so its length alone does not tell its vintage.
        in_threes = set(Counter(stream.rows[: stream.numbers_left]).values()) == {3}
        table = stream.numbers("the multipliers", count, 3 if in_threes or stream.numbers_left < 4 * count else 4)
        if (table[:, 2] > 0).any() or (table[:, 3:] != 1).any():
            raise InputError(stream.problem("a multiplier of rations that is estimated, or not 1, cannot be imported."))


def _require_phase(to: Translation, name: str) -> None:
    if to.options[f"phase.{name}"] <= 0:
        raise InputError(to.options.problem(f"phase.{name}", "holding these at SMS's own starts cannot be imported."))


def _concentration(to: Translation, at: int, cells: pd.DataFrame) -> pd.DataFrame:
    """The cells with each sample's size, and its concentration if the predator's are all given."""
    options, name = to.options, to.names[at]
    hauls = cells.groupby("sample")["hauls"].transform("first") * (options["var.scale.stom"][at] or 1)
    fitted = cells["fitted"] & (to.weight_of(name, "stomachs") > 0)
    cells = cells.assign(sample_size=np.minimum(hauls, options["max.stom.sampl"][at]) * fitted)
    if (cells["concentration"] > 0).all():
        return cells
    if len(sizes := cells.loc[(cells["sample_size"] > 0) & cells["year"].isin(to.years), "sample_size"]):
        _require_phase(to, "Stom.var")
        lower = 1.00000001 / sizes.min()
        to.bound(f"{name}.precision", lower, max((options["stom_max_sumP"][at] + 1) / sizes.max(), 1.1 * lower))
    return cells.assign(concentration=np.nan)


def _predator(to: Translation, at: int, other_food: float, reference_weight: float) -> dict[str, Any]:
    options, name, form = to.options, to.names[at], to.options["size.selection"][at]
    settings = {
        "other_food": other_food,
        "size_preference": "lognormal" if form == 1 else "uniform",
        "size_limits": "given" if form == 4 else "observed",
        "largest_prey": options["max.prey.pred.size.fac"][at],
        "min_share": options["min.stom.cont"][at],
        "weight": to.weight_of(name, "stomachs"),
    }
    if options["size.other.food.suit"][at] and options["phase.other.suit.slope"] > 0:
        settings |= {"other_food_by_size": True, "reference_weight": reference_weight}
    to.bound(f"{name}.vulnerability", 1e-3, 1e3)
    if form == 1:
        to.bound(f"{name}.preferred_log_ratio", 2, 8)
        to.bound(f"{name}.preference_sd", np.sqrt(0.05), np.sqrt(12))
    return settings


def _with_keys(to: Translation, cells: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
    """Prey of which the keys have no fish at the lengths found, and for which SMS invents a share, are not fitted.

    They move to a sample of size 0, since they still set the size limits.
    """
    known = pd.MultiIndex.from_frame(keys[["species", "year", "season", "length"]])
    least, largest = (
        cells["eater"].map(dict(enumerate(to.options[x], 1))) for x in ("min.stom.cont", "max.prey.pred.size.fac")
    )
    fitted = (cells["sample_size"] > 0) & (cells["proportion"] >= least) & (cells["prey"] != "other")
    fitted &= cells["prey_weight"] <= largest * cells["predator_weight"]
    keyed = fitted & pd.MultiIndex.from_frame(cells[["prey", "year", "season", "length"]]).isin(known)
    if (lost := fitted & ~keyed.groupby([cells["sample"], cells["prey"]]).transform("any")).any():
        to.notes.append(
            f"{lost.sum()} prey in the stomachs are not fitted, since alk_stom.in has no fish of their lengths."
        )
    apart = cells["sample"] + lost * (cells["sample"].max() + 1)
    return cells.assign(sample=apart, sample_size=cells["sample_size"].mask(lost, 0.0))


def _add_stomachs(to: Translation) -> pd.DataFrame:
    options, cells, keys, kept = to.options, read_stomachs(to), read_keys(to), []
    relations = to.run.array("Length_weight_relations.in", options.species, 2, strict=False)
    other_food = to.run.array("other_food.in", options.predators, strict=False)
    for at, name in enumerate(to.names[: options.predators]):
        own, (a, b) = cells[cells["predator"] == name], relations[at]
        own = _concentration(to, at, own.assign(predator_weight=a * own["mm"] ** b))
        if not (own["sample_size"] > 0).any():
            raise InputError(options.problem("incl.stom.all", f"{name} is a predator with no stomachs to fit."))
        to.settings["predators"][name] = _predator(to, at, float(other_food[at]), float(a * int(own["mm"].min()) ** b))
        kept.append(own[(own["type"] <= options["stom.type.include"][at]) | (own["prey"] == "other")])
    cells = _with_keys(to, pd.concat(kept), keys)
    # Two classes may have one mean length, which must then be told apart.
    twin = cells.groupby(["predator", "year", "season", "mm"])["sample"].rank(method="dense") - 1
    fish = cells["prey"] != "other"
    cells = cells.assign(
        predator_length=(cells["mm"] / MM_IN_CM + 1e-4 * twin).round(9),
        prey_length=cells["length"].where(fish),
        prey_weight=cells["prey_weight"].where(fish),
    )
    to.add("stomachs", cells[[*_COLUMNS, "predator_weight", "sample_size", "concentration"]])
    to.add("age_length", keys)
    to.notes.append("Prey lengths in stomachs and age_length are the numbers of SMS's length classes, and not cm.")
    return cells


def _add_overlap(to: Translation) -> None:
    options = to.options
    overlap = to.run.array("season_overlap.in", options.predators, options.seasons, options.species + 1)
    overlap = np.delete(overlap, np.arange(options.outsiders) + 1, axis=-1)
    predator, season, food = np.nonzero(overlap != 1)
    values = overlap[predator, season, food]
    rows = {
        "predator": np.array(to.names)[predator],
        "prey": np.array(["other", *to.stocks])[food],
        "season": season + 1,
        "overlap": np.where(values < 0, np.nan, values),
        "estimate": [f"sms_{-value:g}" if value < 0 else None for value in values],
    }
    to.add("overlap", pd.DataFrame(rows))
    if (values < 0).any():
        _require_phase(to, "season.overlap")
        to.bound("overlap", 0.05, 20)


def add_feeding(to: Translation) -> None:
    options, predators = to.options, to.names[: to.options.predators]
    _refuse_noise(to)
    cells = _add_stomachs(to)
    _add_overlap(to)
    if options["consum"] == 1:
        for name, rule in zip(predators, to.run.array("consum_ab.in", len(predators), options.seasons, 2), strict=True):
            ration = {"coefficient": (options.seasons * rule[:, 0]).tolist(), "exponent": rule[:, 1].tolist()}
            to.settings["predators"][name]["ration"] = ration
    if 4 in options["size.selection"]:
        limits = to.run.array("pred_prey_size_range_param.in", 4, len(predators), len(to.stocks))
        for at in np.flatnonzero(np.array(options["size.selection"]) == 4):
            columns = dict(zip(("lowest", "lowest_slope", "highest", "highest_slope"), limits[:, at], strict=True))
            rows = pd.DataFrame({"predator": predators[at], "prey": to.stocks} | columns)
            to.add("size_limits", rows[rows["prey"].isin(cells.loc[cells["predator"] == predators[at], "prey"])])
    if spared := [name for name in to.stocks if to.info("prey", name) != 1 and name in set(cells["prey"])]:
        for name in spared:
            to.settings["species"][name]["dies_of_predation"] = False
        to.notes.append(f"As in SMS, {listed(spared)} is eaten but does not die of it (dies_of_predation = false).")
    quirks = {"numbers": "start", "outside_area": "same_m2", "diets": "unscaled", "trace_other_food": "unscored"}
    to.settings["predation"] = quirks
    to.notes.append(
        "[predation] holds SMS's ways, which are not our defaults: M2 comes from numbers at the start of a season, and "
        "falls on fish outside the area too; diets are not rescaled once small shares are dropped; and a trace of "
        "other food is not scored."
    )
