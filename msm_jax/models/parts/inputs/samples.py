"""Checks on samples of ages and lengths, which leave each as shares that sum to 1."""

from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.models.parts.inputs.series import JOINT, with_series
from msm_jax.sheets.review import Review

# The share of the fish that a year's blank bins hold in other years, above which they are unlikely to be empty: for
# an end whose last bin seems to have taken them in, and for any blanks at all.
POOLED_SHARE = 0.02
BLANK_SHARE = 0.2


def check_compositions(bins: str, settings: Any, data: dict[str, pd.DataFrame], review: Review) -> pd.DataFrame:
    """The samples in use. `bins` is age or length."""
    table = f"{bins}_compositions"
    frame = with_series(data[table].assign(value=data[table]["value"].fillna(0.0)), settings)
    cells = [bins, "sex"] if "sex" in frame else [bins]
    if frame["sample_size"].isna().all():
        frame["sample_size"] = 1.0
    unfished = set(data["catch"].loc[data["catch"]["catch"] == 0, ["fleet", "year"]].itertuples(index=False, name=None))
    samples = []
    for (name, year, _), rows in frame.groupby(["fleet", "year", "series"]):
        fleet, sizes = settings.fleets[name], rows["sample_size"].dropna()
        species = settings.species[fleet.species]
        if rows["plus_bin"].notna().any():
            rows = _pooled(rows, bins, frame.loc[frame["fleet"] == name, bins], review)
        if bins == "age":
            beyond = (rows["age"] < species.ages[0]) | ((rows["age"] > species.ages[1]) & (not species.plus_group))
            rows = review.leave_out(table, rows, beyond, "outside the ages")
            for row, age in rows["age"][(rows["age"] < (fleet.min_age or 0)) & (rows["value"] > 0)].items():
                review.warn(table, f"{name} has fish of age {age} in {year}, below its min_age.", row, "age")
            rows = rows.assign(age=rows["age"].clip(upper=species.ages[1]))
            oldest = species.ages[1] if fleet.max_age is None else fleet.max_age
            for row, age in rows["age"][(rows["age"] > oldest) & (rows["value"] > 0)].items():
                review.warn(table, f"{name} has fish of age {age} in {year}, above its max_age.", row, "age")
        everything = pd.Series(True, index=rows.index)
        if rows["value"].sum() == 0 or (sizes == 0).all() & (len(sizes) > 0):
            review.leave_out(table, rows, everything, "no fish in the sample")
        elif (name, year) in unfished:
            review.warn(table, f"{name} has a sample but no catch in {year}; it is left out.", rows.index.min())
            review.leave_out(table, rows, everything, "no catch that year")
        elif sizes.nunique() != 1:
            joint = ' Or set compositions.sexes = "separate".' * rows["series"].iloc[0].startswith(JOINT)
            review.refuse(table, f"{name} in {year} needs one sample size.{joint}", rows.index.min(), "sample_size")
        elif "time" in rows and rows["time"].nunique() > 1:
            review.refuse(table, f"{name} in {year} has several times; give each a sample.", rows.index.min(), "time")
        else:
            rows = rows.assign(value=rows.groupby(cells, dropna=False)["value"].transform("sum") / rows["value"].sum())
            samples.append(rows.drop_duplicates(cells).assign(sample_size=sizes.iloc[0]))
    checked = pd.concat(samples) if samples else frame.iloc[:0]
    for (name, *_), rows in checked.groupby(["fleet", "series", *cells[1:]], dropna=False):
        _warn_of_short_ranges(str(name), rows, bins, review)
    return checked


def _pooled(rows: pd.DataFrame, bins: str, known: pd.Series, review: Review) -> pd.DataFrame:
    """One sample with all that lies above its plus bin moved into it. `known` are the bins of its fleet."""
    stated = rows["plus_bin"].dropna()
    who, top = f"{rows['fleet'].iloc[0]} in {rows['year'].iloc[0]}", stated.iloc[0]
    if stated.nunique() > 1:
        cause = f"{who} has several plus bins; give one."
    elif top < known.min() or (bins == "length" and top < known.max() and top not in set(known)):
        cause = f"the plus bin of {who}, {top:g}, is not one of its fleet's bins."
    else:
        return rows.assign(plus_bin=top, **{bins: rows[bins].clip(upper=top)})
    review.refuse(f"{bins}_compositions", cause, stated.index[0], "plus_bin")
    return rows


def _warn_of_short_ranges(name: str, rows: pd.DataFrame, bins: str, review: Review) -> None:
    """Bins without a row are fitted as empty. Say so where the fleet's other years make that hard to believe."""
    table = rows.pivot(index="year", columns=bins, values="value")
    shares, edges = table.to_numpy(float), table.columns.to_numpy(float)
    tops = rows.groupby("year")["plus_bin"].max().to_numpy(float, na_value=np.inf)
    blank = np.isnan(shares) & (edges <= tops[:, None])
    last = np.array([np.flatnonzero(~np.isnan(sample))[-1] for sample in shares])
    filled, doubtful = np.nan_to_num(shares), dict[str, list[int]]()
    for at in np.flatnonzero(blank.any(axis=1)):
        end, longer = last[at], filled[last > last[at]]
        tail = np.median(longer[:, end + 1 :].sum(axis=1)) if len(longer) and blank[at, end + 1 :].any() else 0.0
        heaped = tail >= POOLED_SHARE and filled[at, end] > np.median(longer[:, end]) + tail / 2
        if heaped or tail >= BLANK_SHARE or np.delete(filled, at, axis=0)[:, blank[at]].sum(1).mean() >= BLANK_SHARE:
            cells = listed((f"{edge:g}" for edge in edges[blank[at]][::-1][:8][::-1]), 8)
            doubtful.setdefault(cells + " and below" * int(blank[at].sum() > 8), []).append(int(at))
    if doubtful:
        first = next(iter(doubtful.values()))[0]
        cells = "; ".join(f"{bins} {x} in {listed(table.index[at], 12)}" for x, at in list(doubtful.items())[:6])
        cause = (
            f"{name} has no value at {cells}{' and more' * (len(doubtful) > 6)}. These are fitted as no fish, though "
            f"other years have many there. If none were found, write 0. If a year's last bin takes in all above it, "
            f"write that bin as {edges[last[first]]:g}+, which in a wide table is a column of its own."
        )
        review.warn(f"{bins}_compositions", cause, rows.index[rows["year"] == table.index[first]].max())
