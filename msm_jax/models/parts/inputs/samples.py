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
SAMPLE = ["fleet", "year", "series"]


def check_compositions(bins: str, settings: Any, data: dict[str, pd.DataFrame], review: Review) -> pd.DataFrame:
    """The samples in use. `bins` is age or length."""
    table = f"{bins}_compositions"
    frame = with_series(data[table].assign(value=data[table]["value"].fillna(0.0)), settings)
    cells = [bins, "sex"] if "sex" in frame else [bins]
    if frame["sample_size"].isna().all():
        frame["sample_size"] = 1.0
    if frame.empty:
        return frame
    frame = frame.sort_values(SAMPLE, kind="stable")
    if frame["plus_bin"].notna().any():
        known = dict(iter(frame[bins].groupby(frame["fleet"].to_numpy())))
        frame = pd.concat(_pooled(rows, bins, known[key[0]], review) for key, rows in frame.groupby(SAMPLE))
    frame = _within_ages(frame, settings, review) if bins == "age" else frame
    frame = _usable(table, frame, data["catch"], review)
    samples, alike = frame.groupby(SAMPLE), frame.groupby([*SAMPLE, *cells], dropna=False)
    shares = alike["value"].transform("sum").to_numpy() / samples["value"].transform("sum").to_numpy()
    sizes = samples["sample_size"].transform("first").to_numpy()
    checked = frame.assign(value=shares, sample_size=sizes).drop_duplicates([*SAMPLE, *cells])
    for (name, *_), rows in checked.groupby(["fleet", "series", *cells[1:]], dropna=False):
        _warn_of_short_ranges(str(name), rows, bins, review)
    return checked


def _within_ages(frame: pd.DataFrame, settings: Any, review: Review) -> pd.DataFrame:
    """Without the ages that the stock lacks, and with older fish in its plus group."""
    table, kept = "age_compositions", []
    for name, rows in frame.groupby("fleet"):
        fleet = settings.fleets[name]
        species = settings.species[fleet.species]
        beyond = (rows["age"] < species.ages[0]) | ((rows["age"] > species.ages[1]) & (not species.plus_group))
        rows = review.leave_out(table, rows, beyond, "outside the ages")
        young = rows[(rows["age"] < (fleet.min_age or 0)) & (rows["value"] > 0)]
        rows = rows.assign(age=rows["age"].clip(upper=species.ages[1]))
        old = rows[(rows["age"] > (species.ages[1] if fleet.max_age is None else fleet.max_age)) & (rows["value"] > 0)]
        for strays, limit in ((young, "below its min_age"), (old, "above its max_age")):
            for row, age, year in zip(strays.index, strays["age"], strays["year"], strict=True):
                review.warn(table, f"{name} has fish of age {age} in {year}, {limit}.", row, "age")
        kept.append(rows)
    return pd.concat(kept)


def _usable(table: str, frame: pd.DataFrame, catch: pd.DataFrame, review: Review) -> pd.DataFrame:
    """The rows of the samples that have fish, a catch to come from, one size and one time."""
    unfished = set(catch.loc[catch["catch"] == 0, ["fleet", "year"]].itertuples(index=False, name=None))
    value, size = (frame[name].to_numpy(float, na_value=np.nan) for name in ("value", "sample_size"))
    time = frame["time"].to_numpy(float, na_value=np.nan) if "time" in frame else np.zeros(len(frame))
    usable = np.zeros(len(frame), bool)
    for (name, year, series), at in sorted(frame.groupby(SAMPLE).indices.items()):
        sizes, times = (set(own[~np.isnan(own)]) for own in (size[at], time[at]))
        first, reason = frame.index.to_numpy()[at].min(), None
        if value[at].sum() == 0 or sizes == {0}:
            reason = "no fish in the sample"
        elif (name, year) in unfished:
            review.warn(table, f"{name} has a sample but no catch in {year}; it is left out.", first)
            reason = "no catch that year"
        elif len(sizes) != 1:
            joint = ' Or set compositions.sexes = "separate".' * series.startswith(JOINT)
            review.refuse(table, f"{name} in {year} needs one sample size.{joint}", first, "sample_size")
        elif len(times) > 1:
            review.refuse(table, f"{name} in {year} has several times; give each a sample.", first, "time")
        else:
            usable[at] = True
        if reason:
            rows = frame.iloc[at]
            review.leave_out(table, rows, pd.Series(True, index=rows.index), reason)
    return frame[usable]


def _pooled(rows: pd.DataFrame, bins: str, known: pd.Series, review: Review) -> pd.DataFrame:
    """One sample with all that lies above its plus bin moved into it. `known` are the bins of its fleet."""
    if (stated := rows["plus_bin"].dropna()).empty:
        return rows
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
