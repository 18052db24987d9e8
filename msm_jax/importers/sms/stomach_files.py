"""SMS's stomachs and age-length keys, from its trees of indices to long tables."""

import numpy as np
import pandas as pd

from msm_jax.errors import InputError
from msm_jax.importers.sms.streams import Stream
from msm_jax.importers.sms.translation import Translation

MOST_CLASSES = 1000


def _leaves(stream: Stream, levels: tuple[str, ...]) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """A row for each length class at the foot of the tree, with the labels of all above it; and each level's table.

    `sample` counts the rows of the last level but one.
    """
    counts = stream.numbers("the numbers of rows", len(levels), whole=True)
    tables = [stream.tree_level(f"its table of {x}", n, 3 + (x == "size")) for x, n in zip(levels, counts, strict=True)]
    rows = pd.DataFrame({"row": np.arange(counts[0])})
    for depth, (level, table) in enumerate(zip(levels, tables, strict=True)):
        label, first, last = table[rows["row"]].T
        leaf, sizes = depth == len(levels) - 1, last - first + 1
        children = np.concatenate([[], *map(np.arange, first, first + np.clip(sizes, 0, MOST_CLASSES))]).astype(int)
        if (sizes > MOST_CLASSES).any() or not (leaf or np.array_equal(children, np.arange(counts[depth + 1]) + 1)):
            raise InputError(stream.problem(f"its table of {level} does not lead to each row of the next in turn."))
        rows = rows.assign(**{level: label}, **({"sample": rows["row"]} if depth == len(levels) - 2 else {}))
        rows = rows.loc[rows.index.repeat(np.maximum(sizes, 0))].assign(row=children - 1).reset_index(drop=True)
    return rows.assign(length=rows.pop("row") + 1), tables


def _named(to: Translation, stream: Stream, numbers: pd.Series, allowed: list[str], what: str) -> pd.Series:
    names = numbers.map(dict(enumerate(["other", *to.names])))
    for number in numbers[~names.isin(allowed)][:1]:
        raise InputError(stream.problem(f"species {number} is listed as {what}, and the options do not make it one."))
    return names


def read_stomachs(to: Translation) -> pd.DataFrame:
    """One row for each cell, in SMS's units."""
    stream, options = to.run.stream("stom_struc_at_length.in"), to.options
    cells, tables = _leaves(stream, ("year", "season", "area", "eater", "size", "food"))
    cells["predator"] = _named(to, stream, cells["eater"], to.names[: options.predators], "a predator")
    cells["prey"] = _named(to, stream, cells["food"], ["other", *to.stocks], "an assessed prey")
    if not cells["season"].between(1, options.seasons).all():
        raise InputError(stream.problem(f"its seasons do not all lie from 1 to {options.seasons}."))
    files = {"proportion": "stomcon", "type": "stomtype", "prey_weight": "stomweight", "hauls": "N_haul"}
    for column, file in files.items():
        cells[column] = to.run.array(f"{file}_at_length.in", len(cells))
    samples, sizes = len(tables[4]), tables[4][:, 0]
    cells["mm"] = to.run.array("stom_pred_length_at_sizecl.in", samples)[cells["sample"]]
    given = to.run.array("stom_pred_dirchlet.in", samples) if options["stomach.variance"] == 4 else -np.ones(samples)
    cells["concentration"], cells["fitted"] = given[cells["sample"]], True
    if options["incl.stom.all"]:
        shape = options.predators, options.seasons, np.ptp(sizes) + 1, len(tables[0])
        year = cells["year"].map({year: at for at, year in enumerate(tables[0][:, 0])})
        at = cells["eater"] - 1, cells["season"] - 1, cells["size"] - sizes.min(), year
        cells["fitted"] = to.run.array("incl_stom.in", *shape)[at] >= 1
    return cells


def read_keys(to: Translation) -> pd.DataFrame:
    stream = to.run.stream("alk_stom.in")
    keys, _ = _leaves(stream, ("year", "season", "area", "number", "age"))
    keys["probability"] = stream.numbers("the shares at length", len(keys))
    keys["species"] = keys["number"].map(dict(enumerate(to.names, 1)))
    last_age = keys["species"].map({name: to.info("last age", name) for name in to.stocks})
    recruited = (keys["age"] > to.ages[0]) | (keys["season"] >= to.options["rec.season"])
    kept = (keys["probability"] > 0) & (keys["age"] <= last_age) & recruited
    return keys.loc[kept, ["species", "year", "season", "age", "length", "probability"]]
